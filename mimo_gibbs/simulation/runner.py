"""Runs tasks to their stop rules, with the same outcome on any executor and after any break.

Batches finish in any order, but each task adds them up in order and consults its rule after
each. A batch computed past the stop is saved for later, and not counted.
"""

import sys
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, Protocol

from tqdm import tqdm

from mimo_gibbs.simulation.job import Job, run_batch
from mimo_gibbs.simulation.stopping import StopRule, batches
from mimo_gibbs.simulation.store.folder import Store
from mimo_gibbs.simulation.tally import Tally
from mimo_gibbs.support.errors import MimoGibbsWarning

_IN_FLIGHT_PER_WORKER = 2
_WAITING_PER_WORKER = 8  # how far a task may run ahead of its slowest batch


class Executor(Protocol):
    @property
    def workers(self) -> int: ...

    def submit(self, function: Callable[..., Tally], *arguments: Any) -> Future[Tally]: ...


@dataclass(frozen=True)
class Task:
    job: Job
    rule: StopRule
    iterations: Sequence[int] = ()  # where the rule must hold, besides at the end


class Outcome(NamedTuple):
    tally: Tally
    stopped_by: str


@dataclass
class _Batch:
    start: int
    stop: int
    tally: Tally

    @property
    def first_missing(self) -> int:
        return self.start + self.tally.trials


class _Progress:
    """How far one task has come."""

    def __init__(self, task: Task, store: Store | None) -> None:
        self.task, self.tally = task, Tally()
        self.stopped_by = ""
        self._ledger = store.ledger(task.job) if store else None
        self._ranges = batches(task.job.link.shape, task.rule.max_trials)
        self.waiting: deque[_Batch] = deque()

    def next_to_compute(self, most_waiting: int) -> _Batch | None:
        """The next batch that the store does not hold in full."""
        while not self.stopped_by and len(self.waiting) < most_waiting:
            if (span := next(self._ranges, None)) is None:
                break
            batch = _Batch(*span, self._ledger.recall(*span) if self._ledger else Tally())
            self.waiting.append(batch)
            if batch.first_missing < batch.stop:
                return batch
            self._advance()
        return None

    def complete(self, batch: _Batch, computed: Tally) -> None:
        if self._ledger:
            self._ledger.save(batch.first_missing, batch.stop, computed)
        batch.tally.merge(computed)
        self._advance()

    def _advance(self) -> None:
        task, waiting = self.task, self.waiting
        while not self.stopped_by and waiting and waiting[0].first_missing == waiting[0].stop:
            self.tally.merge(waiting.popleft().tally)
            reason = task.rule.reason(self.tally, task.job.link.bits, task.iterations)
            self.stopped_by = reason or ""


@dataclass
class Runner:
    executor: Executor
    store: Store | None = None
    show_progress: bool = False
    computed: int = 0  # vectors, not counting those recalled from the store

    def run(self, tasks: Sequence[Task]) -> list[Outcome]:
        everything = [_Progress(task, self.store) for task in tasks]
        for notice in self.store.notices() if self.store else ():
            warnings.warn(notice, MimoGibbsWarning, stacklevel=1)
        unfinished = deque(everything)
        in_flight: dict[Future[Tally], tuple[_Progress, _Batch]] = {}
        with _progress_bar(len(tasks), self.show_progress) as bar:
            while unfinished:
                self._submit(unfinished, in_flight)
                for future in wait(in_flight, timeout=0.2, return_when=FIRST_COMPLETED).done:
                    progress, batch = in_flight.pop(future)
                    self.computed += batch.stop - batch.first_missing
                    progress.complete(batch, future.result())
                bar.set_postfix_str(f"{self.computed:,} vectors", refresh=False)
                bar.update(len(tasks) - len(unfinished) - bar.n)
        for future in in_flight:
            future.cancel()
        return [Outcome(progress.tally, progress.stopped_by) for progress in everything]

    def _submit(
        self, unfinished: deque[_Progress], in_flight: dict[Future[Tally], tuple[_Progress, _Batch]]
    ) -> None:
        """Fill the executor from the first few tasks, evenly: then little is computed in vain."""
        workers = self.executor.workers
        capacity = _IN_FLIGHT_PER_WORKER * workers
        while True:
            front = list(islice(unfinished, capacity))
            for progress in front:
                if progress.stopped_by:
                    unfinished.remove(progress)
            if len(in_flight) >= capacity:
                return
            for progress in sorted(front, key=lambda progress: len(progress.waiting)):
                if batch := progress.next_to_compute(_WAITING_PER_WORKER * workers):
                    arguments = (progress.task.job, batch.first_missing, batch.stop)
                    in_flight[self.executor.submit(run_batch, *arguments)] = progress, batch
                    break
            else:
                if not any(progress.stopped_by for progress in front):
                    return


def _progress_bar(total: int, shown: bool) -> "tqdm[Any]":
    return tqdm(
        total=total,
        disable=not shown or not total,
        miniters=0,
        mininterval=0.2 if sys.stderr.isatty() else 10,
        bar_format="{l_bar}{bar}| {n}/{total} points [{elapsed}{postfix}]",
    )
