"""Curves of error rates."""

import warnings
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mimo_gibbs.experiments.comparison.notes import detector_of, hides_failures
from mimo_gibbs.experiments.drawing.series import System, systems_of
from mimo_gibbs.report.canvas import Canvas, around, column, log_y
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.look import Look
from mimo_gibbs.report.result import Row, grouped
from mimo_gibbs.simulation.measurements.registry import METRICS
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning

COSTS = {"time": "CPU time per vector (µs)", "macs": "MACs per vector"}  # and their axes
_ML_BOUND = Look("#000000", "", ":")
_OVERLAID = [Look("#444444", marker, "--") for marker in "o^sD<>"]


def _is_rate(metric: str) -> bool:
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
    baseline = "each one's baseline" if others else canvas.text(Name(first))
    return f"{compared[0]} minus that of {baseline}"


def rate_curve(
    canvas: Canvas, axes: Axes, name: Name, look: Look, x: Floats, rows: Sequence[Row]
) -> Look:
    """Draw the canvas's metric. Returns the look that the curve got."""
    metric = canvas.metric
    y, low, high = (column(rows, metric + ending) for ending in ("", "_low", "_high"))
    if np.isnan(y).all():
        return look
    canvas.rows += rows
    if metric in COSTS:
        look = canvas.curve(axes, name, look, x, np.where(y > 0, y, np.nan))
    elif _is_rate(metric):
        is_hidden = np.array(list(map(hides_failures, rows))) & (y > 0)
        look = _log_curve(canvas, axes, name, look, x, np.where(is_hidden, 0, [y, low, high]))
        canvas.zeros(axes, "no errors", look, x[y == 0], high[y == 0])
        hollow: dict[str, Any] = {"marker": "v", "color": look.color, "markerfacecolor": "none"}
        meaning = "no search failures: upper bound"
        canvas.mark(axes, meaning, x[is_hidden], high[is_hidden], **hollow)
    else:
        look = canvas.curve(axes, name, look, x, y, (low, high))
    gave_up = column(rows, "exhausted") > 0
    meaning = detector_of(rows[0]).shortfall.mark
    mark_points(canvas, axes, meaning, x[gave_up], y[gave_up], **around("o", look.color))
    return look


def mark_points(
    canvas: Canvas, axes: Axes, meaning: str, x: Floats, y: Floats, **style: Any
) -> None:
    """Single out points of a curve where they are drawn, which for a rate of 0 is the edge."""
    is_on_edge = (y == 0) & _is_rate(canvas.metric)
    is_inside = ~is_on_edge & ~np.isnan(y)
    canvas.mark(axes, meaning, x[is_inside], y[is_inside], **style)
    canvas.mark_on_edge(axes, meaning, x[is_on_edge], **style)


def mark_rootless(canvas: Canvas, axes: Axes, rows: Sequence[Row], axis: str, y: str = "") -> None:
    """Mark the points at which the rule for α has no root. `y` is the metric unless given."""
    flagged = [row for row in rows if row["alpha_fallback"]]
    place = column(flagged, axis), column(flagged, y or canvas.metric)
    mark_points(canvas, axes, "no root: α = √2", *place, **around("s", "0.3"))


def _log_curve(
    canvas: Canvas, axes: Axes, name: Name, look: Look, x: Floats, estimates: Floats
) -> Look:
    """Draw rates on a log axis.

    `estimates` holds the rates, their lower limits and their upper ones. Zeros are left out.
    """
    y, low, high = np.where(estimates[0] > 0, estimates, np.nan)
    # After one or two errors the lower limit is decades down, and would squash the rest.
    return canvas.curve(axes, name, look, x, y, (np.maximum(low, y / 50), high))


def level(canvas: Canvas, axes: Axes, name: Name, look: Look, ends: Floats, row: Row) -> None:
    """A detector whose rate does not depend on the horizontal axis."""
    rate_curve(canvas, axes, name, look, np.geomspace(ends[0], ends[1], 5), [row] * 5)


def ml_bound_curves(canvas: Canvas, axes: Axes, rows: Sequence[Row], axis: str) -> None:
    """Draw each system's bound on ML, where that is asked for or of use."""
    is_asked = canvas.view.ml_bound
    if canvas.metric != "ver" or is_asked is False:
        return
    if is_asked and all(row.get("ml_bound") is None for row in rows):
        raise InputError("ml_bound: this result has no count of search failures")
    for system in systems_of(rows, axis, "ml_bound"):
        if is_asked or not any(detector_of(row).finds_ml for row in system.rows):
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
        name = Name("lower bound on ML", system.ending)
        _log_curve(canvas, axes, name, system.coloured(_ML_BOUND), column(best, axis), estimates)


def label_axes(
    canvas: Canvas, axes: Axes, title: str, x_label: str, x_column: str | None = None
) -> None:
    """Label a panel, and add other people's curves, whose x may be called `x_column`.

    Without that, `x_label` is the key that was swept.
    """
    metric = canvas.metric
    if metric not in COSTS:
        _draw_overlaid(canvas, axes, x_column or x_label, is_swept=x_column is None)
    axes.set(title=title, xlabel=x_label)
    axes.set_ylabel(_axis_label(metric, canvas), parse_math=False)
    if _is_rate(metric):
        log_y(axes, ceiling=1.3)
    elif metric in COSTS:
        log_y(axes)


def _draw_overlaid(canvas: Canvas, axes: Axes, x_column: str, is_swept: bool) -> None:
    for curve, look in zip(canvas.overlaid(x_column, is_swept), cycle(_OVERLAID)):
        x, y = curve.points.T
        if _is_rate(canvas.metric) and (y <= 0).any():
            message = f"{curve.label}: a logarithmic axis cannot show its rates of 0 or less"
            warnings.warn(message, MimoGibbsWarning, stacklevel=1)
            y = np.where(y > 0, y, np.nan)
        canvas.curve(axes, canvas.foreign_name(curve.label), look, x, y)


def warn_of_missing(rows: Sequence[Row], name: str) -> None:
    """Warn of curves that cannot be drawn. A baseline has no excess, which needs no word."""
    curves = grouped(rows, "label").items()
    missing = [label for label, own in curves if np.isnan(column(own, name)).all()]
    if len(missing) > (1 if name == "excess" else 0):
        message = f"not drawn, for lack of {name}: {'; '.join(missing)}"
        warnings.warn(message, MimoGibbsWarning, stacklevel=1)
