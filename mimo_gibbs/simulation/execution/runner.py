"""Runs tasks to their stop rules, with the same outcome on any executor and after any break."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from itertools import islice
from typing import Protocol

from mimo_gibbs.kernels.jit import is_compiling
from mimo_gibbs.simulation.execution.batch import Work, run_batch
from mimo_gibbs.simulation.execution.display import Display
from mimo_gibbs.simulation.execution.forecast import Forecast
from mimo_gibbs.simulation.execution.points import Assignment, SharedDraws, points_of
from mimo_gibbs.simulation.execution.task import UNFINISHED, Outcome, Progress, Task
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.simulation.store.folder import Store
from mimo_gibbs.support.errors import MimoGibbsWarning
from mimo_gibbs.support.signals import interrupts_deferred, watch_plugins

_IN_FLIGHT_PER_WORKER = 2
_WAITING_PER_WORKER = 8  # how far a task may run ahead of its slowest batch
_POINTS_AT_ONCE = 256

InFlight = dict[Future[list[Tally]], Assignment]


class Executor(Protocol):
    @property
    def workers(self) -> int: ...

    def expect(self, forecast: Forecast) -> None: ...

    def submit(
        self, function: Callable[[Work], list[Tally]], work: Work
    ) -> Future[list[Tally]]: ...


class Runner(Protocol):
    """What an experiment's `measure` is given."""

    def run(self, tasks: Sequence[Task]) -> list[Outcome]: ...


@dataclass
class Replay:
    """Answers the same calls as a run in progress, at once, with the counts that it has so far."""

    stages: Iterator[list[Progress]]

    def run(self, tasks: Sequence[Task]) -> list[Outcome]:
        begun = [progress.outcome for progress in next(self.stages, [])]
        return begun or [Outcome(Tally(), UNFINISHED) for _ in tasks]


@dataclass
class Scheduler:
    executor: Executor
    store: Store | None = None
    show_progress: bool = False
    on_tick: Callable[["Scheduler"], None] = lambda _: None
    stages: list[list[Progress]] = field(default_factory=list)  # one for each call of `run`
    _started: float = field(default_factory=time.monotonic)
    _forecast_due: float = 0.0  # seconds from then

    def replay(self) -> Replay:
        return Replay(iter(self.stages))

    def run(self, tasks: Sequence[Task]) -> list[Outcome]:
        plugins = (each.target for task in tasks for each in task.job.measurement.plugins())
        watch_plugins(plugins, "Finished batches are saved." if self.store else "")
        everything = [Progress(task, self.store) for task in tasks]
        for progress in everything:
            follows = progress.task.follows
            progress.leader = None if follows is None else everything[follows]
        self.stages.append(everything)
        for notice in self.store.notices() if self.store else ():
            warnings.warn(notice, MimoGibbsWarning, stacklevel=1)

        unfinished = dict.fromkeys(points_of(everything))
        in_flight: InFlight = {}
        with (
            Display(everything, self.show_progress) as display,
            interrupts_deferred() as check,  # or a tally might be left half updated
        ):
            while unfinished:
                self._submit(unfinished, in_flight)
                for future in wait(in_flight, timeout=0.1, return_when=FIRST_COMPLETED).done:
                    in_flight.pop(future).complete(future.result())
                check()
                self._forecast(everything)
                display.update(is_compiling())
                self.on_tick(self)
        for future in in_flight:
            future.cancel()
        return [progress.outcome for progress in everything]

    def _forecast(self, tasks: Sequence[Progress]) -> None:
        """Tell the workers how much is left, ever more rarely, since that is slow in a big run."""
        elapsed = time.monotonic() - self._started
        if elapsed >= self._forecast_due:
            self.executor.expect(Forecast.of(tasks))
            self._forecast_due = 1.2 * elapsed + 0.05

    def _submit(self, unfinished: dict[SharedDraws, None], in_flight: InFlight) -> None:
        """Share the executor evenly: then all curves grow together, and little is done in vain."""
        workers = self.executor.workers
        capacity = _IN_FLIGHT_PER_WORKER * workers
        while len(in_flight) < capacity:
            ready = (point for point in unfinished if any(task.is_ready() for task in point.tasks))
            front = list(islice(ready, max(capacity, _POINTS_AT_ONCE)))
            may_gamble = len(in_flight) < workers  # a worker would otherwise be idle
            for point in sorted(front, key=lambda each: (each.in_flight, each.work)):
                assignment = point.next_assignment(_WAITING_PER_WORKER * workers, may_gamble)
                point.drop_stopped()
                if not point.tasks:
                    del unfinished[point]
                if assignment:
                    in_flight[self.executor.submit(run_batch, assignment.work)] = assignment
                    break
            else:
                return
