"""The figure and summary of `ber-vs-alpha`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mimo_gibbs.experiments.drawing.curves import (
    drawn_values,
    label_axes,
    level,
    rate_curve,
)
from mimo_gibbs.experiments.drawing.limit_lines import draw_level_limits
from mimo_gibbs.experiments.drawing.titles import point_title
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import OTHER_LOOKS, looks, own_look
from mimo_gibbs.report.table import Table, cell, scientific
from mimo_gibbs.report.view import View


def draw(result: Result, view: View) -> Figure:
    points = grouped(result.rows, "snr_db")
    canvas = Canvas(len(points), view)
    sweeps = grouped((row for row in result.rows if row["alpha"]), "label", "iteration")
    sweep_looks = {key: OTHER_LOOKS[2 * i % len(OTHER_LOOKS)] for i, key in enumerate(sweeps)}
    for axes, at_point in zip(canvas.panels, points.values(), strict=False):
        swept = sorted((row for row in at_point if row["alpha"]), key=lambda row: row["alpha"])
        for (label, budget), rows in sorted(grouped(swept, "label", "iteration").items()):
            look = sweep_looks[label, budget]
            name = f"{canvas.renamed(label)}, k = {budget}"
            rate_curve(canvas, axes, name, look, column(rows, "alpha"), rows)
            best = [row for row in rows if row["in_best_range"]]
            x = column(best, "alpha")
            y = drawn_values(best, view.metric)
            canvas.mark(axes, "best range", x, y, marker="o", markersize=5, color=look.color)
        ends = column([swept[0], swept[-1]], "alpha") if swept else np.array([1.0, 2.0])
        draw_level_limits(canvas, axes, ends, at_point)
        for row in (row for row in at_point if not row["alpha"]):
            level(canvas, axes, row["label"], looks([row])[row["label"]], ends, row)
        if swept:
            _mark_rules(canvas, axes, swept)
        log_x(axes)
        label_axes(canvas, axes, point_title(result, at_point), "α", "alpha")
    return canvas.finish()


def _mark_rules(canvas: Canvas, axes: Axes, swept: list[Row]) -> None:
    plus = own_look("Gibbs, α+").color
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
            line += [cell(row["alpha"], 3), scientific(row[metric], 3)] if row else ["-", "-"]
        lines.append(line)
    return Table(
        [axis, "detector", "k", "best range", "best α", metric.upper(), "α+", metric.upper()], lines
    )
