"""The figure and summary of `ber-vs-iter`."""

import numpy as np

from mimo_gibbs.experiments.ber_vs_iter.excess import placed_excesses
from mimo_gibbs.experiments.comparison.summary import summarise
from mimo_gibbs.experiments.drawing.curves import (
    label_axes,
    level,
    mark_rootless,
    ml_bound_curves,
    rate_curve,
)
from mimo_gibbs.experiments.drawing.limit_lines import draw_level_limits
from mimo_gibbs.experiments.drawing.series import series_of
from mimo_gibbs.experiments.drawing.titles import point_title
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis

__all__ = ["draw", "summarise"]


def draw(result: Result, canvas: Canvas) -> None:
    """A panel for each SNR, unless `vary` makes each a curve."""
    axis = snr_axis(result)
    shown = placed_excesses(result.rows) if canvas.metric == "excess" else result.rows
    points = list(grouped(shown, axis).values())
    if result.rows[0].get("varied") == axis:
        points = [shown]
    for axes, at_point in zip(canvas.add_panels(len(points)), points, strict=False):
        ends = np.array([1.0, max(2, *(row["iteration"] or 1 for row in at_point))])
        for name, look, rows in series_of(canvas, at_point, result.rows):
            if rows[0]["iteration"] is None:
                level(canvas, axes, name, look, ends, rows[0])
            else:
                rate_curve(canvas, axes, name, look, column(rows, "iteration"), rows)
                mark_rootless(canvas, axes, rows[-1:], "iteration")
        if canvas.view.ml_bound:
            traced = [row for row in at_point if row["iteration"]]
            ml_bound_curves(canvas, axes, traced, "iteration")
        draw_level_limits(canvas, axes, ends, at_point)
        log_x(axes)
        title = point_title(result, at_point) + _about_alpha(at_point)
        label_axes(canvas, axes, title, "Iterations", "iteration")


def _about_alpha(rows: list[Row]) -> str:
    """The value of α+, if it has just one here."""
    values = {
        None if row["alpha_fallback"] else row["alpha"]
        for row in rows
        if row["alpha_rule"] == "optimal"
    }
    return f", α+ = {values.pop():.3g}" if len(values) == 1 and all(values) else ""
