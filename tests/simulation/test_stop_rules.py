"""Stop rules and a task's progress, on made-up counts at the edge of each goal."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest

from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution.stopping import StopRule, batches
from mimo_gibbs.simulation.execution.task import Progress, Task
from mimo_gibbs.simulation.measurements.job import Job, Measurement
from mimo_gibbs.simulation.statistics.intervals import Estimate
from mimo_gibbs.simulation.statistics.tally import Tally

LINK = Link(2, 2, 0)


@dataclass
class Stated(Measurement):
    estimate: tuple[float, float, float]  # the value, and its lower and upper limits

    def identity(self):
        return {}

    def count(self, trials, tally):
        raise NotImplementedError

    def rate(self, tally, link, iterations=np.inf):
        return Estimate(*(np.full(np.shape(iterations), each) for each in (*self.estimate, 0)))


def job(*estimate):
    return Job(LINK, 1, Stated(estimate or (0.2, 0.19, 0.21)))


def counts(trials, wrong=0, **others):
    tally = Tally()
    for name, amount in {"trials": trials, "vector_errors": wrong, **others}.items():
        tally.add(name, amount)
    return tally


@pytest.mark.parametrize(
    ("keys", "trials", "wrong", "reason"),
    [
        ({}, 999, 500, None),
        ({}, 1000, 500, "trials"),
        ({"min_errors": 1}, 100, 0, None),
        ({"min_errors": 10}, 100, 9, None),
        ({"min_errors": 10}, 100, 10, "min_errors"),
        ({"min_errors": 10}, 1000, 9, "max_trials"),
        ({"min_errors": 10}, 1000, 10, "min_errors"),
        ({"min_errors": 10, "min_trials": 100}, 99, 50, None),
        ({"min_errors": 10, "min_trials": 100}, 100, 50, "min_errors"),
        ({"min_errors": 10, "rel_error": 0.1}, 100, 9, None),
        ({"min_errors": 10, "rel_error": 0.01}, 100, 10, None),
        ({"min_errors": 10, "rel_error": 0.1}, 100, 10, "min_errors+rel_error"),
    ],
    ids=str,
)
def test_a_point_stops_when_all_its_goals_are_met(keys, trials, wrong, reason):
    assert StopRule(max_trials=1000, **keys).reason(counts(trials, wrong), job()) == reason


@pytest.mark.parametrize(
    ("estimate", "stops"),
    [
        ((0.2, 0.181, 0.219), True),
        ((0.2, 0.179, 0.219), False),
        ((0.2, 0.181, 0.221), False),
        ((-0.2, -0.219, -0.181), True),
        ((0.0, 0.0, 1e-9), False),
    ],
)
def test_rel_error_bounds_the_longer_side_of_the_interval(estimate, stops):
    assert bool(StopRule(rel_error=0.1).reason(counts(100, 20), job(*estimate))) == stops


def test_a_goal_must_hold_at_the_reported_iteration_with_the_fewest_errors():
    tally = counts(100)
    tally.add_bins("vector_errors", np.array([1, 2, 3]), np.array([30, -25, 15]))
    rule = StopRule(min_errors=10)
    assert rule.reason(tally, job(), [1, 3]) == "min_errors"
    assert rule.reason(tally, job(), [1, 2, 3]) is None
    assert rule.expected_trials(tally, job(), [1, 2, 3]) == 200


@pytest.mark.parametrize(
    ("keys", "wrong", "expected"),
    [
        ({}, 5, 9000),
        ({"min_errors": 20}, 0, 9000),
        ({"min_errors": 20}, 5, 400),
        ({"min_errors": 20}, 20, 110),
        ({"min_errors": 20, "min_trials": 700}, 5, 700),
        ({"min_errors": 2000}, 5, 9000),
        ({"rel_error": 0.01}, 5, 2500),
        ({"rel_error": 0.01, "min_errors": 200}, 5, 4000),
    ],
    ids=str,
)
def test_errors_are_expected_in_proportion_and_precision_as_a_root(keys, wrong, expected):
    rule = StopRule(max_trials=9000, **keys)
    assert rule.expected_trials(counts(100, wrong), job()) == pytest.approx(expected)


@pytest.mark.parametrize(("floor", "expected"), [(None, False), (0.209, False), (0.211, True)])
def test_a_point_is_below_the_floor_once_its_upper_limit_is(floor, expected):
    assert StopRule(floor=floor).is_below_floor(counts(100), job()) == expected


def test_a_cap_only_ever_lowers_the_trials():
    assert [StopRule.exactly(50).capped(cap).max_trials for cap in (None, 20, 80)] == [50, 20, 50]


def test_batches_follow_on_and_grow_with_the_trials_so_far_up_to_a_limit():
    link = Link(100, 100, 0)
    spans = list(batches(link, 200_001))
    assert (spans[0], spans[-1][1]) == ((0, 16), 200_001)
    assert all(one[1] == other[0] for one, other in pairwise(spans))
    largest = 256 * link.chunk
    for start, stop in spans[:-1]:
        assert min(start / 8, largest) <= stop - start <= max(16, start / 4)
    assert max(stop - start for start, stop in spans) == largest


def begin(progress):
    assert progress.next_to_compute(most_waiting=9)
    return progress.begin()


def test_batches_count_in_order_with_their_time_and_not_past_the_stop():
    progress = Progress(Task(job(), StopRule(min_errors=10)), None)
    first, second, third = (begin(progress) for _ in range(3))
    assert progress.next_to_compute(most_waiting=3) is None
    progress.complete(third, counts(16, 9, work=7 * 10**9, worked_trials=16))
    assert (progress.tally.trials, progress.seconds_each, progress.may_stop_first) == (0, 0, False)

    progress.complete(first, counts(16, 4, work=2 * 10**9, worked_trials=16))
    assert (progress.seconds_computed, progress.seconds_each) == (2, 2 / 16)
    assert (progress.trials_left, progress.may_stop_first) == (24, True)
    assert progress.outcome.stopped_by == "unfinished"

    progress.complete(second, counts(16, 6, work=3 * 10**9, worked_trials=16))
    assert (progress.seconds_computed, progress.seconds_each) == (5, 5 / 32)
    assert (progress.tally.trials, progress.outcome.stopped_by) == (32, "min_errors")
    assert progress.next_to_compute(most_waiting=9) is None
