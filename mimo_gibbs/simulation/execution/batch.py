"""The unit of work: a pure function from jobs and a range of trials to counts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mimo_gibbs.kernels.jit import running_time_ns
from mimo_gibbs.simulation.measurements import timing
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.outside_time import (
    NEGLIGIBLE,
    Reading,
    alone,
    as_our_thread,
    in_plugin,
    surely_spent_since,
)
from mimo_gibbs.support.threads import stop_if_abandoned

_WARM_UP_NS = 100_000_000  # a first call that is shorter than this is not a fair sample
_REHEARSAL_GROWTH = 8


@dataclass(frozen=True)
class Work:
    jobs: tuple[Job, ...]  # of one point
    start: int
    stop: int


def run_batch(work: Work) -> list[Tally]:
    """The counts of each job. Trials are drawn a few at a time, so that memory stays flat."""
    link = work.jobs[0].link
    seed = work.jobs[0].seed
    tallies = [Tally() for _ in work.jobs]
    untimed = []
    with as_our_thread():
        for first in range(work.start, work.stop, link.chunk):
            trials = Trials(link, seed, first, min(first + link.chunk, work.stop))
            watch = _OutsideWatch()
            for job, tally in zip(work.jobs, tallies, strict=True):
                stop_if_abandoned()
                with watch.over(job):
                    _count(job, trials, tally)
                if (time := job.measurement.detector_time(trials)) is None:
                    continue
                is_whole = watch.is_whole(job, time)
                if first == 0 and (time < _WARM_UP_NS or not is_whole):
                    untimed.append((job, tally))
                elif is_whole:
                    timing.add_call(tally, len(trials), time)
        _rehearse(untimed)
    return tallies


class _OutsideWatch:
    """Notices if plug-ins may have worked on some trials in other threads than this one."""

    def __init__(self) -> None:
        self._spent = 0  # over all jobs, since a baseline runs in the first that needs it

    @contextmanager
    def over(self, job: Job) -> Iterator[None]:
        if not job.measurement.plugins():
            yield
            return
        with in_plugin():
            start = Reading.now()
            yield
            self._spent += max(surely_spent_since(start), 0)

    def is_whole(self, job: Job, time: int) -> bool:
        """Whether this time, which is that of one thread, is all that the job's detector took."""
        return not job.measurement.plugins() or self._spent <= NEGLIGIBLE * time


def _count(job: Job, trials: Trials, tally: Tally) -> None:
    started = running_time_ns()
    job.measurement.count(trials, tally)
    tally.add("work", running_time_ns() - started)
    tally.add("worked_trials", len(trials))
    tally.add("trials", len(trials))


def _rehearse(untimed: list[tuple[Job, Tally]]) -> None:
    """Time these detectors on ever more trials, in case the run never has a long call."""
    size = 16
    while untimed:
        stop_if_abandoned()
        link = untimed[0][0].link
        seed = untimed[0][0].seed
        trials = Trials(link, seed, 0, min(size, link.chunk))
        watch = _OutsideWatch()
        too_quick = []
        for job, tally in untimed:
            with watch.over(job):
                time: int | None = job.measurement.detector_time(trials) or 0
            if not watch.is_whole(job, time or 0):
                time = _time_alone(job, len(trials))
            if time is None:
                timing.forget_calls(tally)  # which were too short to tell
                continue
            timing.add_call(tally, len(trials), time)
            if size < link.chunk and not timing.long_size_classes(tally, link):
                too_quick.append((job, tally))
        untimed = too_quick
        size *= _REHEARSAL_GROWTH


def _time_alone(job: Job, size: int) -> int | None:
    """A plug-in's time with that of its own threads, unless others are busy that are not ours."""
    trials = Trials(job.link, job.seed, 0, size)
    with alone() as is_at_rest:
        return job.measurement.detector_time(trials) if is_at_rest else None
