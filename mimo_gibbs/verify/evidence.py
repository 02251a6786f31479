"""Intervals so wide that all of one run hold together, except at the false-alarm rate.

A check fails only if its claim is false for every value inside them.
"""

import csv
from collections.abc import Iterable
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mimo_gibbs.report.result import Row
from mimo_gibbs.report.table import Table
from mimo_gibbs.simulation.statistics.intervals import CONFIDENCE, Bursts
from mimo_gibbs.support.errors import InputError

FALSE_ALARM_RATE = 1e-4
MOST_INTERVALS = 20_000
_MISS_RATE = FALSE_ALARM_RATE / MOST_INTERVALS  # Bonferroni
STANDARD_ERRORS = -NormalDist().inv_cdf(_MISS_RATE / 2)


class Verdict(NamedTuple):
    claim: str
    expected: str
    measured: str
    holds: bool


class Interval(NamedTuple):
    low: float
    high: float

    def overlaps(self, other: "Interval") -> bool:
        return self.low <= other.high and other.low <= self.high


def ber_interval(row: Row) -> Interval:
    trials = int(row["trials"])
    bits = int(row["bits"] // row["trials"])
    squares = (row["ber_se"] ** 2 * (trials - 1) + row["ber"] ** 2) * trials * bits**2
    sums = np.array([row["bit_errors"], round(squares), row["vector_errors"]], float)
    ber = Bursts(trials, bits, *sums).rate(confidence=1 - _MISS_RATE)
    return Interval(float(ber.low), float(ber.high))


def widened(row: Row, name: str) -> Interval:
    """An interval widened from the upper end of the 95% one, as if the estimate were normal."""
    reach = (
        (row[f"{name}_high"] - row[name])
        * STANDARD_ERRORS
        / NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    )
    return Interval(row[name] - reach, row[name] + reach)


def read_rows(path: Path, required: Iterable[str]) -> list[Row]:
    """The rows of one of our CSV files."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.DictReader(file, restval="")
            if missing := [name for name in required if name not in (rows.fieldnames or ())]:
                raise InputError(
                    f"{path}, line 1: no column '{missing[0]}'; use the file as a run wrote it"
                )
            return [{key: _value(text) for key, text in row.items() if key} for row in rows]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{path}: not a CSV file in UTF-8: {error}") from None


def _value(text: str) -> float | str | None:
    try:
        return float(text)
    except ValueError:
        return text or None


def report(verdicts: Iterable[Verdict]) -> Table:
    lines = [[*verdict[:3], "pass" if verdict.holds else "FAIL"] for verdict in verdicts]
    note = (
        f"Tolerances follow from the sampling error, at a false-alarm rate of {FALSE_ALARM_RATE}."
    )
    return Table(["claim", "expected", "measured", "verdict"], lines, [note])
