"""The time that a batch files, for a made-up detector on a made-up clock."""

from dataclasses import dataclass
from itertools import count

import pytest

from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution import batch
from mimo_gibbs.simulation.execution.batch import Work, run_batch
from mimo_gibbs.simulation.measurements import timing
from mimo_gibbs.simulation.measurements.job import Job, Measurement
from mimo_gibbs.simulation.statistics.tally import Tally

pytestmark = pytest.mark.usefixtures("in_threads", "without_pictures")

LINK = Link(2, 2, 0)


@dataclass
class Steady(Measurement):
    nanoseconds: int | None  # for each trial
    overhead: int = 0  # for each call

    def identity(self):
        return {}

    def count(self, trials, tally):
        tally.add("numbers", sum(range(trials.start, trials.stop)))

    def detector_time(self, trials):
        return self.nanoseconds and self.nanoseconds * len(trials) + self.overhead


def run(start, stop, *speeds):
    return run_batch(Work(tuple(Job(LINK, 1, Steady(each)) for each in speeds), start, stop))


def timed(tally):
    return tally.total("call_trials"), tally.total("call_nanoseconds")


def test_a_batch_counts_each_trial_once_and_the_time_that_passed(monkeypatch):
    monkeypatch.setattr(batch, "running_time_ns", count(10**9, 7).__next__)
    trials = 2 * LINK.chunk + 5
    for tally in run(3, 3 + trials, None, 10):
        assert tally.total("numbers") == sum(range(3, 3 + trials))
        assert tally.trials == tally.total("worked_trials") == trials
        assert tally.total("work") == 3 * 7


def test_a_later_call_is_filed_as_it_was_and_only_if_there_is_a_detector():
    assert list(map(timed, run(16, 21, 10, None))) == [(5, 50), (0, 0)]


def test_a_short_first_call_is_replaced_by_rehearsals_until_one_is_long():
    sizes = {1: LINK.chunk, 2000: 1024, 15_625: 128, 1_562_499: 128, 1_562_500: 16, 20_000_000: 5}
    for tally, (each, size) in zip(run(0, 5, *sizes), sizes.items(), strict=True):
        assert max(tally.counts["call_trials"].values()) == size
        assert timing.seconds_per_vector(tally, LINK) == pytest.approx(each / 1e9)
        assert tally.trials == 5


@pytest.mark.parametrize("overhead", [100_000, 2_100_000, 4_900_000])
def test_the_fixed_cost_of_a_call_hardly_shows_in_the_time_of_a_short_run(overhead):
    (tally,) = run_batch(Work((Job(LINK, 1, Steady(4000, overhead)),), 0, 16))
    assert 4e-6 < timing.seconds_per_vector(tally, LINK) < 1.25 * 4e-6


def test_the_time_of_a_vector_is_the_mean_over_the_calls_that_are_long_or_full():
    tally = Tally()
    assert timing.seconds_per_vector(tally, LINK) is None
    timing.add_call(tally, 16, 300_000)
    timing.add_call(tally, 32, 1_999_999)
    timing.add_call(tally, 64, 2_000_000)
    timing.add_call(tally, LINK.chunk // 2, 777)
    timing.add_call(tally, LINK.chunk, 500_000)
    assert timing.seconds_per_vector(tally, LINK) == pytest.approx(2.5e-3 / (64 + LINK.chunk))


def test_a_long_call_that_is_filed_with_shorter_ones_still_gives_a_time():
    tally = Tally()
    timing.add_call(tally, 16, 300_000)
    timing.add_call(tally, 128, 2_100_000)
    timing.add_call(tally, 128, 1_100_000)
    assert timing.seconds_per_vector(tally, LINK) == pytest.approx(1.6e-3 / 128)


def test_with_a_code_the_time_is_that_of_a_vector_and_not_of_a_frame():
    config = {"n": 2, "snr_db": 0, "constellation": "qpsk", "code": {"k": 24, "n": 48}}
    (link,) = load_settings(config, "ber-vs-snr").links
    tally = Tally()
    timing.add_call(tally, 10, 240_000_000)
    assert timing.seconds_per_vector(tally, link) == pytest.approx(1e-3)  # 24 vectors a frame
