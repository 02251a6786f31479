"""Intervals and stop rules."""

from functools import cache

import numpy as np
import pytest
from conftest import experiment
from scipy import stats

from mimo_gibbs.coding.ldpc import Ldpc
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.model.coded_link import CodedLink
from mimo_gibbs.model.constellation import bit_errors
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution.stopping import StopRule, batches
from mimo_gibbs.simulation.measurements.block_errors import BlockErrors
from mimo_gibbs.simulation.measurements.error_counts import ErrorCounts
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.measurements.judging import add_verdicts
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.statistics.intervals import (
    Bursts,
    median_levels,
    paired_difference,
    proportion,
)
from mimo_gibbs.simulation.statistics.tally import Tally

pytestmark = pytest.mark.usefixtures("quickly")

RUNS = 1500


CASES = {
    "ML": ("ml", {}, Link(10, 10, 12)),
    "stalling Gibbs": ("gibbs", {"iterations": 60}, Link(30, 30, 14)),
}


@cache
def burst_law(case):
    """How often a vector has 0, 1, 2... wrong bits: a population whose true BER is known."""
    name, options, link = CASES[case]
    problems, sent, _ = link.draw(1, 0, 20_000)
    wrong = bit_errors(sent, build_detector(name, options).detect(problems).symbols)
    return np.bincount(wrong, minlength=link.bits + 1) / len(wrong)


def run_to(rule, law, job, rng):
    tally, sizes = Tally(), np.arange(len(law))
    for start, stop in batches(job.link, rule.max_trials):
        counts = rng.multinomial(stop - start, law)
        tally.add("trials", stop - start)
        tally.add("vector_errors", counts[1:].sum())
        tally.add("bit_errors", counts @ sizes)
        tally.add("bit_errors_squared", counts @ sizes**2)
        if rule.reason(tally, job):
            break
    return tally


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "rule",
    [{"max_trials": 100}, {"max_trials": 1000}, {"min_errors": 10}, {"rel_error": 0.5}],
    ids=str,
)
@pytest.mark.slow
def test_intervals_cover_the_true_ber(case, rule):
    law, link, rng = burst_law(case), CASES[case][2], np.random.default_rng(1)
    truth = law @ np.arange(len(law)) / link.bits
    rule, job = StopRule.parse(rule), Job(link, 1, ErrorCounts(build_detector("ml", {})))
    tallies = [run_to(rule, law, job, rng) for _ in range(RUNS)]
    rates = [Bursts.of(tally, "bit_errors", link.bits).rate() for tally in tallies]
    assert np.mean([rate.low <= truth <= rate.high for rate in rates]) >= 0.93  # 95% less 3.5 σ

    by_bit = [proportion(t.trials * link.bits, t.total("bit_errors")) for t in tallies]
    assert np.mean([rate.low <= truth <= rate.high for rate in by_bit]) < 0.93  # the control


def test_with_many_errors_the_interval_is_no_wider_than_the_normal_one():
    row = experiment(n=10, snr_db=6, trials=50_000, detectors=["ml"]).rows[0]
    assert row["ber_high"] - row["ber_low"] == pytest.approx(2 * 1.96 * row["ber_se"], rel=0.02)


@pytest.mark.parametrize(
    ("trials", "events"), [(1, 0), (1, 1), (50, 0), (50, 3), (50, 50), (10**9, 7)]
)
def test_the_vector_error_rate_has_the_clopper_pearson_interval(trials, events):
    low = stats.beta.ppf(0.025, events, trials - events + 1) if events else 0
    high = stats.beta.isf(0.025, events + 1, trials - events) if events < trials else 1
    ours = proportion(trials, events)
    assert (ours.low, ours.high) == pytest.approx((low, high), rel=1e-5)


@pytest.mark.parametrize("trials", [6, 40, 201])
def test_the_interval_of_a_median_covers(trials):
    low, high = (round(level * trials) for level in median_levels(trials))
    assert stats.binom.cdf(high - 1, trials, 0.5) - stats.binom.cdf(low - 1, trials, 0.5) >= 0.95


def test_each_detector_and_point_stops_for_its_own_reason():
    stop = {"min_errors": 50, "max_trials": 5000}
    rows = experiment(n=10, snr_db=[10, 20], stop=stop, detectors=["zf", "ml"]).rows
    assert [row["stopped_by"] for row in rows] == ["min_errors"] * 3 + ["max_trials"]
    assert rows[0]["trials"] < rows[1]["trials"] < rows[3]["trials"] == 5000
    assert min(row["vector_errors"] for row in rows[:3]) >= 50


def test_rel_error_holds_at_every_iteration():
    config = {"n": 20, "snr_db": 12, "stop": {"rel_error": 0.2}, "detectors": ["gibbs"]}
    for row in experiment("ber-vs-iter", **config).rows:
        assert 0.8 * row["ber"] <= row["ber_low"] < row["ber_high"] <= 1.2 * row["ber"]


def test_trials_is_exact_and_all_detectors_see_the_same_vectors():
    rows = experiment(n=6, snr_db=3, trials=12_345, detectors=["ml", "exhaustive", "sphere"]).rows
    assert len({(row["trials"], row["bit_errors"], row["vector_errors"]) for row in rows}) == 1
    assert rows[0]["bits"] == 6 * 12_345


@cache
def population(case):
    """The counts of many trials, whose mean is a known truth; and the most that one can have."""
    if case == "blocks":
        link = CodedLink(4, 4, 12, "qam16", code=Ldpc(k=50, n=100), fading="block")
        counts, name = BlockErrors(build_detector("lmmse", {})), "block_errors"
    else:
        link, name = Link(8, 8, 19, "qam16"), "symbol_errors"
        counts = ErrorCounts(build_detector(case, {}))
    return counts.assess(Trials(link, 1, 0, 4000)).verdicts[name], link.tx


def bursts_of(values, size):
    tally = Tally()
    tally.add("trials", len(values))
    add_verdicts(tally, {"errors": values, "vector_errors": np.sign(values)})
    return Bursts.of(tally, "errors", size)


def difference_of(own, other, size):
    parts = own, (own - other).clip(0), (other - own).clip(0)
    return paired_difference(*(bursts_of(part, size) for part in parts))


@pytest.mark.parametrize("trials", [30, 300])
@pytest.mark.parametrize("case", ["ep", "blocks"])
def test_intervals_of_symbol_and_block_errors_cover(case, trials):
    (values, size), rng = population(case), np.random.default_rng(1)
    rates = [bursts_of(rng.choice(values, trials), size).rate() for _ in range(RUNS)]
    assert np.mean([rate.low <= values.mean() / size <= rate.high for rate in rates]) >= 0.93


@pytest.mark.parametrize("trials", [30, 1000])
@pytest.mark.parametrize("rival", ["ep", "kbest"])
@pytest.mark.slow
def test_the_interval_of_a_paired_difference_covers(rival, trials):
    own, other = population(rival)[0], population("ml")[0]
    rng, covered = np.random.default_rng(1), []
    for _ in range(RUNS):
        drawn = rng.choice(len(own), trials)
        mean = difference_of(own[drawn], other[drawn], 8)
        covered.append(mean.low <= (own - other).mean() / 8 <= mean.high)
    assert np.mean(covered) >= 0.93


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shares", [(0.15, 0.3), (0.02, 0.5), (0.4, 0.45)])
def test_a_difference_covers_when_nearly_every_vector_is_wrong(shares, sign):
    """The second detector's share of wrong bits varies from vector to vector, as ZF's does."""
    rng = np.random.default_rng(1)
    covered = []
    for _ in range(RUNS):
        better = rng.binomial(64, shares[0], 300)
        worse = rng.binomial(64, rng.uniform(0, 2 * shares[1], 300))
        found = difference_of(*(better, worse)[::sign], 64)
        covered.append(found.low <= sign * (shares[0] - shares[1]) <= found.high)
    assert np.mean(covered) >= 0.93


@pytest.mark.parametrize("metric", ["ber", "ser", "ver", "gmi"])
def test_swapping_a_detector_and_its_baseline_mirrors_the_interval(metric):
    config = {"n": 4, "constellation": "qpsk", "snr_db": 0, "trials": 3000, "metric": metric}
    _, forth = experiment(detectors=["zf", "mf"], baseline="zf", **config).rows
    back, _ = experiment(detectors=["zf", "mf"], baseline="mf", **config).rows
    mirrored = -back["excess_high"], -back["excess_low"]
    width = back["excess_high"] - back["excess_low"]
    assert (forth["excess_low"], forth["excess_high"]) == pytest.approx(mirrored, abs=width / 50)


def test_equal_answers_leave_less_doubt_than_two_unpaired_intervals():
    errors = np.repeat([1, 0], [30, 1970])  # a BER of 3e-4 on 50 bits
    alone = bursts_of(errors, 50).rate()
    paired = difference_of(errors, errors, 50)
    assert paired.value == 0
    assert alone.low - alone.high < paired.low < 0 < paired.high < alone.high - alone.low
