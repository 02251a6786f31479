"""The figure and summary of `ber-vs-alpha`."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mimo_gibbs.experiments.comparison.curves import (
    ber_curve,
    drawn_values,
    label_axes,
    level,
    point_title,
)
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import OTHER_LOOKS, own_look
from mimo_gibbs.report.table import Table, cell


def draw(result: Result) -> Figure:
    points = grouped(result.rows, "snr_db")
    canvas = Canvas(len(points))
    sweeps = grouped((row for row in result.rows if row["alpha"]), "label", "iteration")
    sweep_looks = {key: OTHER_LOOKS[2 * i % len(OTHER_LOOKS)] for i, key in enumerate(sweeps)}
    for axes, at_point in zip(canvas.panels, points.values(), strict=False):
        swept = sorted((row for row in at_point if row["alpha"]), key=lambda row: row["alpha"])
        for (label, budget), rows in sorted(grouped(swept, "label", "iteration").items()):
            look = sweep_looks[label, budget]
            ber_curve(canvas, axes, f"{label}, k = {budget}", look, column(rows, "alpha"), rows)
            best = [row for row in rows if row["in_best_range"]]
            x, y = column(best, "alpha"), drawn_values(best)
            canvas.mark(axes, "best range", x, y, marker="o", markersize=5, color=look.color)
        for row in (row for row in at_point if not row["alpha"]):
            ends = column([swept[0], swept[-1]], "alpha")
            level(canvas, axes, row["label"], own_look(row["label"]), ends, row)
        _mark_rules(canvas, axes, swept)
        log_x(axes)
        label_axes(axes, point_title(result, at_point), "α")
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
    swept = (row for row in result.rows if row["alpha"])
    for (_, label, budget), rows in grouped(swept, "snr_db", "label", "iteration").items():
        best = min(rows, key=lambda row: row["ber"])
        good = [row["alpha"] for row in rows if row["in_best_range"]]
        by_rule = {row["alpha_rule"]: row for row in rows}
        line = [cell(best[snr_axis(result)]), label, cell(budget), cell(best["alpha"], 3)]
        line += [f"{min(good):.3g} to {max(good):.3g}", f"{best['ber']:.2e}"]
        for row in map(by_rule.get, ("optimal", "exact")):
            line += [cell(row["alpha"], 3), f"{row['ber']:.2e}"] if row else ["-", "-"]
        lines.append(line)
    header = [
        snr_axis(result),
        "detector",
        "k",
        "best α",
        "best range",
        "BER",
        "α+",
        "BER",
        "α exact",
        "BER",
    ]
    return Table(header, lines)
