"""The progress display, on a clock that the test turns."""

from types import SimpleNamespace

from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution import display
from mimo_gibbs.simulation.execution.stopping import StopRule
from mimo_gibbs.simulation.execution.task import Progress, Task
from mimo_gibbs.simulation.measurements.error_counts import ErrorCounts
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.statistics.tally import Tally


def test_a_log_gets_few_lines_and_the_time_left_follows_the_clock(monkeypatch, capsys):
    """A trial takes 1 s by the clock, of which the processor reports only a tenth."""
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(display, "time", SimpleNamespace(monotonic=lambda: clock.now))
    job = Job(Link(2, 2, 0), 1, ErrorCounts(build_detector("zf", {})))
    progress = Progress(Task(job, StopRule.exactly(3600)), None)
    with display.Display([progress], is_shown=True) as shown:
        while batch := progress.next_to_compute(1):
            size, counts = batch.stop - batch.start, Tally()
            for name, amount in {"trials": 1, "worked_trials": 1, "work": 10**8}.items():
                counts.add(name, amount * size)
            clock.now += size
            progress.complete(progress.begin(), counts)
            shown.update(is_compiling=False)
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) < 15
    assert "in 00:16, about 59:4" in lines[0]
