"""From the settings of a comparison to its tasks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mimo_gibbs.experiments.comparison.entry import Entry
from mimo_gibbs.experiments.comparison.keys import Comparison
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution.runner import Runner
from mimo_gibbs.simulation.execution.stopping import VOID, StopRule
from mimo_gibbs.simulation.execution.task import Outcome, Task
from mimo_gibbs.simulation.measurements.error_counts import ErrorCounts
from mimo_gibbs.simulation.measurements.job import Job


class Point(NamedTuple):
    """One detector on one link."""

    link: Link
    entry: Entry
    counts: ErrorCounts
    task: Task

    def with_plain_draws(self) -> "Point":
        counts = ErrorCounts(self.counts.detector, metric=self.counts.metric)
        job = replace(self.task.job, measurement=counts)
        return self._replace(counts=counts, task=replace(self.task, job=job))


Measured = tuple[Point, Outcome]


def point_at(settings: Comparison, link: Link, entry: Entry, rule: StopRule) -> Point:
    counts = settings.measurement(link, entry)
    task = Task(
        Job(link, settings.seed, counts),
        rule.capped(entry.max_trials),
        settings.reported_iterations(entry.detector),
        title=entry.label(),
    )
    return Point(link, entry, counts, task)


def points_of(settings: Comparison) -> list[Point]:
    return [
        point_at(settings, link, entry, settings.rule)
        for link in settings.links
        for entry in settings.entries_at(link)
    ]


def run_points(cases: Sequence[Sequence[Point]], runner: Runner) -> list[list[Measured]]:
    """Run all points, and again with plain draws where importance sampling does not hold."""
    while True:
        results = _run_once(cases, runner)
        if not any(outcome.stopped_by == VOID for case in results for _, outcome in case):
            return results
        cases = [list(map(_to_run_again, case)) for case in results]


def _to_run_again(result: Measured) -> Point:
    point, outcome = result
    return point.with_plain_draws() if outcome.stopped_by == VOID else point


def _run_once(cases: Sequence[Sequence[Point]], runner: Runner) -> list[list[Measured]]:
    """A task that several cases share is run once."""
    tasks: list[Task] = []
    number_of_meaning: dict[str, int] = {}
    number_of_point: dict[int, int] = {}
    for points in cases:
        at_lower_snr: dict[str, int] = {}  # by curve
        for point in sorted(points, key=lambda point: point.link.snr_db):
            curve = point.entry.curve
            task = point.task
            if task.rule.floor:
                task = replace(task, follows=at_lower_snr.get(curve))
            number = number_of_meaning.setdefault(_meaning(task), len(tasks))
            if number == len(tasks):
                tasks.append(task)
            at_lower_snr[curve] = number
            number_of_point[id(point)] = number
    outcomes = runner.run(tasks)
    return [[(point, outcomes[number_of_point[id(point)]]) for point in points] for points in cases]


def _meaning(task: Task) -> str:
    job = task.job
    needs = job.measurement.needs(job.link)
    return repr((job.settings(), job.basis(), needs, task.rule, task.iterations, task.follows))


def measured(settings: Comparison, runner: Runner) -> list[Measured]:
    (results,) = run_points([points_of(settings)], runner)
    return results
