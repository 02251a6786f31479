"""The figure and summary of `mixing`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mimo_gibbs.experiments.drawing.curves import mark_rootless
from mimo_gibbs.experiments.mixing.growth import curves_of, exponent_columns, snr_column, uncensored
from mimo_gibbs.report.canvas import Canvas, column, log_x, log_y
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.result import Result, Row, grouped
from mimo_gibbs.report.style import point_name
from mimo_gibbs.report.table import Table, cell, digits_for
from mimo_gibbs.simulation.statistics.intervals import proportion

_TITLES = {"relaxation": "Relaxation time", "arrival": "Time to the sent cost"}


def draw(result: Result, canvas: Canvas) -> None:
    quantities = grouped(result.rows, "quantity")
    kinds = [(_TITLES[quantity], rows, _draw_medians) for quantity, rows in quantities.items()]
    if "arrival" in quantities:
        kinds.append(("Chains that never arrived", quantities["arrival"], _draw_censored))
    panels = [(title, cut, draw_panel) for title, rows, draw_panel in kinds for cut in _cuts(rows)]
    all_axes = canvas.add_panels(len(panels))
    for axes, (title, (fixed, rows, axis), draw_panel) in zip(all_axes, panels, strict=False):
        axes.set(title=f"{title}, {fixed}", xlabel="N" if axis == "n" else "SNR (dB)")
        draw_panel(canvas, axes, rows, axis)
        if axis == "n":
            log_x(axes)


def _cuts(rows: Sequence[Row]) -> list[tuple[str, list[Row], str]]:
    """For each panel: what is fixed in it, its rows, and its axis.

    They are against N at each multiple of ln N; or at the middle SNR, and against SNR.
    """
    if snr_column(rows) == "snr_ln_n":
        cuts = grouped(rows, "snr_ln_n").items()
        return [(point_name("snr_ln_n", c, {}), cut, "n") for c, cut in cuts]
    snr_db, at_snr = _middle(rows, "snr_db")
    n, at_size = _middle(rows, "n")
    return [(f"SNR = {snr_db:g} dB", at_snr, "n"), (f"N = {n}", at_size, "snr_db")]


def _middle(rows: Sequence[Row], name: str) -> tuple[float, list[Row]]:
    groups = grouped(rows, name)
    mean = sum(groups) / len(groups)
    middle = min(groups, key=lambda value: (round(abs(value - mean), 9), -value))
    return middle, groups[middle]


def _draw_censored(canvas: Canvas, axes: Axes, of_panel: Sequence[Row], axis: str) -> None:
    axes.set(ylabel="Censored (%)")
    for label, rows in grouped(of_panel, "label").items():
        rows.sort(key=lambda row: row[axis])
        shares = [proportion(row["trials"], row["censored"]) for row in rows]
        share, low, high, _ = 100 * np.array(shares).T
        canvas.curve(axes, Name(label), canvas.looks[label], column(rows, axis), share, (low, high))


def _draw_medians(canvas: Canvas, axes: Axes, of_panel: Sequence[Row], axis: str) -> None:
    axes.set(ylabel="Median, in iterations", yscale="log")
    for label, rows in grouped(of_panel, "label").items():
        rows.sort(key=lambda row: row[axis])
        x = column(rows, axis)
        medians = column(rows, "median")
        low = np.fmin(column(rows, "median_low"), medians)
        high = np.fmax(column(rows, "median_high"), medians)
        look = canvas.curve(axes, Name(label), canvas.looks[label], x, medians, (low, high))
        bound = column(rows, "median_is_bound") > 0
        meaning = "over half censored: the median is higher"
        canvas.mark(axes, meaning, x[bound], medians[bound], marker=6, color=look.color)
        mark_rootless(canvas, axes, rows, axis, "median")
    medians = column(of_panel, "median")
    axes.set_ylim(medians.min() / 1.6, medians.max() * 2.5)  # or the bands would flatten them
    log_y(axes)


def summarise(result: Result) -> Table:
    snr = snr_column(result.rows)
    unit = "dB" if snr == "snr_db" else "ln N"
    header = ["quantity", snr, "label", "n", "trials", "censored"]
    lines = []
    growth = []
    for (quantity, level, label), rows in curves_of(result.rows).items():
        for row in rows:
            quantiles = [_quantile(row, name) for name in ("q10", "median", "q90")]
            lines.append([*(cell(row[name]) for name in header), *quantiles])
        exponent, low, high = exponent_columns(rows).values()
        if exponent is not None:
            sizes = column(uncensored(rows), "n")
            growth.append(
                f"{quantity}, {level:g} {unit}, {label}: the median grows as N^{exponent:.2f} "
                f"({low:.2f} to {high:.2f}) over N = {sizes.min():g} to {sizes.max():g}"
            )
    return Table(["time of", unit, *header[2:], "10%", "median", "90%"], lines, growth)


def _quantile(row: Row, name: str) -> str:
    low, high = row.get(f"{name}_low"), row.get(f"{name}_high")
    text = cell(row[name], digits_for(row[name], low, high) if low and high else 3)
    return f"> {text}" if row[f"{name}_is_bound"] else text
