"""The tasks of one point, which share their draws by taking their batches together."""

from dataclasses import dataclass, field
from typing import NamedTuple

from mimo_gibbs.simulation.execution.batch import Work
from mimo_gibbs.simulation.execution.task import Batch, Progress
from mimo_gibbs.simulation.statistics.tally import Tally

_MOST_JOBS_TOGETHER = 32  # their answers are held in memory at once


@dataclass(eq=False)
class SharedDraws:
    tasks: list[Progress] = field(default_factory=list)  # that have not stopped
    in_flight: int = 0
    work: int = 0  # nanoseconds, in this run

    def drop_stopped(self) -> None:
        self.tasks = [task for task in self.tasks if not (task.is_ready() and task.stopped_by)]

    def next_assignment(self, most_waiting: int, may_gamble: bool) -> "Assignment | None":
        """The earliest trials that any task needs, so that one that lags catches up."""
        needing: dict[tuple[int, int], list[Progress]] = {}
        for task in self.tasks:
            is_due = task.is_ready() and (may_gamble or not task.may_stop_first)
            if is_due and (batch := task.next_to_compute(most_waiting)):
                needing.setdefault((batch.first_missing, batch.stop), []).append(task)
        if not needing:
            return None
        start, stop = min(needing)
        chosen = needing[start, stop][:_MOST_JOBS_TOGETHER]
        self.in_flight += 1
        work = Work(tuple(task.task.job for task in chosen), start, stop)
        return Assignment(self, work, {task: task.begin() for task in chosen})


class Assignment(NamedTuple):
    point: SharedDraws
    work: Work
    batches: dict[Progress, Batch]

    def complete(self, tallies: list[Tally]) -> None:
        self.point.in_flight -= 1
        for (task, batch), tally in zip(self.batches.items(), tallies, strict=True):
            self.point.work += tally.total("work") + 1
            task.complete(batch, tally)


def points_of(tasks: list[Progress]) -> list[SharedDraws]:
    points: dict[str, SharedDraws] = {}
    for task in tasks:
        points.setdefault(task.task.job.point(), SharedDraws()).tasks.append(task)
    return list(points.values())
