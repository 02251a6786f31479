"""Table I, and its figure."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.result import Result, Row, grouped
from mimo_gibbs.report.style import looks
from mimo_gibbs.report.table import Scientific, Table, scientific


def draw(result: Result) -> Figure:
    sizes = grouped(result.rows, "rx", "tx")
    canvas, look_of = Canvas(len(sizes)), looks(row["label"] for row in result.rows)
    for axes, ((rx, tx), of_size) in zip(canvas.panels, sizes.items(), strict=False):
        axes.set(title=f"{rx}×{tx}", xlabel="SNR (dB)", ylabel="MACs per vector", yscale="log")
        for label, rows in grouped(of_size, "label").items():
            rows, look = sorted(rows, key=lambda row: row["snr_db"]), look_of[label]
            snr, macs, paper = (column(rows, name) for name in ("snr_db", "macs", "paper_macs"))
            interval = column(rows, "macs_low"), column(rows, "macs_high")
            canvas.curve(axes, label, look, snr, macs, interval)
            bound = column(rows, "macs_is_bound") > 0
            canvas.mark(axes, "lower bound", snr[bound], macs[bound], marker=6, color=look.color)
            if rows[0]["paper_macs"] or rows[-1]["paper_macs"]:
                is_gibbs = rows[0]["detector"] == "gibbs"
                style = {
                    "marker": "o" if is_gibbs else "s",
                    "color": "0.3",
                    "markerfacecolor": "0.3" if is_gibbs else "0.8",
                }
                canvas.mark(
                    axes, f"paper: {'Gibbs' if is_gibbs else 'sphere'}", snr, paper, **style
                )
                bound = column(rows, "paper_is_bound") > 0
                canvas.mark(
                    axes, "lower bound", snr[bound], paper[bound] * 1.3, marker=6, color="0.3"
                )
    return canvas.finish()


def summarise(result: Result) -> Table:
    axis = "ebn0_db" if "ebn0_db" in result.config else "snr_db"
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
