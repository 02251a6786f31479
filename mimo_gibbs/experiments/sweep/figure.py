"""The figure and summary of `sweep`."""

from typing import Any

from matplotlib.axes import Axes

from mimo_gibbs.experiments.comparison.summary import summarise
from mimo_gibbs.experiments.drawing.curves import (
    label_axes,
    ml_bound_curves,
    rate_curve,
)
from mimo_gibbs.experiments.drawing.limit_lines import draw_limits
from mimo_gibbs.experiments.drawing.titles import point_title
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.result import Result, grouped, snr_axis
from mimo_gibbs.report.style import AXIS_NAMES, axis_label
from mimo_gibbs.support.errors import InputError

__all__ = ["draw", "summarise"]


def draw(result: Result, canvas: Canvas) -> None:
    key = result.rows[0]["varied"]
    values = list(grouped(result.rows, "value"))
    is_numeric = not any(isinstance(value, str) for value in values)
    if canvas.view.overlay and not is_numeric:
        raise InputError(
            f"overlay: not all values of {key} are numbers, so its x has no place here"
        )
    place_of: dict[Any, Any] = {value: value if is_numeric else i for i, value in enumerate(values)}
    # The values lie along each curve, so they are not cases with a curve each.
    rows = [row | {"place": place_of[row["value"]], "varied": None} for row in result.rows]
    points = [rows] if key in AXIS_NAMES else list(grouped(rows, snr_axis(result)).values())
    for axes, at_point in zip(canvas.add_panels(len(points)), points, strict=False):
        for label, curve in grouped(at_point, "label").items():
            curve.sort(key=lambda row: row["place"])
            rate_curve(
                canvas, axes, Name(label), canvas.looks[label], column(curve, "place"), curve
            )
        ml_bound_curves(canvas, axes, at_point, "place")
        draw_limits(canvas, axes, at_point, "place")
        if is_numeric:
            _fit_axis(axes, values)
        else:
            axes.set_xticks(range(len(values)), map(str, values), parse_math=False)
        label_axes(canvas, axes, point_title(result, at_point), key)
        axes.set_xlabel(_axis_label(key, result))


def _axis_label(key: str, result: Result) -> str:
    if key in AXIS_NAMES:
        return axis_label(key, result.config)
    is_real = not any(CONSTELLATIONS[row["constellation"]].is_complex for row in result.rows)
    return "N" if key == "n" and is_real else key  # N counts real unknowns, as in ln N


def _fit_axis(axes: Axes, values: list[float]) -> None:
    if min(values) > 0 and max(values) >= 16 * min(values):
        log_x(axes)
    elif all(value == int(value) for value in values):
        axes.locator_params(axis="x", integer=True)
