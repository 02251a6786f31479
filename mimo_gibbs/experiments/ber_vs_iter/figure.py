"""The figure and summary of `ber-vs-iter`."""

import numpy as np
from matplotlib.figure import Figure

from mimo_gibbs.experiments.comparison.curves import (
    label_axes,
    level,
    ml_bound_curve,
    point_title,
    rate_curve,
)
from mimo_gibbs.experiments.comparison.summary import summarise
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.result import Result, grouped
from mimo_gibbs.report.style import looks
from mimo_gibbs.report.view import View

__all__ = ["draw", "summarise"]


def draw(result: Result, view: View) -> Figure:
    points = grouped(result.rows, "snr_db")
    canvas, look_of = Canvas(len(points), view), looks(row["label"] for row in result.rows)
    for axes, at_point in zip(canvas.panels, points.values(), strict=False):
        ends = np.array([1.0, max(2, *(row["iteration"] or 1 for row in at_point))])
        for label, rows in grouped(at_point, "label").items():
            if rows[0]["iteration"] is None:
                level(canvas, axes, label, look_of[label], ends, rows[0])
                continue
            shown = label
            if rows[0]["alpha_fallback"]:
                shown += " (no root: √2)"
            elif label.endswith("α+") and rows[0]["alpha"] and len(points) == 1:
                shown += f" = {rows[0]['alpha']:.3g}"
            rate_curve(canvas, axes, shown, look_of[label], column(rows, "iteration"), rows)
        if view.ml_bound:
            ml_bound_curve(canvas, axes, [row for row in at_point if row["iteration"]], "iteration")
        log_x(axes)
        label_axes(canvas, axes, point_title(result, at_point), "Iterations", "iteration")
    return canvas.finish()
