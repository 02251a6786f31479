"""The figure of any comparison against its time or its MACs."""

import warnings

import numpy as np
from matplotlib.figure import Figure

from mimo_gibbs.experiments.drawing.curves import label_axes, rate_curve
from mimo_gibbs.experiments.drawing.limit_lines import draw_level_limits
from mimo_gibbs.experiments.drawing.series import series_of
from mimo_gibbs.experiments.drawing.titles import point_title
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.view import View
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning


def draw_costs(result: Result, view: View) -> Figure:
    """The metric against time or MACs, with a panel for each SNR."""
    cost = str(view.x)
    if cost == "macs":
        costs = column(result.rows, "counted_macs")
    else:
        costs = 1e6 * np.array(result.seconds_per_vector, float)
    if not (costs > 0).any():
        raise InputError(f"x: this result has no record of {cost}")
    rows = [row | {cost: value} for row, value in zip(result.rows, costs, strict=True)]
    if lacking := grouped((row for row in rows if not row[cost] > 0), "label"):
        message = f"some points are not drawn, for lack of {cost}: {'; '.join(lacking)}"
        warnings.warn(message, MimoGibbsWarning, stacklevel=1)
    rows = [row for row in rows if row[cost] > 0]
    if cost == "time":  # only that of the whole run is known, so a run's last row stands for it
        runs = {(r["snr_db"], r["label"], r["alpha"], r.get("value")): r for r in rows}
        rows = list(runs.values())
    if result.experiment == "ber-vs-snr":  # the values of a list lie along one curve
        rows = [row | {"label": _family(row)} for row in rows]
    if result.experiment == "sweep":  # its values lie along each curve
        rows = [row | {"varied": None} for row in rows]
    points = grouped(rows, snr_axis(result))
    canvas = Canvas(len(points), view)
    for axes, at_point in zip(canvas.panels, points.values(), strict=False):
        for name, look, curve in series_of(canvas, at_point, rows):
            curve.sort(key=lambda row: row[cost])
            rate_curve(canvas, axes, name, look, column(curve, cost), curve)
        spent = column(at_point, cost)
        draw_level_limits(canvas, axes, np.array([spent.min(), spent.max()]), at_point)
        log_x(axes)
        x_label = "MACs per vector" if cost == "macs" else "CPU time per vector (µs)"
        label_axes(canvas, axes, point_title(result, at_point), x_label, cost)
    return canvas.finish()


def _family(row: Row) -> str:
    if not row.get("family"):
        return str(row["label"])
    return f"{row['family']} {row.get('source', '')}".strip()
