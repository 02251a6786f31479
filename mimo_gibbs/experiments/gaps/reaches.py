"""The SNR at which each curve reaches a rate, and how far that is from another curve's."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.experiments.comparison.notes import hides_failures
from mimo_gibbs.experiments.gaps.crossing import Crossing, Curve, crossing
from mimo_gibbs.readers.curves.layouts import Wanted
from mimo_gibbs.readers.curves.overlays import Overlay, ReadCurve, read_overlays
from mimo_gibbs.report.result import PARTIAL_NOTE, Result, Row, grouped, is_of_real_system, snr_axis
from mimo_gibbs.simulation.measurements.registry import METRICS
from mimo_gibbs.support.errors import InputError, unknown

_COMPARABLE = ("ber-vs-snr", "ber-vs-iter", "sweep")
AXIS_TITLES = {"snr_db": "SNR", "ebn0_db": "Eb/N0"}


class Reach(NamedTuple):
    """Where one curve reaches the target, on the axis of the comparison."""

    label: str
    detector: str
    value: object  # of the varied key, or None
    at: Crossing
    ebn0_less_snr: float


class Gaps(NamedTuple):
    axis: str
    reaches: list[Reach]
    gaps: list[Crossing]
    notes: list[str]


class Question(NamedTuple):
    target: float
    against: str | None = None
    metric: str | None = None  # by default that of the first result
    overlays: tuple[Overlay, ...] = ()


def find_gaps(results: Mapping[str, Result], question: Question) -> Gaps:
    """`results` are by the names of their files. The first sets the axis."""
    first = next(iter(results.values()))
    metric = question.metric or first.config.get("metric", "ber")
    axis = snr_axis(first)
    reaches = []
    notes = []
    for name, result in results.items():
        _check_comparable(name, result, metric)
        for reach in _reaches(result.rows, axis, metric, question.target):
            label = f"{reach.label} ({name})" if len(results) > 1 else reach.label
            reaches.append(reach._replace(label=label))
        notes += [note for note in result.notes if note == PARTIAL_NOTE or "not exact ML" in note]
    rows = (row for result in results.values() for row in result.rows)
    is_real = bool(question.overlays) and any(map(is_of_real_system, rows))
    for curve in read_overlays(question.overlays, Wanted(axis, metric, is_real)):
        reaches.append(_published_reach(curve, metric, question.target))
        notes.append(f"{curve.origin}. Its interval allows for its shape, but not for its errors.")
    gaps = [_gap(reach, reaches, question.against) for reach in reaches]
    return Gaps(axis, reaches, gaps, list(dict.fromkeys(notes)))


def _check_comparable(name: str, result: Result, metric: str) -> None:
    if "ber" not in result.rows[0] or result.experiment not in _COMPARABLE:
        raise InputError(
            f"{name} is a result of {result.experiment}; compare takes one of ber-vs-snr, "
            "ber-vs-iter or sweep"
        )
    if all(row.get(metric) is None for row in result.rows):
        raise InputError(f"{name} has no {metric}")


def _published_reach(curve: ReadCurve, metric: str, target: float) -> Reach:
    """Points of 0 are left out, since nothing says how many trials they had."""
    x, first_at_each = np.unique(curve.points[:, 0], return_index=True)
    shortfall = _shortfall(curve.points[first_at_each, 1], metric)
    rate = shortfall[shortfall > 0]
    at = crossing(Curve(x[shortfall > 0], rate, rate, rate), _shortfall(target, metric))
    return Reach(curve.label, "", None, at, math.nan)


def _shortfall(value: Any, metric: str) -> Any:
    """A metric that rises is judged by what it still lacks."""
    return value if METRICS[metric].is_rate else METRICS[metric].perfect - value


def _reaches(rows: Sequence[Row], axis: str, metric: str, target: float) -> list[Reach]:
    by_curve: dict[tuple[object, str], list[Row]] = {}
    for row in rows:
        is_case = row.get("varied") not in (None, *AXIS_TITLES)
        by_curve.setdefault((row["value"] if is_case else None, row["label"]), []).append(row)

    reaches = []
    for (value, label), own in by_curve.items():
        at = crossing_of(own, metric, target, axis)
        offset = own[0]["ebn0_db"] - own[0]["snr_db"]
        reaches.append(Reach(label, own[0]["detector"], value, at, offset))
    return reaches


def crossing_of(rows: Sequence[Row], metric: str, target: float, axis: str = "snr_db") -> Crossing:
    """Of a curve's last iteration."""
    measured = grouped((row for row in rows if row.get(metric) is not None), axis)
    x = sorted(measured)
    points = [measured[place][-1] for place in x]
    rate, *limits = (
        _shortfall(np.array([row[metric + ending] for row in points], float), metric)
        for ending in ("", "_low", "_high")
    )
    low, high = np.sort(limits, axis=0)
    rate[[hides_failures(row) for row in points]] = 0
    return crossing(Curve(np.array(x, float), rate, low, high), _shortfall(target, metric))


def _gap(reach: Reach, reaches: Sequence[Reach], against: str | None) -> Crossing:
    """As if the two curves were independent. If they share vectors, this errs on the wide side."""
    if not against:
        return Crossing()
    candidates = _named(against, reaches)
    alike = [other for other in candidates if other.value == reach.value]
    if len(alike or candidates) > 1:
        if not alike:
            return Crossing()  # it has one for each value of a key that this curve does not vary
        labels = ", ".join(repr(other.label) for other in alike)
        raise InputError(f"--against {against}: give one of the labels {labels}")
    (reference,) = alike or candidates
    own = reach.at
    other = reference.at
    if reference is reach:
        zero = 0 * own.value
        return Crossing(zero, zero, zero)
    gap = own.value - other.value
    if own.wanted or other.wanted:  # a doubt about the shape is no random error, so it adds up
        return Crossing(gap, own.low - other.high, own.high - other.low)
    below = math.hypot(own.value - own.low, other.high - other.value)
    above = math.hypot(own.high - own.value, other.value - other.low)
    return Crossing(gap, gap - below, gap + above)


def _named(name: str, reaches: Sequence[Reach]) -> list[Reach]:
    """By the label, with or without its file; or else by the detector."""
    tests: list[Callable[[Reach], bool]] = [
        lambda reach: reach.label == name,
        lambda reach: reach.label.rpartition(" (")[0] == name,
        lambda reach: reach.detector.lower() == name.lower(),
    ]
    for test in tests:
        if found := list(filter(test, reaches)):
            return found
    known = dict.fromkeys(reach.label for reach in reaches)
    raise InputError(f"--against: {unknown('detector', name, known)}")
