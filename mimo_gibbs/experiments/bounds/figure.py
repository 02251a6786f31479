"""The figure and summary of `bounds`."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mimo_gibbs.experiments.alpha.figure import mark_threshold
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.look import Look
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import DETECTOR_LOOKS, OTHER_LOOKS, axis_label, point_name
from mimo_gibbs.report.table import Table, cell, digits_for

_QUANTITIES = {
    "union_bound": ("union bound (10)", OTHER_LOOKS[0]),
    "ml_ver": ("ML, measured", DETECTOR_LOOKS["ml"]),
    "one_flip_ver": ("lower bound (one flip)", Look("0.2", "", "-.")),
    "pi_exact": ("E{π}, enumerated", DETECTOR_LOOKS["gibbs"]),
    "pi_jensen": ("Jensen's bound (12e)", Look("#0072B2", "s")),
    "pi_saddle": ("saddle point (17)", Look("#009E73", "^", "-.")),
    "pi_claim": ("Lemma V.1's claim", Look("#E69F00", "", "--")),
}
_LOWEST_SHOWN, _HIGHEST_SHOWN = 1e-8, 1e3


def draw(result: Result, canvas: Canvas) -> None:
    """A column for each N: the union bound on top, then E{π} at each SNR."""
    errors = grouped((row for row in result.rows if row["alpha"] is None), "n")
    axis = snr_axis(result)
    laws = grouped((row for row in result.rows if row["alpha"]), axis, "n")
    panels = canvas.add_panels(len(errors) + len(laws), columns=min(max(len(errors), 2), 4))
    for axes, (n, rows) in zip(panels, errors.items(), strict=False):
        axes.set(
            title=f"N = {n:,}", xlabel=axis_label(axis, result.config), ylabel="Vector error rate"
        )
        _draw_quantities(canvas, axes, rows, axis)
        mark_threshold(canvas, axes, n, axis)
    for axes, (snr, n) in zip(panels[len(errors) :], sorted(laws), strict=False):
        rows = laws[snr, n]
        title = f"N = {n:,}, {point_name(axis, snr, result.config)}"
        axes.set(title=title, xlabel="α", ylabel="E{π}")
        jensen = column([row for row in rows if row["quantity"] == "pi_jensen"], "log10_value")
        is_tiny = not (jensen > math.log10(_LOWEST_SHOWN)).any()
        if is_tiny:
            _draw_logarithms(canvas, axes, rows)
        else:
            _draw_quantities(canvas, axes, rows, "alpha")
        for alpha in {row["alpha"] for row in rows if row["is_alpha_plus"]}:
            canvas.vertical(axes, "α+", alpha)
        log_x(axes)


def _draw_quantities(canvas: Canvas, axes: Axes, of_panel: Sequence[Row], axis: str) -> None:
    axes.set_yscale("log")
    for (quantity, source), rows in _by_quantity(of_panel).items():
        rows = sorted(rows, key=lambda row: row[axis])
        (label, look) = _QUANTITIES[quantity]
        x = column(rows, axis)
        seen = column(rows, "value") != 0
        y = 10 ** np.clip(column(rows, "log10_value"), -30, 30)
        low, high = (np.where(seen, column(rows, name), np.nan) for name in ("low", "high"))
        interval = (np.maximum(low, y / 50), high) if rows[0]["trials"] else None
        look = canvas.curve(axes, Name(label, f" {source}".rstrip()), look, x, y, interval)
        if rows[0]["trials"]:
            canvas.zeros(axes, "none seen", look, x[~seen], column(rows, "high")[~seen])
    lowest, highest = axes.dataLim.intervaly
    top = 2.0 if axis == "alpha" else max(2, min(highest * 2, _HIGHEST_SHOWN))
    axes.set_ylim(min(max(lowest / 2, _LOWEST_SHOWN), 0.1), top)


def _draw_logarithms(canvas: Canvas, axes: Axes, of_panel: Sequence[Row]) -> None:
    axes.set_ylabel("log₁₀ E{π}")
    for (quantity, source), rows in _by_quantity(of_panel).items():
        rows = sorted(rows, key=lambda row: row["alpha"])
        (label, look) = _QUANTITIES[quantity]
        name = Name(label, f" {source}".rstrip())
        canvas.curve(axes, name, look, column(rows, "alpha"), column(rows, "log10_value"))


def _by_quantity(rows: Sequence[Row]) -> dict[tuple[str, str], list[Row]]:
    return grouped(({"source": ""} | row for row in rows), "quantity", "source")


def summarise(result: Result) -> Table:
    """The error rates, and E{π} at α+."""
    lines = []
    shown = (row for row in result.rows if row["alpha"] is None or row["is_alpha_plus"])
    for (n, snr_db, alpha), rows in grouped(shown, "n", "snr_db", "alpha").items():
        values = {row["quantity"]: _magnitude(row) for row in rows}
        lines.append(
            [cell(n), cell(snr_db), cell(alpha, 3), *(values.get(q, "-") for q in _QUANTITIES)]
        )
    return Table(["n", "dB", "α+", *(name.replace("_", " ") for name in _QUANTITIES)], lines)


def _magnitude(row: Row) -> str:
    if row["value"] is None:
        return f"10^{row['log10_value']:.0f}"
    digits = digits_for(row["value"], row["low"], row["high"]) if row["trials"] else 3
    return cell(row["value"], digits)
