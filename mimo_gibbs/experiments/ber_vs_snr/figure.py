"""The figure and summary of `ber-vs-snr`."""

from matplotlib.figure import Figure

from mimo_gibbs.experiments.comparison.curves import (
    drawn_values,
    label_axes,
    ml_bound_curve,
    rate_curve,
    system,
)
from mimo_gibbs.experiments.comparison.summary import summarise
from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.result import Result, grouped, snr_axis
from mimo_gibbs.report.style import AXIS_NAMES, Look, looks
from mimo_gibbs.report.view import View

__all__ = ["draw", "summarise"]


_BOUNDS = {
    "union_{}": ("exact union bound", Look("#D55E00", "", "-", zorder=1.9)),
    "paper_bound": ("the paper's bound (10), on VER", Look("#0072B2", "", "-.")),
}


def draw(result: Result, view: View) -> Figure:
    canvas = Canvas(1, view)
    axes, axis = canvas.panels[0], snr_axis(result)
    curves = grouped(result.rows, "label")
    for label, look in looks(curves).items():
        rows = sorted(curves[label], key=lambda row: row[axis])
        rate_curve(canvas, axes, label, look, column(rows, axis), rows)
        flagged = [row for row in rows if row["alpha_fallback"]]
        canvas.mark_rootless(axes, column(flagged, axis), drawn_values(flagged, view.metric))
    ml_bound_curve(canvas, axes, result.rows, axis)
    points = [rows[0] for _, rows in sorted(grouped(result.rows, axis).items())]
    for name, (label, look) in _BOUNDS.items():
        bound = column(points, name.format(view.metric))
        if view.metric in ("ber", "ver") and (bound <= 1).any():
            canvas.curve(axes, label, look, column(points, axis), bound)
    budgets = {row["iteration"] for row in result.rows} - {None}
    title = system(result.rows) + (
        f", {budgets.pop()} sweeps" if budgets == {result.config.get("iterations")} else ""
    )
    label_axes(canvas, axes, title, f"{AXIS_NAMES[axis]} (dB)", axis)
    return canvas.finish()
