"""Table I, and its figure."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import AXIS_NAMES, looks
from mimo_gibbs.report.table import Scientific, Table, scientific
from mimo_gibbs.report.view import View

_PAPER_MARKS = {"gibbs": (-1, "0.3"), "sphere": (1, "white")}  # the side and the fill
_STATED, _AS_RUN = (
    ("macs", "macs_low", "macs_high"),
    ("counted_macs", "counted_low", "counted_high"),
)


def draw(result: Result, view: View) -> Figure:
    """Each curve is moved a little sideways, so that equal costs do not hide each other."""
    sizes, axis = grouped(result.rows, "rx", "tx"), snr_axis(result)
    canvas, look_of = Canvas(len(sizes), view), looks(row["label"] for row in result.rows)
    points = sorted(grouped(result.rows, axis))
    step = min(np.diff(points), default=1) / max(4 * len(look_of), 20)
    outermost = step * (len(look_of) + 1) / 2
    for axes, ((rx, tx), of_size) in zip(canvas.panels, sizes.items(), strict=False):
        axes.set(
            title=f"{rx}×{tx}",
            xlabel=f"{AXIS_NAMES[axis]} (dB), points spread sideways",
            xticks=points[:: len(points) // 9 + 1],
        )
        axes.set(ylabel="MACs per vector", yscale="log")
        for place, (label, rows) in enumerate(grouped(of_size, "label").items(), start=1):
            rows, look = sorted(rows, key=lambda row: row[axis]), look_of[label]
            x = column(rows, axis) + place * step - outermost
            bound = column(rows, "macs_is_bound") > 0
            for ending, dash, (value, low, high) in _ways_of_counting(rows):
                macs = column(rows, value)
                interval = column(rows, low), np.fmax(column(rows, high), macs)
                canvas.curve(
                    axes,
                    label + ending,
                    look._replace(linestyle=dash or look.linestyle),
                    x,
                    macs,
                    interval,
                )
                canvas.mark(axes, "lower bound", x[bound], macs[bound], marker=6, color=look.color)
            if any(row["paper_macs"] for row in rows):
                _mark_published(canvas, axes, rows, axis, outermost)
    return canvas.finish()


def _ways_of_counting(rows: Sequence[Row]) -> list[tuple[str, str, tuple[str, ...]]]:
    if rows[0]["iterations"] and any(row.get("counted_macs") for row in rows):
        return [(", by formula", ":", _STATED), (", as run", "-", _AS_RUN)]
    return [("", "", _STATED)]


def _mark_published(
    canvas: Canvas, axes: Axes, rows: Sequence[Row], axis: str, shift: float
) -> None:
    name, macs = rows[0]["detector"], column(rows, "paper_macs")
    side, fill = _PAPER_MARKS[name]
    x = column(rows, axis) + side * shift
    canvas.mark(axes, f"paper: {name.title()}", x, macs, marker="D", color="0.3", mfc=fill)
    bound = column(rows, "paper_is_bound") > 0
    canvas.mark(axes, "lower bound", x[bound], macs[bound] * 1.3, marker=6, color="0.3")


def summarise(result: Result) -> Table:
    axis = snr_axis(result)
    points = list(grouped(result.rows, axis))
    lines = []
    for (rx, tx), of_size in grouped(result.rows, "rx", "tx").items():
        size = str(tx) if rx == tx else f"{rx}×{tx}"
        published: dict[str, list[Row]] = {}
        for label, rows in grouped(of_size, "label").items():
            for ending, _, columns in _ways_of_counting(rows):
                lines.append(
                    [size, label + ending, *_cells(rows, axis, points, partial(_measured, columns))]
                )
            if any(row["paper_macs"] for row in rows):
                published[rows[0]["detector"]] = rows
        for name, rows in published.items():
            lines.append([size, f"Paper: {name.title()}", *_cells(rows, axis, points, _published)])
    config = result.config
    footnotes = [
        "Mean multiply-accumulates (MACs) per vector. ± and brackets give a 95% interval.",
        f"k is the first iteration with BER ≤ {config['ber_ratio']:g} × ML's + "
        f"{config['ber_slack']:g} on the same vectors.",
        "By the paper's formula a sampler costs k × 2N²(|Ω| − 1) a chain. As run, it is counted as "
        "a search is: HᵀH, the start, and on ±1 symbols 2 MACs an update and N a flip.",
        "A search counts its factorisations, any Gibbs run behind its radius, and at each node "
        "one MAC for each undecided symbol and two for each child.",
    ]
    if any(row["macs_is_bound"] for row in result.rows):
        footnotes.append("≥: the iterations or the node budget ran out first.")
    if any(row["alpha_fallback"] for row in result.rows):
        footnotes.append("√2: α+ does not exist at this SNR, so α = √2.")
    for row in result.rows:
        if row.get("needs_slack"):
            ratio = (
                f"{row['ber'] / row['ml_ber']:.1f} times ML's" if row["ml_ber"] else "above ML's 0"
            )
            footnotes.append(
                f"†: at N = {row['n']}, {row[axis]:g} dB only the slack lets this pass; the BER is "
                f"{ratio}."
            )
    if any("genie" in row["label"] for row in result.rows):
        footnotes.append("The genie radius uses the sent vector, which no receiver has.")
    return Table(["N", "Method", *(f"{point:g} dB" for point in points)], lines, footnotes)


def _cells(
    rows: Sequence[Row], axis: str, points: Sequence[float], describe: Callable[[Row], str]
) -> list[str]:
    at = {row[axis]: describe(row) for row in rows}
    return [Scientific(at.get(point, "-")) for point in points]


def _published(row: Row) -> str:
    if row["paper_macs"] is None:
        return "-"
    value = scientific(row["paper_macs"], digits=3).replace("0e", "e")
    return f"≫ {value}" if row["paper_is_bound"] else value


def _measured(columns: tuple[str, ...], row: Row) -> str:
    macs, low, high = (row.get(name) for name in columns)
    if macs is None or low is None:
        return "not counted"
    text = "≥ " * row["macs_is_bound"] + scientific(macs)
    if not row["iterations"]:
        return f"{text} ± {spread:.0%}" if high and (spread := high / macs - 1) >= 0.005 else text
    marks = ", √2" * row["alpha_fallback"] + ", †" * row.get("needs_slack", 0)
    interval = f"({scientific(low)} to {scientific(high)})" if high else f"(from {scientific(low)})"
    return f"{text} {interval}" + f", k = {row['iterations']}{marks}" * (columns == _STATED)
