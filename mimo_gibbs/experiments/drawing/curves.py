"""Curves of error rates."""

import warnings
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from mimo_gibbs.experiments.comparison.notes import detector_of, hides_failures
from mimo_gibbs.experiments.drawing.series import System, systems_of
from mimo_gibbs.report.canvas import Canvas, column, folded, log_y
from mimo_gibbs.report.result import Row, grouped
from mimo_gibbs.report.style import Look
from mimo_gibbs.simulation.measurements.registry import METRICS
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning

COSTS = {"time": "CPU time per vector (µs)", "macs": "MACs per vector"}  # and their axes
_ML_BOUND = Look("#000000", "", ":")
_OVERLAID = [Look("#444444", marker, "--") for marker in "o^sD<>"]


def is_logarithmic(metric: str | None) -> bool:
    return metric in METRICS and METRICS[metric].is_rate


def _axis_label(metric: str, canvas: Canvas) -> str:
    if metric in COSTS:
        return COSTS[metric]
    if metric == "excess":
        return _excess_label(canvas)
    is_coded = {row.get("bler") is not None for row in canvas.rows}
    if metric == "ver" and True in is_coded:
        return "VER, or with a code FER" if False in is_coded else "Frame error rate"
    return METRICS[metric].axis_label


def _excess_label(canvas: Canvas) -> str:
    compared = [METRICS[name].title for name in grouped(canvas.rows, "baseline_metric")]
    if not compared:
        return "Difference from the baseline"
    if len(compared) > 1:
        raise InputError(f"metric: differences in {' and '.join(compared)} cannot share an axis")
    first, *others = grouped(canvas.rows, "baseline")
    baseline = "each one's baseline" if others else canvas.renamed(first)
    return f"{compared[0]} minus that of {baseline}"


def rate_curve(
    canvas: Canvas, axes: Axes, label: str, look: Look, x: Floats, rows: Sequence[Row]
) -> None:
    metric = str(canvas.view.metric)
    y, low, high = (column(rows, metric + ending) for ending in ("", "_low", "_high"))
    if np.isnan(y).all():
        return
    canvas.rows += rows
    if is_logarithmic(metric):
        is_hidden = np.array(list(map(hides_failures, rows)))
        _mark_upper_bounds(canvas, axes, "no errors", look, x, np.where(y == 0, high, np.nan))
        _mark_upper_bounds(
            canvas, axes, "no search failures", look, x, np.where(is_hidden & (y > 0), high, np.nan)
        )
        _log_curve(canvas, axes, label, look, x, np.where(is_hidden, 0, [y, low, high]))
    elif metric in COSTS:
        canvas.curve(axes, label, look, x, np.where(y > 0, y, np.nan))
    else:
        canvas.curve(axes, label, look, x, y, (low, high))
    gave_up = column(rows, "exhausted") > 0
    ring = {"marker": "o", "color": look.color, "markersize": 8, "markerfacecolor": "none"}
    drawn = drawn_values(rows, metric)
    canvas.mark(axes, "node budget hit: not ML", x[gave_up], drawn[gave_up], **ring)


def _mark_upper_bounds(
    canvas: Canvas, axes: Axes, reason: str, look: Look, x: Floats, bounds: Floats
) -> None:
    is_bound = ~np.isnan(bounds)
    style = {"marker": "v", "color": look.color, "markersize": 4.5}
    spacing = None if len(x) < 30 else 0.05
    meaning = f"{reason}: upper bound"
    canvas.mark(axes, meaning, x[is_bound], bounds[is_bound], markevery=spacing, **style)


def _log_curve(
    canvas: Canvas, axes: Axes, label: str, look: Look, x: Floats, estimates: Floats
) -> None:
    """Draw rates on a log axis.

    `estimates` holds the rates, their lower limits and their upper ones. Zeros are left out.
    """
    y, low, high = np.where(estimates[0] > 0, estimates, np.nan)
    # After one or two errors the lower limit is decades down, and would squash the rest.
    canvas.curve(axes, label, look, x, y, (np.maximum(low, y / 50), high))


def level(canvas: Canvas, axes: Axes, label: str, look: Look, ends: Floats, row: Row) -> None:
    """A detector whose rate does not depend on the horizontal axis."""
    rate_curve(canvas, axes, label, look, np.geomspace(ends[0], ends[1], 5), [row] * 5)


def ml_bound_curves(canvas: Canvas, axes: Axes, rows: Sequence[Row], axis: str) -> None:
    """Draw each system's bound on ML, where that is asked for or of use."""
    view = canvas.view
    if view.ml_bound and all(row.get("ml_bound") is None for row in rows):
        raise InputError("ml_bound: this result has no count of search failures")
    for system in systems_of(rows, axis, "ml_bound"):
        is_of_use = view.metric == "ver" and not any(detector_of(r).finds_ml for r in system.rows)
        if is_of_use if view.ml_bound is None else view.ml_bound:
            _ml_bound_curve(canvas, axes, system, axis)


def _ml_bound_curve(canvas: Canvas, axes: Axes, system: System, axis: str) -> None:
    """The bound at each place is from the detector whose search fails least."""
    known = [row for row in system.rows if row.get("ml_bound") is not None]
    best = [
        min(here, key=lambda row: (row["search_failures"] + 1) / row["trials"])
        for _, here in sorted(grouped(known, axis).items())
    ]
    if best:
        estimates = np.array([column(best, f"ml_bound{end}") for end in ("", "_low", "_high")])
        label = "lower bound on ML" + system.ending
        _log_curve(canvas, axes, label, system.coloured(_ML_BOUND), column(best, axis), estimates)


def drawn_values(rows: Sequence[Row], metric: str | None) -> Floats:
    """A rate of 0 is drawn at its upper limit."""
    values = column(rows, str(metric))
    if not is_logarithmic(metric):
        return values
    return np.where(values == 0, column(rows, f"{metric}_high"), values)


def label_axes(
    canvas: Canvas, axes: Axes, title: str, x_label: str, x_column: str | None = None
) -> None:
    """Label a panel, and add other people's curves, whose x may be called `x_column`.

    Without that, `x_label` is the key that was swept.
    """
    metric = str(canvas.view.metric)
    overlaid = canvas.overlaid(x_column or x_label, is_swept=x_column is None)
    for curve, look in zip(overlaid, cycle(_OVERLAID)):
        x, y = curve.points.T
        if is_logarithmic(metric) and (y <= 0).any():
            message = f"{curve.label}: a logarithmic axis cannot show its rates of 0 or less"
            warnings.warn(message, MimoGibbsWarning, stacklevel=1)
            y = np.where(y > 0, y, np.nan)
        canvas.curve(axes, canvas.unused_label(curve.label, look), look, x, y)
    axes.set(title=folded(title), xlabel=x_label)
    axes.set_ylabel(_axis_label(metric, canvas), parse_math=False)
    if is_logarithmic(metric):
        log_y(axes, ceiling=1.3)
    elif metric in COSTS:
        log_y(axes)


def warn_of_missing(rows: Sequence[Row], name: str) -> None:
    """Warn of curves that cannot be drawn. A baseline has no excess, which needs no word."""
    curves = grouped(rows, "label").items()
    missing = [label for label, own in curves if np.isnan(column(own, name)).all()]
    if len(missing) > (1 if name == "excess" else 0):
        message = f"not drawn, for lack of {name}: {'; '.join(missing)}"
        warnings.warn(message, MimoGibbsWarning, stacklevel=1)
