"""The table that a comparison prints."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from mimo_gibbs.experiments.comparison.notes import hides_failures, is_widely_linear
from mimo_gibbs.report.result import PARTIAL_NOTE, Result, Row, ebn0_convention, grouped, snr_axis
from mimo_gibbs.report.table import Table, cell, decimals_for, interval, scientific
from mimo_gibbs.simulation.measurements.registry import METRICS

CURVES_OF_RATES = ("ber-vs-snr", "ber-vs-iter", "sweep")
AXIS_HEADERS = {"snr_db": "SNR (dB)", "ebn0_db": "Eb/N0 (dB)", "snr_ln_n": "SNR / ln N"}


def summarise(result: Result) -> Table:
    """A table of each curve's last iteration."""
    axis = snr_axis(result)
    metric = result.config.get("metric", "ber")
    places = {axis: AXIS_HEADERS[axis] if axis == "snr_ln_n" else "dB"}
    if varied := result.rows[0].get("varied"):
        places = {"value": varied.rpartition(".")[2]} | places
    times = result.seconds_per_vector or [None] * len(result.rows)
    last = {
        tuple(row[name] for name in (*places, "label")): (row, seconds)
        for row, seconds in zip(result.rows, times, strict=True)
    }
    header = [*places.values(), "detector", metric.upper(), "95% interval"]
    header += ["trials", "µs", "stopped by"]
    lines = []
    for key, (row, seconds) in last.items():
        time = cell(float(f"{seconds * 1e6:.2g}"), 7) if seconds else "-"
        reason = row["stopped_by"].replace("min_errors+rel_error", "both goals")
        place = [cell(part, digits=6) for part in key]
        lines.append([*place, *_estimate(row, metric), cell(row["trials"]), time, reason])
        for remark in _remarks(row):
            line = [""] * len(places) + remark
            lines.append(line + [""] * (len(header) - len(line)))
    notes = []
    if axis == "ebn0_db":
        notes.append(f"dB is {ebn0_convention(result.rows)}.")
    if _has_unequal_baseline(result.rows, places):
        notes.append(
            "A difference is taken on the trials of its own row, so it need not be that of two "
            "rows with other numbers of trials."
        )
    if any(seconds is None for _, seconds in last.values()):
        notes.append(
            "-: no time is known. An earlier release saved these counts, or other threads of your "
            "program were busy while a plug-in was timed."
        )
    return Table(header, lines, notes)


def _has_unequal_baseline(rows: list[Row], places: Iterable[str]) -> bool:
    has_excess = any(row.get("excess") is not None for row in rows)
    points = grouped(rows, *places).values()
    return has_excess and any(len(grouped(point, "trials")) > 1 for point in points)


def axis_of_points(result: Result) -> str:
    """The key that lists its SNRs, which in a sweep may be the varied one."""
    varied = result.rows[0].get("varied")
    return str(varied) if varied in AXIS_HEADERS else snr_axis(result)


def with_conventions(table: Table, result: Result) -> Table:
    """The table, with the notes that any table of this result needs."""
    footnotes = [*table.footnotes, *conventions(result.rows)]
    if PARTIAL_NOTE in result.notes:
        footnotes.append(PARTIAL_NOTE)
    return replace(table, footnotes=footnotes)


def conventions(rows: list[Row]) -> Iterator[str]:
    """What a reader could otherwise mistake."""
    fields = {row.get("field") for row in rows}
    if fields == {"real"}:
        yield "This is for a real channel."
    elif "real" in fields:
        yield "Some of this is for a real channel; see the column field."
    if labels := list(grouped(filter(is_widely_linear, rows), "label")):
        yield f"With a widely linear filter: {'; '.join(labels)}."


def _remarks(row: Row) -> Iterator[list[str]]:
    if row.get("gmi_best") is not None:
        yield [f"  with LLRs × {row['gmi_scale']:.2f}", f"{row['gmi_best']:.4f}"]
    if row.get("excess") is not None:
        yield ["  less the baseline", *_estimate(row, "excess")]


def _estimate(row: Row, name: str) -> list[str]:
    value, low, high = (row[name + ending] for ending in ("", "_low", "_high"))
    if name in METRICS and not METRICS[name].is_rate:
        decimals = decimals_for(low, high, least=3)
        return [f"{value:.{decimals + 1}f}", f"{low:.{decimals}f} to {high:.{decimals}f}"]
    is_unknown = name != "excess" and hides_failures(row)
    return ["unknown" if is_unknown else scientific(value, 3), interval(low, high)]
