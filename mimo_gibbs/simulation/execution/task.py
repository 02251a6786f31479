"""One job run to its stop rule, and how far it has come.

Batches finish in any order, but a task adds them up in order and consults its rule after each. A
batch computed past the stop is saved for later, and not counted.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mimo_gibbs.simulation.execution.stopping import StopRule, batches
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.simulation.store.folder import Store

SKIPPED, UNFINISHED = "floor", "unfinished"


@dataclass(frozen=True)
class Task:
    job: Job
    rule: StopRule
    iterations: Sequence[int] = ()  # where the rule must hold, besides at the end
    follows: int | None = None  # the task at the next lower SNR, if the rule has a floor
    title: str = ""  # for the progress display


class Outcome(NamedTuple):
    """A task that was skipped, or has not begun, has no trials."""

    tally: Tally
    stopped_by: str


@dataclass
class Batch:
    start: int
    stop: int
    tally: Tally
    seconds_computed: float = 0.0

    @property
    def first_missing(self) -> int:
        return self.start + self.tally.trials


class Progress:
    def __init__(self, task: Task, store: Store | None) -> None:
        self.task = task
        self.tally = Tally()
        self.stopped_by = ""
        self.seconds_computed = 0.0  # of CPU time in this run, on batches that count
        self.waiting: deque[Batch] = deque()
        self.leader: Progress | None = None
        self._ledger = store.ledger(task.job) if store else None
        self._next: Batch | None = None
        self._ranges = batches(task.job.link, task.rule.max_trials)

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.tally, self.stopped_by or UNFINISHED)

    @property
    def seconds_each(self) -> float:
        """The CPU time of a trial, or 0 until that is known."""
        return self.tally.total("work") / max(self.tally.total("worked_trials"), 1) / 1e9

    @property
    def trials_left(self) -> float:
        """A guess."""
        task = self.task
        return task.rule.expected_trials(self.tally, task.job, task.iterations) - self.tally.trials

    def is_ready(self) -> bool:
        """Whether it need not wait for a lower SNR. It may then turn out to be skipped."""
        if (leader := self.leader) and leader.stopped_by:
            rule = leader.task.rule
            job = leader.task.job
            if leader.stopped_by == SKIPPED or rule.is_below_floor(leader.tally, job):
                self.stopped_by = SKIPPED
            self.leader = None
        return self.leader is None

    @property
    def may_stop_first(self) -> bool:
        """Whether the batches already under way look like being enough."""
        if not self.waiting:
            return False
        return self.task.rule.expected_trials(self.tally, self.task.job) <= self.waiting[-1].stop

    def next_to_compute(self, most_waiting: int) -> Batch | None:
        """The next batch that the store does not hold in full. It stays so until `begin`."""
        while not self._next and not self.stopped_by and len(self.waiting) < most_waiting:
            if (span := next(self._ranges, None)) is None:
                break
            batch = Batch(*span, self._ledger.recall(*span) if self._ledger else Tally())
            if batch.first_missing < batch.stop:
                self._next = batch
            else:
                self.waiting.append(batch)
                self._advance()
        return None if self.stopped_by else self._next

    def begin(self) -> Batch:
        batch = self._next
        self._next = None
        assert batch
        self.waiting.append(batch)
        return batch

    def complete(self, batch: Batch, computed: Tally) -> None:
        if self._ledger:
            self._ledger.save(batch.first_missing, batch.stop, computed)
        batch.tally.merge(computed)
        batch.seconds_computed = computed.total("work") / 1e9
        self._advance()

    def _advance(self) -> None:
        task = self.task
        waiting = self.waiting
        while not self.stopped_by and waiting and waiting[0].first_missing == waiting[0].stop:
            batch = waiting.popleft()
            self.tally.merge(batch.tally)
            self.seconds_computed += batch.seconds_computed
            reason = task.rule.reason(self.tally, task.job, task.iterations)
            self.stopped_by = reason or ""
