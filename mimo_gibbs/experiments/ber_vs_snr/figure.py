"""The figure and summary of `ber-vs-snr`."""

from matplotlib.axes import Axes

from mimo_gibbs.experiments.comparison.summary import summarise
from mimo_gibbs.experiments.drawing.curves import (
    label_axes,
    mark_rootless,
    ml_bound_curves,
    rate_curve,
)
from mimo_gibbs.experiments.drawing.limit_lines import draw_limits
from mimo_gibbs.experiments.drawing.series import series_of, systems_of
from mimo_gibbs.experiments.drawing.titles import system
from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.look import Look
from mimo_gibbs.report.result import Result, Row, snr_axis
from mimo_gibbs.report.style import axis_label

__all__ = ["draw", "summarise"]


_UNION_BOUND = "exact union bound", Look("#D55E00", "", "-", zorder=1.9)
_BOUNDS = {
    "ber": {"union_ber": _UNION_BOUND},
    "ver": {
        "union_ver": _UNION_BOUND,
        "paper_bound": ("the paper's bound (10)", Look("#0072B2", "", "-.")),
    },
}


def draw(result: Result, canvas: Canvas) -> None:
    (axes,) = canvas.add_panels(1)
    axis = snr_axis(result)
    for name, look, rows in series_of(canvas, result.rows, result.rows):
        rows.sort(key=lambda row: row[axis])
        rate_curve(canvas, axes, name, look, column(rows, axis), rows)
        mark_rootless(canvas, axes, rows, axis)
    ml_bound_curves(canvas, axes, result.rows, axis)
    _draw_union_bounds(canvas, axes, result.rows, axis)
    draw_limits(canvas, axes, result.rows, axis)
    title = system(result.rows)
    budgets = {row["iteration"] for row in result.rows} - {None}
    # With a code, they would be taken for the decoder's.
    if budgets == {result.config.get("iterations")} and "code" not in result.config:
        title += f", {budgets.pop()} iterations"
    label_axes(canvas, axes, title, axis_label(axis, result.config), axis)


def _draw_union_bounds(canvas: Canvas, axes: Axes, rows: list[Row], axis: str) -> None:
    for name, (label, look) in _BOUNDS.get(canvas.metric, {}).items():
        for each in systems_of(rows, axis, name):
            points = each.points(axis)
            bounds = column(points, name)
            if (bounds <= 1).any():
                x = column(points, axis)
                canvas.curve(axes, Name(label, each.ending), each.coloured(look), x, bounds)
