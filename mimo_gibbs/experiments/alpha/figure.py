"""The figure and summary of `alpha`."""

import math

from matplotlib.axes import Axes

from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.look import DASHES, Look
from mimo_gibbs.report.result import Result, grouped, snr_axis
from mimo_gibbs.report.style import DETECTOR_LOOKS, axis_label
from mimo_gibbs.report.table import Table, cell
from mimo_gibbs.theory.temperature import threshold_snr

_MOST_LINES = 10
_ROOTS = {
    "alpha_plus": ("α+", DETECTOR_LOOKS["gibbs"]),
    "alpha_minus": ("α−", Look("#0072B2", "s")),
}
_HEADERS = {"n": "N", "snr_db": "SNR (dB)", "alpha_plus": "α+", "alpha_minus": "α−"}


def draw(result: Result, canvas: Canvas) -> None:
    (axes,) = canvas.add_panels(1)
    axis = snr_axis(result)
    sizes = grouped(result.rows, "n")
    curves = grouped(result.rows, "n", "source") if "source" in result.rows[0] else sizes
    for index, rows in enumerate(curves.values()):
        rows = sorted(rows, key=lambda row: row[axis])
        n = rows[0]["n"]
        snr = column(rows, axis)
        dash = DASHES[index % len(DASHES)]
        ending = f", N = {n} {rows[0].get('source', '')}".rstrip() if len(curves) > 1 else ""
        for root, (label, look) in _ROOTS.items():
            canvas.curve(
                axes, Name(label, ending), look._replace(linestyle=dash), snr, column(rows, root)
            )
        mark_threshold(canvas, axes, n, axis, with_value=True)
        axes.update_datalim([(snr[0], 1), (snr[-1], 1)])
    title = f"Roots of (19), N = {', '.join(map(str, list(sizes)[:6]))}"
    axes.set(title=title, xlabel=axis_label(axis, result.config), ylabel="α")
    axes.autoscale_view()
    if axes.get_ylim()[1] > 100:
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)


def mark_threshold(canvas: Canvas, axes: Axes, n: int, axis: str, with_value: bool = False) -> None:
    if axis == "snr_ln_n":
        canvas.vertical(axes, "SNR = 2 ln N", 2, linestyle=":")
        return
    decibels = 10 * math.log10(threshold_snr(n))
    meaning = "SNR = 2 ln N" + (f" = {decibels:.2f} dB" if with_value else "")
    canvas.vertical(axes, meaning, decibels, linestyle=":")


def summarise(result: Result) -> Table:
    """Evenly spread rows, at round SNRs if there are any."""
    rows = result.rows
    if len(rows) > _MOST_LINES:
        whole = [row for row in rows if row["snr_db"] == round(row["snr_db"])]
        rows = whole if len(whole) > 4 else rows
        rows = rows[:: math.ceil(len(rows) / _MOST_LINES)]
    rest = [f"The CSV file has all {len(result.rows):,} rows."] if rows != result.rows else []
    lines = [[cell(row[name], 5) for name in _HEADERS] for row in rows]
    return Table(list(_HEADERS.values()), lines, rest)
