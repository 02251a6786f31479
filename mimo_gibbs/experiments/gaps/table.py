"""What `compare` prints and writes."""

import math

import numpy as np

from mimo_gibbs.experiments.gaps.crossing import Crossing
from mimo_gibbs.experiments.gaps.reaches import AXIS_TITLES, Gaps
from mimo_gibbs.report.result import Row
from mimo_gibbs.report.table import Scientific, Table, cell, decimals_for


def gap_rows(found: Gaps) -> list[Row]:
    keys = _varied_keys(found)
    has_antenna_ebn0 = any(reach.ebn0_at for reach in found.reaches)
    rows = []
    for reach, gap in zip(found.reaches, found.gaps, strict=True):
        on_axis = np.array(reach.at[:3])
        snr = on_axis if found.axis == "snr_db" else on_axis - reach.ebn0_less_snr
        ebn0 = on_axis if found.axis == "ebn0_db" else on_axis + reach.ebn0_less_snr
        numbers = {
            "snr_db": snr[0],
            "gap_db": gap.value,
            "gap_low": gap.low,
            "gap_high": gap.high,
            "snr_low": snr[1],
            "snr_high": snr[2],
            "ebn0_db": ebn0[0],
            "ebn0_low": ebn0[1],
            "ebn0_high": ebn0[2],
        }
        row: Row = {"label": reach.label}
        for name, number in numbers.items():
            row[name] = None if math.isnan(number) else round(float(number), 4)
        if keys:
            row["value"] = reach.case.value
        if len(keys) > 1:
            row["varied"] = reach.case.key
        if has_antenna_ebn0:
            row["ebn0_at"] = None if math.isnan(reach.ebn0_less_snr) else reach.ebn0_at or "array"
        rows.append(row)
    return rows


def gap_table(found: Gaps) -> Table:
    header = ["detector", f"{AXIS_TITLES[found.axis]} (dB)", "95% interval"]
    lines = [[reach.label, *_cells(reach.at)] for reach in found.reaches]
    if not all(math.isnan(gap.value) for gap in found.gaps):
        header += ["gap (dB)", "95% interval"]
        lines = [line + _cells(gap) for line, gap in zip(lines, found.gaps, strict=True)]
    notes = found.notes.copy()
    if any(math.isnan(reach.at.value) for reach in found.reaches):
        notes.append(
            "-: no two points with errors enclose this rate, and it is never extrapolated."
        )
    if any("?" in text for line in lines for text in line[1:]):
        notes.append("?: this limit lies beyond the points that were run.")
    notes += _advice(found)
    keys = _varied_keys(found)
    if keys:
        header.insert(0, min(keys).rpartition(".")[2] if len(keys) == 1 else "value")
        for (key, value), line in zip((reach.case for reach in found.reaches), lines, strict=True):
            line.insert(0, f"{key} = {cell(value)}" if key and len(keys) > 1 else cell(value))
    return Table(header, lines, notes)


def _varied_keys(found: Gaps) -> set[str]:
    return {reach.case.key for reach in found.reaches if reach.case.key}


def _cells(at: Crossing) -> list[str]:
    if math.isnan(at.value):
        return ["-", "-"]
    form = f"z.{decimals_for(at.low, at.high, least=2)}f"
    low, high = ("?" if math.isnan(end) else format(end, form) for end in (at.low, at.high))
    return [Scientific(format(at.value, form)), Scientific(f"{low} to {high}")]


def _advice(found: Gaps) -> list[str]:
    wanting: dict[tuple[str, ...], list[str]] = {}
    for reach in found.reaches:
        if reach.cures:
            wanting.setdefault(reach.cures, []).append(reach.label)
    return [
        f"To narrow the interval of {'; '.join(dict.fromkeys(labels))}: {', and '.join(cures)}."
        for cures, labels in wanting.items()
    ]
