"""The workers of this machine: threads, each of which hands its batches to a process in a long run.

So a short run starts at once, and there are never more batches under way than workers.
"""

import multiprocessing
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, Self

from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.cache import is_yet_to_be_kept
from mimo_gibbs.simulation.execution.batch import Work
from mimo_gibbs.simulation.execution.forecast import Forecast
from mimo_gibbs.simulation.execution.process import Caught, WorkerDiedError, WorkerProcess
from mimo_gibbs.simulation.execution.shared_arrays import SharedArrays
from mimo_gibbs.simulation.execution.vetting import Vetting
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.errors import MimoGibbsWarning, RunError
from mimo_gibbs.support.threads import AbandonedError, Threads

Function = Callable[[Work], list[Tally]]

_START = 2.0  # seconds that a process takes to start
_CLOSING = 0.5  # seconds, from a signal until the run has reacted
_LONG_RUN = 30.0  # seconds, beside which that does not matter
_LOCKED_SHARE = 0.2  # of a built-in detector's time, for which it may hold Python's lock
_FAIR_SAMPLE = 0.5  # seconds of work; the first batches are mostly overhead


def is_worth_processes(forecast: Forecast, workers: int) -> bool:
    """Threads take turns with Python's lock, and a plug-in may hold it all the time."""
    locked = sum(
        seconds * (1 if progress.task.job.measurement.plugins() else _LOCKED_SHARE)
        for progress, seconds in forecast.left.items()
    )
    in_processes = forecast.work_left / workers
    is_worth_it = locked > in_processes + _START or in_processes > _LONG_RUN
    return is_worth_it and forecast.done >= _FAIR_SAMPLE


class _Own(threading.local):
    process: WorkerProcess | None = None  # of each thread


class Workers:
    def __init__(self, workers: int | None) -> None:
        self._threads = Threads(workers)
        self.workers = self._threads.workers
        self._needs_processes = False
        self._arrays = SharedArrays()
        self._own = _Own()
        self._lock = threading.Lock()
        self._processes: list[WorkerProcess] = []
        # A daemon, such as a worker of `multiprocessing.Pool`, may have no children.
        self._may_start = self.workers > 1 and not multiprocessing.current_process().daemon
        self._closed = threading.Event()
        self._is_first_run = is_yet_to_be_kept(random.__name__)
        self._vetting = Vetting()
        self._warned: set[object] = set()

    def __enter__(self) -> Self:
        self._threads.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._closed.set()
        for process in self._processes:
            process.kill()
        self._threads.__exit__(*error)
        for process in self._processes:
            process.join()
        self._arrays.remove()

    def expect(self, forecast: Forecast) -> None:
        self._needs_processes |= is_worth_processes(forecast, self.workers)

    def submit(self, function: Function, work: Work) -> Future[list[Tally]]:
        return self._threads.submit(self._run, function, work)

    def _run(self, function: Function, work: Work) -> list[Tally]:
        try:
            if process := self._process_for(function, work):
                return self._run_in(process, function, work)
        except (OSError, WorkerDiedError) as error:
            self._may_start = False
            self._stay_in_threads(f"worker processes cannot be used ({error})")
        return function(work)

    def _process_for(self, function: Function, work: Work) -> WorkerProcess | None:
        """This thread's process, if it is needed and ready. The thread works on while it starts."""
        if not self._may_start or any(map(self._vetting.must_stay, work.jobs)):
            return None
        if not (process := self._own.process):
            if self._claims_first_run(work):
                # Each kernel is compiled only once, so this process and the threads meet halfway.
                self._start().begin(function, replace(work, jobs=work.jobs[::-1]))
            elif self._needs_processes:
                self._start().begin(_nothing)
            return None
        if not self._needs_processes or not process.is_ready():
            return None
        return process if self._may_take(process, work) else None

    def _may_take(self, process: WorkerProcess, work: Work) -> bool:
        for job in work.jobs:
            if objection := self._vetting.objection(job, process):
                self._stay_in_threads(objection)
                return False
        return True

    def _claims_first_run(self, work: Work) -> bool:
        with self._lock:
            is_first = self._is_first_run
            self._is_first_run = False
        has_plugins = any(job.measurement.plugins() for job in work.jobs)
        return is_first and len(work.jobs) > 1 and not has_plugins

    def _start(self) -> WorkerProcess:
        with self._lock:
            if self._closed.is_set():
                raise AbandonedError
            self._own.process = WorkerProcess(self._arrays, self._warn_once)
            self._processes.append(self._own.process)
        return self._own.process

    def _run_in(self, process: WorkerProcess, function: Function, work: Work) -> list[Tally]:
        try:
            return process.call(function, work)
        except WorkerDiedError:
            self._stop_if_closing()
        process = self._start()
        if not self._may_take(process, work):
            return function(work)
        return [_run_again(process, function, replace(work, jobs=(job,))) for job in work.jobs]

    def _stop_if_closing(self) -> None:
        """A process may have died with the run: killed by us, or by a signal to our whole group."""
        if self._closed.wait(_CLOSING):
            raise AbandonedError

    def _stay_in_threads(self, problem: str) -> None:
        self._stop_if_closing()
        if self._is_news(problem):
            warnings.warn(f"{problem}, so the run goes on in threads", MimoGibbsWarning, 1)

    def _is_news(self, warning: object) -> bool:
        with self._lock:
            is_news = warning not in self._warned
            self._warned.add(warning)
        return is_news

    def _warn_once(self, caught: Caught) -> None:
        """Warn as its own module would have, whose registry knows if a thread already has."""
        if not self._is_news(caught):
            return
        modules = (getattr(module, "__dict__", {}) for module in list(sys.modules.values()))
        own: dict[str, Any] = next((m for m in modules if m.get("__file__") == caught.filename), {})
        registry = own.setdefault("__warningregistry__", {})
        module = own.get("__name__", caught.filename)
        warnings.warn_explicit(*caught, module=module, registry=registry)


def _nothing() -> None:
    """A call that shows when a process has started."""


def _run_again(process: WorkerProcess, function: Function, work: Work) -> Tally:
    """One job alone, so that a second crash shows whose fault it is."""
    try:
        (tally,) = process.call(function, work)
    except WorkerDiedError as error:
        (job,) = work.jobs
        raise RunError(
            f"a worker process has died twice ({error}) while it ran {job.subject} at "
            f"{job.link.snr_db:g} dB. Finished batches are saved"
        ) from None
    return tally
