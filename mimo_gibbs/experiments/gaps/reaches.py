"""The SNR at which each curve reaches a rate, and how far that is from another curve's."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.experiments.comparison.notes import about_searches, hides_failures
from mimo_gibbs.experiments.comparison.summary import AXIS_HEADERS, CURVES_OF_RATES
from mimo_gibbs.experiments.gaps.advice import cures
from mimo_gibbs.experiments.gaps.crossing import Crossing, Curve, crossing
from mimo_gibbs.readers.curves.layouts import Wanted
from mimo_gibbs.readers.curves.overlays import Overlay, ReadCurve, read_overlays
from mimo_gibbs.report.result import (
    PARTIAL_NOTE,
    Result,
    Row,
    ebn0_convention,
    grouped,
    is_of_real_system,
    snr_axis,
)
from mimo_gibbs.report.table import name_in_case
from mimo_gibbs.simulation.measurements.registry import METRICS
from mimo_gibbs.support.errors import InputError, unknown

AXIS_TITLES = {"snr_db": "SNR", "ebn0_db": "Eb/N0"}


class VariedValue(NamedTuple):
    """A varied key and its value. Both are None for a curve of a run without `vary`."""

    key: str | None = None
    value: object = None


class Reach(NamedTuple):
    """Where one curve reaches the target, on the axis of the comparison."""

    own_label: str
    detector: str
    case: VariedValue
    at: Crossing
    ebn0_less_snr: float
    ebn0_at: str | None = None  # unless it is the default
    source: str | None = None  # where curves of several sources must be told apart
    cures: tuple[str, ...] = ()  # what would narrow its interval

    @property
    def label(self) -> str:
        return f"{self.own_label} ({self.source})" if self.source else self.own_label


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
    """Where each curve reaches the rate.

    `results` are by the names of their files. The first sets the axis.
    """
    first = next(iter(results.values()))
    metric = question.metric or first.config.get("metric", "ber")
    axis = "ebn0_db" if snr_axis(first) == "ebn0_db" else "snr_db"  # a gap is in dB
    reaches = []
    notes = []
    for name, result in results.items():
        _check_comparable(name, result, metric)
        for reach in _reaches(result, axis, metric, question.target):
            reaches.append(reach._replace(source=name) if len(results) > 1 else reach)
        if PARTIAL_NOTE in result.notes:
            notes.append(PARTIAL_NOTE)
        if len(grouped(result.rows, "snr_db")) == 1:
            notes.append(f"{name} has only one SNR, and a crossing needs several.")
        notes += about_searches(result.rows, result.config)
        if result.config.get("metric", "ber") != metric and not question.metric:
            notes.append(f"The rate is the {metric} of every curve, also in {name}; see --metric.")
    rows = [row for result in results.values() for row in result.rows]
    if axis == "ebn0_db":
        notes.append(f"Every curve is taken to be against {ebn0_convention(rows)}.")
    is_real = bool(question.overlays) and any(map(is_of_real_system, rows))
    for curve in read_overlays(question.overlays, Wanted(axis, metric, is_real)):
        reach = _published_reach(curve, metric, question.target)
        is_taken = any(other.label == reach.label for other in reaches)
        reaches.append(reach._replace(source="overlay") if is_taken else reach)
        notes.append(f"{curve.origin}. Its interval allows for its shape, but not for its errors.")
    gaps = [Crossing()] * len(reaches)
    if question.against:
        references = [_reference(reach, reaches, question.against) for reach in reaches]
        gaps = list(map(_gap, reaches, references))
        notes += _about_references(reaches, references, axis)
    return Gaps(axis, reaches, gaps, list(dict.fromkeys(notes)))


def _check_comparable(name: str, result: Result, metric: str) -> None:
    if "ber" not in result.rows[0] or result.experiment not in CURVES_OF_RATES:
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
    return Reach(curve.label, "", VariedValue(), at, math.nan)


def _shortfall(value: Any, metric: str) -> Any:
    """A metric that rises is judged by what it still lacks."""
    return value if METRICS[metric].is_rate else METRICS[metric].perfect - value


def _reaches(result: Result, axis: str, metric: str, target: float) -> list[Reach]:
    by_curve: dict[tuple[VariedValue, str], list[Row]] = {}
    for row in result.rows:
        is_case = row.get("varied") not in (None, *AXIS_HEADERS)
        case = VariedValue(row["varied"], row["value"]) if is_case else VariedValue()
        by_curve.setdefault((case, row["label"]), []).append(row)

    reaches = []
    for (case, label), own in by_curve.items():
        at = crossing_of(own, metric, target, axis)
        first = own[0]
        offset = first["ebn0_db"] - first["snr_db"]
        reach = Reach(label, first["detector"], case, at, offset, first.get("ebn0_at"))
        reaches.append(reach._replace(cures=tuple(cures(at, result, first, axis))))
    return reaches


def crossing_of(rows: Sequence[Row], metric: str, target: float, axis: str = "snr_db") -> Crossing:
    """The crossing of a curve's last iteration."""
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


def _reference(reach: Reach, reaches: Sequence[Reach], against: str) -> Reach | None:
    """The named curve with the same value of the same key; or else the only one of that name."""
    candidates = _named(against, reaches)
    alike = [other for other in candidates if other.case == reach.case]
    if len(alike) > 1:
        labels = ", ".join(repr(other.label) for other in alike)
        raise InputError(f"--against {against}: give one of the labels {labels}")
    if alike or len(candidates) == 1:
        return (alike or candidates)[0]
    keys = [other.case.key for other in candidates]
    if reach.case.key and reach.case.key not in keys:
        raise InputError(
            f"--against {against}: this names {len(candidates)} curves, and none varies "
            f"{reach.case.key}, as {reach.label} does. Name a single curve, such as one of a run "
            "without vary, or compare results that vary the same key"
        )
    return None


def _about_references(
    reaches: Sequence[Reach], references: Sequence[Reach | None], axis: str
) -> Iterator[str]:
    labels = dict.fromkeys(reference.label for reference in references if reference)
    if len(labels) > 1:
        yield f"Each gap is from the curve of its own value, among {'; '.join(labels)}."
    for reach, reference in zip(reaches, references, strict=True):
        if reference is None:
            yield f"{reach.label} has no gap where --against names no curve of the same value."
        elif abs(reach.ebn0_less_snr - reference.ebn0_less_snr) > 1e-6:
            yield f"The gaps are in {AXIS_TITLES[axis]}. Those in SNR and in Eb/N0 differ here."


def _gap(reach: Reach, reference: Reach | None) -> Crossing:
    """The gap, as if the two curves were independent.

    If they share vectors, this errs on the wide side.
    """
    if reference is None:
        return Crossing()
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
    """The curves with this label, with or without its file or its case; or of this detector."""
    tests: list[Callable[[Reach], bool]] = [
        lambda reach: reach.label == name,
        lambda reach: reach.own_label == name,
        lambda reach: name_in_case(reach.label, *reach.case) == name,
        lambda reach: reach.detector.lower() == name.lower(),
    ]
    for test in tests:
        if found := list(filter(test, reaches)):
            return found
    known = dict.fromkeys(reach.label for reach in reaches)
    raise InputError(f"--against: {unknown('detector', name, known)}")
