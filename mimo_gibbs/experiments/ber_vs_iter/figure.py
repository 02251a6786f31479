"""The figure and summary of `ber-vs-iter`."""

import numpy as np
from matplotlib.figure import Figure

from mimo_gibbs.experiments.comparison.summary import summarise
from mimo_gibbs.experiments.drawing.curves import (
    label_axes,
    level,
    ml_bound_curves,
    rate_curve,
)
from mimo_gibbs.experiments.drawing.limit_lines import draw_level_limits
from mimo_gibbs.experiments.drawing.series import series_of
from mimo_gibbs.experiments.drawing.titles import point_title
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.view import View

__all__ = ["draw", "summarise"]


def draw(result: Result, view: View) -> Figure:
    """A panel for each SNR, unless `vary` makes each a curve."""
    axis = snr_axis(result)
    points = list(grouped(result.rows, axis).values())
    if result.rows[0].get("varied") == axis:
        points = [result.rows]
    canvas = Canvas(len(points), view)
    for axes, at_point in zip(canvas.panels, points, strict=False):
        ends = np.array([1.0, max(2, *(row["iteration"] or 1 for row in at_point))])
        for name, look, rows in series_of(canvas, at_point, result.rows):
            if rows[0]["iteration"] is None:
                level(canvas, axes, name, look, ends, rows[0])
                continue
            if name == rows[0]["label"]:
                name += _about_alpha(rows[0], is_only_point=len(points) == 1)
            rate_curve(canvas, axes, name, look, column(rows, "iteration"), rows)
        if view.ml_bound:
            traced = [row for row in at_point if row["iteration"]]
            ml_bound_curves(canvas, axes, traced, "iteration")
        draw_level_limits(canvas, axes, ends, at_point)
        log_x(axes)
        label_axes(canvas, axes, point_title(result, at_point), "Iterations", "iteration")
    return canvas.finish()


def _about_alpha(row: Row, is_only_point: bool) -> str:
    if row["alpha_fallback"]:
        return " (no root: √2)"
    if is_only_point and row["alpha"] and row["label"].endswith("α+"):
        return f" = {row['alpha']:.3g}"
    return ""
