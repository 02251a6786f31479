"""The figure and summary of `ber-vs-snr`."""

from matplotlib.figure import Figure

from mimo_gibbs.experiments.comparison.curves import (
    ber_curve,
    drawn_values,
    label_axes,
    summarise,
    system,
)
from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.result import Result, grouped, snr_axis
from mimo_gibbs.report.style import AXIS_NAMES, looks

__all__ = ["draw", "summarise"]


def draw(result: Result) -> Figure:
    canvas = Canvas(1)
    axes, axis = canvas.panels[0], snr_axis(result)
    curves = grouped(result.rows, "label")
    for label, look in looks(curves).items():
        rows = sorted(curves[label], key=lambda row: row[axis])
        ber_curve(canvas, axes, label, look, column(rows, axis), rows)
        flagged = [row for row in rows if row["alpha_fallback"]]
        x, y = column(flagged, axis), drawn_values(flagged)
        canvas.mark(axes, "no root: α = √2", x, y, marker="o", color=look.color)
    budgets = {row["iteration"] for row in result.rows} - {None}
    title = system(result.rows) + (f", k = {budgets.pop()}" if len(budgets) == 1 else "")
    label_axes(axes, title, f"{AXIS_NAMES[axis]} (dB)")
    return canvas.finish()
