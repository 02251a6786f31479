"""Which jobs may leave the caller's process: those whose plug-ins are the same in another."""

import threading

from mimo_gibbs.simulation.execution.process import (
    ClosedOutputError,
    WorkerDiedError,
    WorkerProcess,
)
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.measurements.probe import Prober, Sketch, may_be_same
from mimo_gibbs.support.errors import RunError

Targets = tuple[str, ...]  # of a job's plug-ins


class Vetting:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._probed: dict[Targets, tuple[Job, list[Sketch]]] = {}  # in this process
        self._passed: set[tuple[Targets, WorkerProcess]] = set()
        self._failed: set[Targets] = set()

    def must_stay(self, job: Job) -> bool:
        """A callable that was passed in Python may rely on the caller's memory."""
        is_passed = any(not plugin.root for plugin in job.measurement.plugins())
        return is_passed or _targets(job) in self._failed

    def objection(self, job: Job, process: WorkerProcess) -> str | None:
        """Why this process cannot take the job. The job must then stay, from now on."""
        targets = _targets(job)
        if not targets or (targets, process) in self._passed:
            return None
        with self._lock:
            if targets not in self._probed:
                self._probed[targets] = job, _behaviour(job)
        probed_job, ours = self._probed[targets]
        try:
            if all(map(_answers_alike, ours, process.call(_behaviour, probed_job))):
                self._passed.add((targets, process))
                return None
            reason = "it gives other answers there"
        except ClosedOutputError:
            raise
        except (RunError, WorkerDiedError) as error:
            reason = str(error)
        self._failed.add(targets)
        return f"{' or '.join(targets)} cannot be used in a worker process ({reason})"


def _targets(job: Job) -> Targets:
    return tuple(plugin.target for plugin in job.measurement.plugins())


def _behaviour(job: Job) -> list[Sketch]:
    for plugin in job.measurement.plugins():
        plugin.load()
    return list(job.measurement.behaviour(job.link, Prober()).values())


def _answers_alike(ours: Sketch, theirs: Sketch) -> bool:
    return ours is None or (theirs is not None and may_be_same(ours, theirs))
