"""Table I, and its figure."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import AXIS_NAMES, looks
from mimo_gibbs.report.table import Scientific, Table, scientific
from mimo_gibbs.support.arrays import Floats

_PAPER_MARKS = {"gibbs": ("o", "0.3"), "sphere": ("s", "0.8")}


def draw(result: Result) -> Figure:
    sizes, axis = grouped(result.rows, "rx", "tx"), snr_axis(result)
    canvas, look_of = Canvas(len(sizes)), looks(row["label"] for row in result.rows)
    for axes, ((rx, tx), of_size) in zip(canvas.panels, sizes.items(), strict=False):
        axes.set(title=f"{rx}×{tx}", xlabel=f"{AXIS_NAMES[axis]} (dB)")
        axes.set(ylabel="MACs per vector", yscale="log")
        for label, rows in grouped(of_size, "label").items():
            rows, look = sorted(rows, key=lambda row: row[axis]), look_of[label]
            x, macs, low, high = (column(rows, c) for c in (axis, "macs", "macs_low", "macs_high"))
            canvas.curve(axes, label, look, x, macs, (low, high))
            bound = column(rows, "macs_is_bound") > 0
            canvas.mark(axes, "lower bound", x[bound], macs[bound], marker=6, color=look.color)
            if any(row["paper_macs"] for row in rows):
                _mark_published(canvas, axes, x, rows)
    return canvas.finish()


def _mark_published(canvas: Canvas, axes: Axes, x: Floats, rows: Sequence[Row]) -> None:
    name, macs = rows[0]["detector"], column(rows, "paper_macs")
    marker, fill = _PAPER_MARKS[name]
    canvas.mark(axes, f"paper: {name.title()}", x, macs, marker=marker, color="0.3", mfc=fill)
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
            lines.append([size, label, *_cells(rows, axis, points, paper=False)])
            if any(row["paper_macs"] for row in rows):
                published[rows[0]["detector"]] = rows
        for name, rows in published.items():
            lines.append([size, f"Paper: {name.title()}", *_cells(rows, axis, points, paper=True)])
    config = result.config
    footnotes = [
        "Mean multiply-accumulates (MACs) per vector; ± is a 95% interval.",
        f"A sampler costs k × 2N²(|Ω| − 1) a chain, where k is the first iteration with BER ≤ "
        f"{config['ber_ratio']:g} × ML's + {config['ber_slack']:g} on the same vectors.",
        "A search counts its factorisations, any Gibbs run behind its radius, and at each node "
        "one MAC for each undecided symbol and two for each child.",
    ]
    if any(row["macs_is_bound"] for row in result.rows):
        footnotes.append("≥: the iterations or the node budget ran out first.")
    if any(row["alpha_fallback"] for row in result.rows):
        footnotes.append("√2: α+ does not exist at this SNR, so α = √2.")
    if any("genie" in row["label"] for row in result.rows):
        footnotes.append("The genie radius uses the sent vector, which no receiver has.")
    return Table(["N", "Method", *(f"{point:g} dB" for point in points)], lines, footnotes)


def _cells(rows: Sequence[Row], axis: str, points: Sequence[float], paper: bool) -> list[str]:
    at = {row[axis]: (_published if paper else _measured)(row) for row in rows}
    return [Scientific(at.get(point, "-")) for point in points]


def _published(row: Row) -> str:
    if row["paper_macs"] is None:
        return "-"
    value = scientific(row["paper_macs"], digits=3).replace("0e", "e")
    return f"≫ {value}" if row["paper_is_bound"] else value


def _measured(row: Row) -> str:
    if row["macs"] is None:
        return "not counted"
    text = "≥ " * row["macs_is_bound"] + scientific(row["macs"])
    if row["iterations"]:
        return f"{text} (k = {row['iterations']}{', √2' * row['alpha_fallback']})"
    spread = row["macs_high"] / row["macs"] - 1
    return f"{text} ± {spread:.0%}" if spread >= 0.005 else text
