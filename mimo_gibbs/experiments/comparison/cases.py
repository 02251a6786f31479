"""A row for each value of the varied key, if there is one, and each point and detector."""

import json
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mimo_gibbs.detectors.base import joined_label
from mimo_gibbs.experiments.comparison.entry import Entry
from mimo_gibbs.experiments.comparison.points import Point, points_of, run_points
from mimo_gibbs.experiments.comparison.rows import ber_rows, formula_columns
from mimo_gibbs.experiments.comparison.varying import Varying
from mimo_gibbs.experiments.keys import parse_decibels
from mimo_gibbs.report.result import Row
from mimo_gibbs.simulation.execution.runner import Runner


def measure(settings: Varying, runner: Runner) -> list[Row]:
    key = next(iter(settings.vary or ()), None)
    points = [
        [_titled(point, f"{key} = {value}") if key else point for point in points_of(case)]
        for value, case in settings.cases
    ]
    labels = shared_labels(settings)
    rows = []
    for (value, case), results in zip(settings.cases, run_points(points, runner), strict=True):
        varied = case_columns(settings, value)
        for point, outcome in results:
            by_formula = formula_columns(case, point.link)
            own = ber_rows(point, outcome, labels[id(point.entry)])
            rows += [varied | row | by_formula for row in own]
    return rows


def case_columns(settings: Varying, value: Any) -> Row:
    return {"varied": next(iter(settings.vary)), "value": _cell(value)} if settings.vary else {}


def _titled(point: Point, case: str) -> Point:
    return point._replace(task=replace(point.task, title=f"{point.task.title}, {case}"))


def _cell(value: Any) -> float | str:
    if isinstance(value, str):
        with suppress(ValueError):
            (number,) = parse_decibels(value)  # a range stays as it was written
            return float(number)
        return value
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value if is_number else json.dumps(value)


def shared_labels(settings: Varying) -> dict[int, str]:
    """By the entry's id, a label without the parts that the varied key changes."""
    curves: defaultdict[tuple[int, int], list[Entry]] = defaultdict(list)
    for case in settings.cases:
        seen: Counter[int] = Counter()
        for entry in case.settings.entries:
            curves[entry.position, seen[entry.position]].append(entry)
            seen[entry.position] += 1
    labels: dict[int, str] = {}
    for (position, _), entries in curves.items():
        first, *others = (entry.label_parts() for entry in entries)
        shared = {k: part for k, part in first.items() if all(part == o.get(k) for o in others)}
        label = joined_label(shared)
        if not label or label in labels.values():
            label = f"{label or 'detector'} #{position}"
        labels |= dict.fromkeys(map(id, entries), label)
    return labels
