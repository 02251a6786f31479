"""The figure and summary of `sweep`."""

import numpy as np
from matplotlib.figure import Figure

from mimo_gibbs.experiments.comparison.curves import (
    label_axes,
    ml_bound_curve,
    point_title,
    rate_curve,
    system,
)
from mimo_gibbs.experiments.comparison.summary import summarise
from mimo_gibbs.report.canvas import Canvas, log_x
from mimo_gibbs.report.result import Result, grouped, snr_axis
from mimo_gibbs.report.style import AXIS_NAMES, looks
from mimo_gibbs.report.view import View

__all__ = ["draw", "summarise"]


def draw(result: Result, view: View) -> Figure:
    key, values = result.rows[0]["varied"], list(grouped(result.rows, "value"))
    is_snr, axis = key in AXIS_NAMES, snr_axis(result)
    points = [result.rows] if is_snr else list(grouped(result.rows, axis).values())
    is_numeric = not any(isinstance(value, str) for value in values)
    canvas, look_of = Canvas(len(points), view), looks(row["label"] for row in result.rows)
    for axes, at_point in zip(canvas.panels, points, strict=False):
        for label, rows in grouped(at_point, "label").items():
            rows = sorted(rows, key=lambda row: row["value"]) if is_numeric else rows
            places = np.array(
                [row["value"] if is_numeric else values.index(row["value"]) for row in rows], float
            )
            rate_curve(canvas, axes, label, look_of[label], places, rows)
        if is_numeric:
            ml_bound_curve(canvas, axes, at_point, "value")
        if not is_numeric:
            axes.set_xticks(range(len(values)), map(str, values), parse_math=False)
        elif min(values) > 0 and max(values) >= 16 * min(values):
            log_x(axes)
        elif all(value == int(value) for value in values):
            axes.locator_params(axis="x", integer=True)
        title = system(at_point) if is_snr else point_title(result, at_point)
        label_axes(canvas, axes, title, key)
    return canvas.finish()
