"""The figure and summary of `mixing`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mimo_gibbs.report.canvas import Canvas, column, log_x, log_y
from mimo_gibbs.report.result import Result, Row, grouped
from mimo_gibbs.report.style import looks
from mimo_gibbs.report.table import Table, cell
from mimo_gibbs.report.view import View
from mimo_gibbs.simulation.statistics.intervals import proportion

_TITLES = {"relaxation": "Relaxation time", "arrival": "Time to the sent cost"}


def draw(result: Result, view: View) -> Figure:
    """Each quantity against N at the middle SNR, and against SNR at the middle N."""
    quantities = grouped(result.rows, "quantity")
    pairs = [(_TITLES[quantity], rows, _draw_medians) for quantity, rows in quantities.items()]
    if "arrival" in quantities:
        pairs.append(("Chains that never arrived", quantities["arrival"], _draw_censored))
    canvas = Canvas(2 * len(pairs), view)
    panels = iter(canvas.panels)
    for title, rows, draw_panel in pairs:
        snr_db, at_snr = _middle(rows, "snr_db")
        against_size = next(panels)
        against_size.set(title=f"{title}, SNR = {snr_db:g} dB", xlabel="N")
        draw_panel(canvas, against_size, at_snr, "n")
        log_x(against_size)

        n, at_size = _middle(rows, "n")
        against_snr = next(panels)
        against_snr.set(title=f"{title}, N = {n}", xlabel="SNR (dB)")
        draw_panel(canvas, against_snr, at_size, "snr_db")
    return canvas.finish()


def _middle(rows: Sequence[Row], name: str) -> tuple[float, list[Row]]:
    groups = grouped(rows, name)
    mean = sum(groups) / len(groups)
    middle = min(groups, key=lambda value: (round(abs(value - mean), 9), -value))
    return middle, groups[middle]


def _draw_censored(canvas: Canvas, axes: Axes, of_panel: Sequence[Row], axis: str) -> None:
    axes.set(ylabel="Censored (%)")
    curves = grouped(of_panel, "label")
    for label, look in looks(of_panel).items():
        rows = sorted(curves[label], key=lambda row: row[axis])
        shares = [proportion(row["trials"], row["censored"]) for row in rows]
        share, low, high, _ = 100 * np.array(shares).T
        canvas.curve(axes, label, look, column(rows, axis), share, (low, high))


def _draw_medians(canvas: Canvas, axes: Axes, of_panel: Sequence[Row], axis: str) -> None:
    axes.set(ylabel="Median, in iterations", yscale="log")
    curves = grouped(of_panel, "label")
    for label, look in looks(of_panel).items():
        rows = sorted(curves[label], key=lambda row: row[axis])
        x = column(rows, axis)
        medians = column(rows, "median")
        low = np.fmin(column(rows, "median_low"), medians)
        high = np.fmax(column(rows, "median_high"), medians)
        canvas.curve(axes, label, look, x, medians, (low, high))
        bound = column(rows, "median_is_bound") > 0
        meaning = "over half censored: the median is higher"
        canvas.mark(axes, meaning, x[bound], medians[bound], marker=6, color=look.color)
        flagged = column(rows, "alpha_fallback") > 0
        canvas.mark_rootless(axes, x[flagged], medians[flagged])
    medians = column(of_panel, "median")
    axes.set_ylim(medians.min() / 1.6, medians.max() * 2.5)  # or the bands would flatten them
    log_y(axes)


def summarise(result: Result) -> Table:
    header = ["quantity", "snr_db", "label", "n", "trials", "censored"]
    lines = []
    growth = []
    for (quantity, snr_db, label), rows in grouped(result.rows, *header[:3]).items():
        for row in rows:
            quantiles = [_quantile(row, name) for name in ("q10", "median", "q90")]
            lines.append([*(cell(row[name]) for name in header), *quantiles])
        known = [row for row in rows if not row["median_is_bound"]]
        if len({row["n"] for row in known}) >= 3:
            sizes = column(known, "n")
            slope = np.polyfit(np.log(sizes), np.log(column(known, "median")), 1)[0]
            growth.append(
                f"{quantity}, {snr_db:g} dB, {label}: the median grows as N^{slope:.2f} "
                f"over N = {sizes.min():g} to {sizes.max():g}"
            )
    return Table(["time of", "dB", *header[2:], "10%", "median", "90%"], lines, growth)


def _quantile(row: Row, name: str) -> str:
    text = cell(row[name], 3)
    return f"> {text}" if row[f"{name}_is_bound"] else text
