"""The unit of work: a pure function from jobs and a range of trials to counts."""

from dataclasses import dataclass

from mimo_gibbs.kernels.jit import running_time_ns
from mimo_gibbs.simulation.measurements import timing
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.statistics.tally import Tally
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
    for first in range(work.start, work.stop, link.chunk):
        trials = Trials(link, seed, first, min(first + link.chunk, work.stop))
        for job, tally in zip(work.jobs, tallies, strict=True):
            stop_if_abandoned()
            _count(job, trials, tally)
            if (time := job.measurement.detector_time(trials)) is None:
                continue
            if first == 0 and time < _WARM_UP_NS:
                untimed.append((job, tally))
            else:
                timing.add_call(tally, len(trials), time)
    _rehearse(untimed)
    return tallies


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
        too_quick = []
        for job, tally in untimed:
            timing.add_call(tally, len(trials), job.measurement.detector_time(trials) or 0)
            if size < link.chunk and not timing.long_size_classes(tally, link):
                too_quick.append((job, tally))
        untimed = too_quick
        size *= _REHEARSAL_GROWTH
