"""Figures and summaries of the three BER experiments."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mimo_gibbs.arrays import Floats
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.report.canvas import Canvas, column, log_x, log_y
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import AXIS_NAMES, OTHER_LOOKS, Look, looks, own_look
from mimo_gibbs.report.table import Table, cell


def draw_against_snr(result: Result) -> Figure:
    canvas = Canvas(1)
    axes, axis = canvas.panels[0], snr_axis(result)
    curves = grouped(result.rows, "label")
    for label, look in looks(curves).items():
        rows = sorted(curves[label], key=lambda row: row[axis])
        _ber_curve(canvas, axes, label, look, column(rows, axis), rows)
        flagged = [row for row in rows if row["alpha_fallback"]]
        x, y = column(flagged, axis), _drawn_values(flagged)
        canvas.mark(axes, "no root: α = √2", x, y, marker="o", color=look.color)
    budgets = {row["iteration"] for row in result.rows} - {None}
    title = _system(result.rows) + (f", k = {budgets.pop()}" if len(budgets) == 1 else "")
    _label(axes, title, f"{AXIS_NAMES[axis]} (dB)")
    return canvas.finish()


def draw_against_iterations(result: Result) -> Figure:
    points = grouped(result.rows, "snr_db")
    canvas, look_of = Canvas(len(points)), looks(row["label"] for row in result.rows)
    for axes, at_point in zip(canvas.panels, points.values(), strict=False):
        ends = np.array([1.0, max(2, *(row["iteration"] or 1 for row in at_point))])
        for label, rows in grouped(at_point, "label").items():
            if rows[0]["iteration"] is None:
                _level(canvas, axes, label, look_of[label], ends, rows[0])
                continue
            shown = label
            if rows[0]["alpha_fallback"]:
                shown += " (no root: √2)"
            elif label.endswith("α+") and len(points) == 1:
                shown += f" = {rows[0]['alpha']:.3g}"
            _ber_curve(canvas, axes, shown, look_of[label], column(rows, "iteration"), rows)
        log_x(axes)
        _label(axes, _point_title(result, at_point), "Iterations")
    return canvas.finish()


def draw_against_alpha(result: Result) -> Figure:
    points = grouped(result.rows, "snr_db")
    canvas = Canvas(len(points))
    sweeps = grouped((row for row in result.rows if row["alpha"]), "label", "iteration")
    sweep_looks = {key: OTHER_LOOKS[2 * i % len(OTHER_LOOKS)] for i, key in enumerate(sweeps)}
    for axes, at_point in zip(canvas.panels, points.values(), strict=False):
        swept = sorted((row for row in at_point if row["alpha"]), key=lambda row: row["alpha"])
        for (label, budget), rows in sorted(grouped(swept, "label", "iteration").items()):
            look = sweep_looks[label, budget]
            _ber_curve(canvas, axes, f"{label}, k = {budget}", look, column(rows, "alpha"), rows)
            best = [row for row in rows if row["in_best_range"]]
            x, y = column(best, "alpha"), _drawn_values(best)
            canvas.mark(axes, "best range", x, y, marker="o", markersize=5, color=look.color)
        for row in (row for row in at_point if not row["alpha"]):
            ends = column([swept[0], swept[-1]], "alpha")
            _level(canvas, axes, row["label"], own_look(row["label"]), ends, row)
        _mark_rules(canvas, axes, swept)
        log_x(axes)
        _label(axes, _point_title(result, at_point), "α")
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


def _ber_curve(
    canvas: Canvas, axes: Axes, label: str, look: Look, x: Floats, rows: Sequence[Row]
) -> None:
    seen = column(rows, "ber") > 0
    y, low, high = (
        np.where(seen, column(rows, name), np.nan) for name in ("ber", "ber_low", "ber_high")
    )
    # After one or two errors the lower limit is decades down, and would squash the rest.
    canvas.curve(axes, label, look, x, y, (np.maximum(low, y / 50), high))
    drawn, spacing = _drawn_values(rows), None if len(rows) < 30 else 0.05
    bound = {"marker": "v", "color": look.color, "markersize": 4.5, "markevery": spacing}
    canvas.mark(axes, "no errors: upper bound", x[~seen], drawn[~seen], **bound)
    gave_up = column(rows, "exhausted") > 0
    ring = {"marker": "o", "color": look.color, "markersize": 8, "markerfacecolor": "none"}
    canvas.mark(axes, "node budget hit: not ML", x[gave_up], drawn[gave_up], **ring)


def _level(canvas: Canvas, axes: Axes, label: str, look: Look, ends: Floats, row: Row) -> None:
    """A detector whose BER does not depend on the horizontal axis."""
    _ber_curve(canvas, axes, label, look, np.geomspace(ends[0], ends[1], 5), [row] * 5)


def _drawn_values(rows: Sequence[Row]) -> Floats:
    return np.array([row["ber"] or row["ber_high"] for row in rows], dtype=float)


def _system(rows: Sequence[Row]) -> str:
    systems = grouped(rows, "rx", "tx", "constellation")
    names = [f"{rx}×{tx} {CONSTELLATIONS[name].title}" for rx, tx, name in systems]
    return ", ".join(names) if len(names) < 4 else "Several systems"


def _point_title(result: Result, rows: Sequence[Row]) -> str:
    axis = snr_axis(result)
    return f"{_system(rows)}, {AXIS_NAMES[axis]} = {rows[0][axis]:g} dB"


def _label(axes: Axes, title: str, x_label: str) -> None:
    axes.set(title=title, xlabel=x_label, ylabel="BER")
    log_y(axes, ceiling=1.3)


def summarise(result: Result) -> Table:
    """Each curve's last iteration."""
    axis = snr_axis(result)
    times = result.seconds_per_vector or [None] * len(result.rows)
    last = {
        (row["snr_db"], row["label"]): (row, t) for row, t in zip(result.rows, times, strict=True)
    }
    header = [
        axis,
        "detector",
        "alpha",
        "k",
        "BER",
        "95% interval",
        "VER",
        "vectors",
        "µs each",
        "stopped by",
    ]
    lines = [
        [
            *(cell(row[name]) for name in (axis, "label", "alpha", "iteration")),
            f"{row['ber']:.3e}",
            f"{row['ber_low']:.2e} to {row['ber_high']:.2e}",
            f"{row['ver']:.2e}",
            cell(row["trials"]),
            f"{seconds * 1e6:.1f}" if seconds else "-",
            row["stopped_by"],
        ]
        for row, seconds in last.values()
    ]
    return Table(header, lines)


def summarise_best_alpha(result: Result) -> Table:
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
