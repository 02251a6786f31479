"""The SNR at which each curve reaches a rate, and how far that is from another curve's.

The logarithm of the rate is interpolated between the two points around the target, and never
extrapolated. An interval holds every SNR at which the interpolated 95% band holds the target. That
band is widened by how much the curve's bend could matter.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mimo_gibbs.experiments.comparison.notes import hides_failures
from mimo_gibbs.report.result import PARTIAL_NOTE, Result, Row, grouped
from mimo_gibbs.report.table import Table, cell
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import InputError, unknown

_STEPS = 2000  # between two points


class Crossing(NamedTuple):
    """In dB; NaN for what lies outside the points."""

    value: float
    low: float
    high: float


def gap_rows(result: Result, target: float, against: str | None, metric: str | None) -> list[Row]:
    if "ber" not in result.rows[0] or result.experiment not in (
        "ber-vs-snr",
        "ber-vs-iter",
        "sweep",
    ):
        raise InputError(
            f"this is a result of {result.experiment}; compare takes one of ber-vs-snr, "
            "ber-vs-iter or sweep"
        )
    metric, rows = metric or result.config.get("metric", "ber"), []
    if all(row.get(metric) is None for row in result.rows):
        raise InputError(f"this result has no {metric}")
    cases = (
        grouped(result.rows, "value")
        if "value" in result.rows[0] and result.rows[0]["varied"] not in ("snr_db", "ebn0_db")
        else {None: result.rows}
    )
    for value, of_case in cases.items():
        curves = grouped(of_case, "label")
        found = {label: crossing(curve, metric, target) for label, curve in curves.items()}
        reference = _label_of(against, curves) if against else None
        for label, own in found.items():
            gap = Crossing(math.nan, math.nan, math.nan)
            if reference:
                gap = (
                    _less(own, found[reference])
                    if label != reference
                    else Crossing(*[0 * own.value] * 3)
                )
            offset = curves[label][0]["ebn0_db"] - curves[label][0]["snr_db"]
            numbers = {
                "snr_db": own.value,
                "gap_db": gap.value,
                "gap_low": gap.low,
                "gap_high": gap.high,
            }
            numbers |= {"snr_low": own.low, "snr_high": own.high, "ebn0_db": own.value + offset}
            cells = {
                name: None if math.isnan(x) else round(x, 4) + 0.0 for name, x in numbers.items()
            }
            rows.append({"label": label} | cells | ({} if value is None else {"value": value}))
    return rows


def _label_of(name: str, curves: Mapping[str, list[Row]]) -> str:
    found = (
        [name]
        if name in curves
        else [label for label, rows in curves.items() if rows[0]["detector"] == name.lower()]
    )
    if len(found) > 1:
        raise InputError(f"--against {name}: give one of the labels {', '.join(map(repr, found))}")
    if not found:
        raise InputError(f"--against: {unknown('detector', name, curves)}")
    return found[0]


def _less(one: Crossing, other: Crossing) -> Crossing:
    """As if the two were independent. They share their vectors, so this errs on the wide side."""
    gap = one.value - other.value
    below = math.hypot(one.value - one.low, other.high - other.value)
    return Crossing(
        gap, gap - below, gap + math.hypot(one.high - one.value, other.value - other.low)
    )


def crossing(curve: Sequence[Row], metric: str, target: float) -> Crossing:
    """Where the rate first falls to the target. For `gmi`, where it first rises to it."""
    last = {row["snr_db"]: row for row in curve if row.get(metric) is not None}  # of the iterations
    points = [last[snr] for snr in sorted(last)]
    x = np.array(sorted(last), float)
    rates, lows, highs = (
        np.array([row[metric + end] for row in points], float) for end in ("", "_low", "_high")
    )
    if metric == "gmi":
        rates, lows, highs, target = 1 - rates, 1 - highs, 1 - lows, 1 - target
    rates[[hides_failures(row) for row in points]] = 0
    falls = np.flatnonzero((rates[:-1] >= target) & (rates[1:] <= target) & (rates[1:] > 0))
    if not len(falls):
        return Crossing(math.nan, math.nan, math.nan)
    i = falls[0]
    drop = math.log(rates[i] / rates[i + 1])
    value = x[i] + (x[i + 1] - x[i]) * (math.log(rates[i] / target) / drop if drop else 0)

    grid, low, high = _band(x, rates, lows, highs)
    holds = np.flatnonzero((low <= math.log(target)) & (math.log(target) <= high))
    first, final = holds.min(initial=len(grid) - 1), holds.max(initial=0)
    return Crossing(
        float(value),
        min(grid[first - 1], value) if first else math.nan,
        max(grid[final + 1], value) if final < len(grid) - 1 else math.nan,
    )


def _band(x: Floats, rates: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats, Floats]:
    """On a fine grid, the limits of the logarithm of the rate. One of 0 has no lower limit."""
    logs = np.log(np.where(rates > 0, rates, highs))
    down, up = logs - np.log(np.maximum(lows, 1e-300)), np.log(highs) - logs
    slopes, steps = np.diff(logs) / np.diff(x), np.diff(x)
    bends = np.diff(slopes) / (x[2:] - x[:-2]) * (rates[:-2] * rates[1:-1] * rates[2:] > 0)
    share = np.linspace(0, 1, _STEPS)
    pieces = []
    for i, step in enumerate(steps):
        line = logs[i] + share * (logs[i + 1] - logs[i])
        sags = np.r_[0, bends[max(i - 1, 0) : i + 1]][:, None] * step**2 * share * (share - 1)
        below, above = (
            np.hypot((1 - share) * reach[i], share * reach[i + 1]) for reach in (down, up)
        )
        pieces.append(
            (x[i] + share * step, line - below + sags.min(axis=0), line + above + sags.max(axis=0))
        )
    grid, low, high = np.concatenate(pieces, axis=1)
    return grid, low, high


def gap_table(rows: Sequence[Row], result: Result) -> Table:
    def shown(row: Row, value: str, low: str, high: str) -> list[str]:
        ends = ("?" if row[name] is None else f"{row[name]:z.2f}" for name in (low, high))
        return ["-", "-"] if row[value] is None else [f"{row[value]:z.2f}", " to ".join(ends)]

    cases = ["value"] * ("value" in rows[0])
    lines = [
        [
            *(cell(row[name]) for name in (*cases, "label")),
            *shown(row, "snr_db", "snr_low", "snr_high"),
            *shown(row, "gap_db", "gap_low", "gap_high"),
        ]
        for row in rows
    ]
    notes = [note for note in result.notes if note == PARTIAL_NOTE or "not exact ML" in note]
    if any(row["snr_db"] is None for row in rows):
        notes.append(
            "-: no two points with errors enclose this rate, and it is never extrapolated."
        )
    if any("?" in text for line in lines for text in line[-3:]):
        notes.append("?: this limit lies beyond the points that were run.")
    return Table(
        [*cases, "detector", "SNR (dB)", "95% interval", "gap (dB)", "95% interval"], lines, notes
    )
