"""The figure and summary of `ber-vs-alpha`."""

import numpy as np
from matplotlib.axes import Axes

from mimo_gibbs.experiments.comparison.summary import AXIS_HEADERS
from mimo_gibbs.experiments.drawing.curves import (
    label_axes,
    level,
    mark_points,
    rate_curve,
)
from mimo_gibbs.experiments.drawing.limit_lines import draw_level_limits
from mimo_gibbs.experiments.drawing.titles import point_title
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.look import Look
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import DETECTOR_LOOKS, OTHER_LOOKS
from mimo_gibbs.report.table import Table, cell, digits_for, scientific


def draw(result: Result, canvas: Canvas) -> None:
    points = grouped(result.rows, snr_axis(result))
    sweeps = grouped((row for row in result.rows if row["alpha"]), "label", "iteration")
    sweep_looks = {key: OTHER_LOOKS[2 * i % len(OTHER_LOOKS)] for i, key in enumerate(sweeps)}
    for axes, at_point in zip(canvas.add_panels(len(points)), points.values(), strict=False):
        swept = sorted((row for row in at_point if row["alpha"]), key=lambda row: row["alpha"])
        for (label, budget), rows in sorted(grouped(swept, "label", "iteration").items()):
            _draw_sweep(
                canvas, axes, Name(label, f", k = {budget}"), sweep_looks[label, budget], rows
            )
        ends = column([swept[0], swept[-1]], "alpha") if swept else np.array([1.0, 2.0])
        draw_level_limits(canvas, axes, ends, at_point)
        for row in (row for row in at_point if not row["alpha"]):
            level(canvas, axes, Name(row["label"]), canvas.looks[row["label"]], ends, row)
        if swept:
            _mark_rules(canvas, axes, swept)
        log_x(axes)
        label_axes(canvas, axes, point_title(result, at_point), "α", "alpha")


def _draw_sweep(canvas: Canvas, axes: Axes, name: Name, look: Look, rows: list[Row]) -> None:
    look = rate_curve(canvas, axes, name, look, column(rows, "alpha"), rows)
    best = [row for row in rows if row["in_best_range"]]
    place = column(best, "alpha"), column(best, canvas.metric)
    mark_points(canvas, axes, "best range", *place, marker="o", markersize=5, color=look.color)


def _mark_rules(canvas: Canvas, axes: Axes, swept: list[Row]) -> None:
    plus = DETECTOR_LOOKS["gibbs"].color
    if swept[0]["alpha_plus"]:
        canvas.vertical(axes, "α+", swept[0]["alpha_plus"], color=plus)
        canvas.vertical(axes, "α−", swept[0]["alpha_minus"], linestyle="--")
    else:
        canvas.vertical(axes, "no root: √2", 2**0.5, color=plus, linestyle=":")
    for row in swept:
        if row["alpha_rule"] == "exact" and not row["alpha_fallback"]:
            canvas.vertical(axes, "α exact", row["alpha"], color="#0072B2", linestyle="-.")
            break


def summarise(result: Result) -> Table:
    lines = []
    axis = snr_axis(result)
    metric = result.config.get("metric", "ber")
    swept = (row for row in result.rows if row["alpha"])
    for (_, label, budget), rows in grouped(swept, "snr_db", "label", "iteration").items():
        best = min(rows, key=lambda row: row[metric])
        good = [row["alpha"] for row in rows if row["in_best_range"]]
        line = [cell(best[axis]), label, cell(budget), f"{min(good):.3g} to {max(good):.3g}"]
        for row in (best, next((row for row in rows if row["alpha_rule"] == "optimal"), None)):
            line += [cell(row["alpha"], 3), _rate(row, metric)] if row else ["-", "-"]
        lines.append(line)
    header = [AXIS_HEADERS[axis], "detector", "k", "best range", "best α", f"its {metric.upper()}"]
    header += ["α+", f"its {metric.upper()}"]
    notes = ["k is the iterations. In the best range, intervals overlap that of the best α."]
    if any(line[-1] == "-" for line in lines):
        notes.append("-: 'optimal' is not among the values of alpha.")
    return Table(header, lines, notes)


def _rate(row: Row, metric: str) -> str:
    value, low, high = (row[metric + ending] for ending in ("", "_low", "_high"))
    return scientific(value, digits_for(value, low, high))
