"""Table I: our costs beside the paper's."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.table import Scientific, Table, digits_for, estimate, scientific

_GIBBS_SAMPLERS = ("gibbs", "tempering", "mixed-gibbs")


class Counting(NamedTuple):
    """One way to count a detector's work, and the columns that hold it."""

    ending: str  # of the label
    value: str = "macs"
    low: str = "macs_low"
    high: str = "macs_high"


BY_FORMULA = Counting(", by formula")
AS_RUN = Counting(", as run", "counted_macs", "counted_low", "counted_high")


def has_formula(row: Row) -> bool:
    """Whether the paper's formula applies. Up to release 1.3.0, no column said so."""
    return row.get("macs_kind") == "paper" or row["detector"] in _GIBBS_SAMPLERS


def ways_of_counting(rows: Sequence[Row]) -> list[Counting]:
    if has_formula(rows[0]) and any(row.get("counted_macs") for row in rows):
        return [BY_FORMULA, AS_RUN]
    return [Counting("")]


def summarise(result: Result) -> Table:
    axis = snr_axis(result)
    points = list(grouped(result.rows, axis))

    def cells(rows: Sequence[Row], describe: Callable[[Row], str]) -> list[str]:
        at = {row[axis]: describe(row) for row in rows}
        return [Scientific(at.get(point, "-")) for point in points]

    lines: list[list[str]] = []
    rules = []
    times = result.seconds_per_vector or [None] * len(result.rows)
    timed = (row | {"seconds": time} for row, time in zip(result.rows, times, strict=True))
    for (rx, tx), of_size in grouped(timed, "rx", "tx").items():
        size = str(tx) if rx == tx else f"{rx}×{tx}"
        rules.append(len(lines))
        published: dict[str, list[Row]] = {}
        for label, rows in grouped(of_size, "label").items():
            for way in ways_of_counting(rows):
                lines.append([size, label + way.ending, *cells(rows, partial(_measured, way))])
            if rows[0]["iterations"] and not has_formula(rows[0]):
                lines.append([size, f"{label}, time", *cells(rows, _time)])
            if any(row["paper_macs"] for row in rows):
                published[rows[0]["detector"]] = rows
        for name, rows in published.items():
            lines.append([size, f"Paper: {name.title()}", *cells(rows, _published)])
    unit = _unit(result)
    header = ["N", "Method", *(f"{point:g} {unit}" for point in points)]
    return Table(header, lines, list(_footnotes(result)), rules)


def _unit(result: Result) -> str:
    return "ln N" if snr_axis(result) == "snr_ln_n" else "dB"


def _footnotes(result: Result) -> Iterator[str]:
    config = result.config
    rows = result.rows
    yield "Mean multiply-accumulates (MACs) per vector. ± and brackets give a 95% interval."
    yield (
        f"k is the first iteration with BER ≤ {config['ber_ratio']:g} × ML's + "
        f"{config['ber_slack']:g} on the same vectors."
    )
    yield (
        "By the paper's formula a sampler costs k × 2N²(|Ω| − 1) a chain. As run, it is counted as "
        "a search is: HᵀH, the start, and on ±1 symbols 2 MACs an update and N a flip."
    )
    yield (
        "A search counts its factorisations, any Gibbs run behind its radius, and at each node "
        "one MAC for each undecided symbol and two for each child."
    )
    if any(row["macs_is_bound"] for row in rows):
        yield "≥: it did not reach ML's BER, or its node budget ran out first."
    if any(row["alpha_fallback"] for row in rows):
        yield "√2: α+ does not exist at this SNR, so α = √2."
    for row in (row for row in rows if row.get("needs_slack")):
        ratio = f"{row['ber'] / row['ml_ber']:.1f} times ML's" if row["ml_ber"] else "above ML's 0"
        place = f"N = {row['n']}, {row[snr_axis(result)]:g} {_unit(result)}"
        yield f"†: at {place} only the slack lets this pass; the BER is {ratio}."
    searches = (entry for entry in config["detectors"] if entry["name"] == "sphere")
    if any(entry["radius"] == "genie" for entry in searches):
        yield "The genie radius uses the sent vector, which no receiver has."


def _time(row: Row) -> str:
    return f"{scientific(row['seconds'] * 1e6)} µs" if row["seconds"] else "-"


def _published(row: Row) -> str:
    if row["paper_macs"] is None:
        return "-"
    value = scientific(row["paper_macs"], digits=3).replace("0e", "e")
    return f"≫ {value}" if row["paper_is_bound"] else value


def _digits(macs: float, low: float, high: float | None) -> int:
    """Those that the interval bears out, up to the three of the paper's table."""
    if high is None:
        return 2
    return min(digits_for(macs, low, high), 3) if low < high else 3


def _measured(way: Counting, row: Row) -> str:
    macs = row.get(way.value)
    low = row.get(way.low)
    high = row.get(way.high)
    if macs is None or low is None:
        sign = "≥" if row["macs_is_bound"] else "="
        return f"not counted, k {sign} {row['iterations']}" if row["iterations"] else "not counted"
    sign = "≥ " if row["macs_is_bound"] else ""
    if not row["iterations"]:
        spread = high / macs - 1 if high else 0
        text = sign + scientific(macs, _digits(macs, low, high))
        return f"{text} ± {spread:.0%}" if spread >= 0.005 else text
    if high:
        text = sign + estimate(macs, low, high)
    else:
        text = f"{sign}{scientific(macs)} (from {scientific(low)})"
    if way == AS_RUN:
        return text
    marks = [
        mark for name, mark in (("alpha_fallback", "√2"), ("needs_slack", "†")) if row.get(name)
    ]
    return ", ".join([text, f"k = {row['iterations']}", *marks])
