"""Estimates from sums, against the manual's formulas written out on the trials themselves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.simulation.statistics.intervals import (
    Bursts,
    Estimate,
    mean_of,
    median_levels,
    paired_difference,
    quantile_bin,
    weight_of,
)
from mimo_gibbs.simulation.statistics.tally import Tally

BITS = 12


def errors(seed, trials, chance, longest):
    rng = np.random.default_rng(seed)
    return (rng.random(trials) < chance) * rng.integers(1, longest + 1, trials)


def bursts(counts, size=BITS):
    sums = np.array([counts.sum(), counts @ counts, np.count_nonzero(counts)], float)
    return Bursts(len(counts), size, *sums)


def end(x, u, level):
    """Of the shares `x`, with one more trial of the share `u`."""
    extended = np.append(x, u)
    m = extended.mean()
    if m == 0:
        return 0.0
    c = m * (1 - m) / (extended.var() / (len(x) + 2)) - 1
    return stats.beta.ppf(level, c * m, c * (1 - m))


def typical(x):
    return x @ x / x.sum() if x.any() else 0.0


def unseen(b, wrong_trials):
    return b + (1 - b) / np.sqrt(1 + wrong_trials)


def interval(x, longest=1.0, tail=0.025):
    u = min(unseen(typical(x), np.count_nonzero(x)), longest)
    return end(x, 0, tail), end(x, u, 1 - tail)


@pytest.mark.parametrize("confidence", [0.95, 0.999])
@pytest.mark.parametrize(("trials", "chance"), [(2, 1), (9, 0.5), (50, 0), (400, 0.03), (400, 0.9)])
def test_a_rate_has_the_interval_of_the_manual(trials, chance, confidence):
    counts = errors(1, trials, chance, 7)
    x = counts / BITS
    expected = x.mean(), *interval(x, tail=(1 - confidence) / 2), stats.sem(x)
    assert np.array(bursts(counts).rate(confidence)) == pytest.approx(expected)


TALL = {"rx": 128, "tx": 32, "constellation": "qam16"}


@pytest.mark.parametrize(
    ("system", "margin"),
    [
        (TALL, 256),
        (TALL | {"pilots": 32, "count_streams": [1]}, 256),
        ({"n": 1000}, 500),
        ({"n": 50}, 48),
        ({"n": 64, "constellation": "qam16"}, 48),
        (TALL | {"channel": "kronecker"}, 48),
        (TALL | {"user_power_db": [0] * 31 + [9]}, 48),
        (TALL | {"code": {"k": 100, "n": 200}}, 48),
    ],
)
def test_a_wrong_trial_weighs_more_only_with_a_wide_margin_on_a_plain_link(system, margin):
    (link,) = load_settings(system | {"snr_db": 0, "detectors": "zf"}, "ber-vs-snr").links
    assert weight_of(link) == pytest.approx((margin / 48) ** 2)


@pytest.mark.parametrize("chance", [0, 0.05])
def test_the_weight_shortens_the_unseen_burst_once_there_are_errors(chance):
    counts = errors(2, 100, chance, 2)
    u = unseen(typical(counts / BITS), 9 * np.count_nonzero(counts))
    found = bursts(counts)._replace(weight=9).rate()
    assert found.high == pytest.approx(end(counts / BITS, u, 0.975))


def test_a_known_longest_burst_takes_the_place_of_the_unseen_one():
    counts = errors(2, 100, 0.05, 2)
    assert bursts(counts).rate(longest=3.0).high == pytest.approx(end(counts / BITS, 0.25, 0.975))


@pytest.mark.parametrize("trials", [2, 6, 300])
def test_a_paired_difference_has_the_mean_and_standard_error_of_the_differences(trials):
    own, other = errors(3, trials, 0.8, 9), errors(4, trials, 0.8, 9)
    excess = own - other
    found = paired_difference(*map(bursts, (own, excess.clip(0), (-excess).clip(0))))
    assert found.value == pytest.approx(excess.mean() / BITS)
    assert found.standard_error == pytest.approx(stats.sem(excess / BITS))


SHARED = errors(5, 200, 0.3, 2)
PAIRS = {
    "unrelated": (errors(6, 200, 0.4, 9), errors(7, 200, 0.3, 4)),
    "mostly alike": (SHARED + errors(8, 200, 0.02, 3), SHARED + errors(9, 200, 0.02, 3)),
    "equal": (SHARED, SHARED),
    "never worse": (SHARED, SHARED + errors(10, 200, 0.1, 8)),
    "never better": (SHARED + errors(10, 200, 0.1, 8), SHARED),
    "wrong in turn": (np.tile([BITS, 0], 3), np.tile([0, BITS], 3)),
    "far better": (errors(11, 200, 0.02, 1), errors(12, 200, 0.7, 9)),
}


@pytest.mark.parametrize("name", PAIRS)
def test_a_paired_difference_combines_its_two_parts_within_the_unpaired_rates(name):
    own, other = PAIRS[name]
    parts = own, (own - other).clip(0), (other - own).clip(0)
    x, over, under = (part / BITS for part in parts)
    wrong, wrong_over, wrong_under = map(np.count_nonzero, parts)
    # Of the other's bursts only the sum is counted, so they are taken to be long and few.
    others_sum = other.sum() / BITS
    squares = min((np.linalg.norm(x) + np.linalg.norm(under)) ** 2 - over @ over, others_sum)
    assert squares >= (other @ other) / BITS**2 - 1e-12
    b = squares / others_sum
    others_unseen = unseen(b, max(wrong - wrong_over, wrong_under))

    def others_end(u, level):
        m = (others_sum + u) / (len(x) + 1)
        v = ((b * others_sum + u**2) / (len(x) + 1) - m**2) / (len(x) + 2)
        c = m * (1 - m) / v - 1
        return stats.beta.ppf(level, c * m, c * (1 - m))

    gain = np.abs(np.array(interval(over, unseen(typical(x), wrong))) - over.mean())
    loss = np.abs(np.array(interval(under, others_unseen)) - under.mean())[::-1]
    correlation = np.corrcoef(over, -under)[0, 1] if over.any() and under.any() else 0
    down, up = np.sqrt(gain**2 + loss**2 + 2 * correlation * gain * loss)
    low = max((over - under).mean() - down, interval(x)[0] - others_end(others_unseen, 0.975))
    high = min((over - under).mean() + up, interval(x)[1] - others_end(0, 0.025))
    found = paired_difference(*map(bursts, parts))
    assert (found.low, found.high) == pytest.approx((low, high))


def difference(own, other, sizes):
    """In counts for each trial."""
    parts = own, (own - other).clip(0), (other - own).clip(0)
    return paired_difference(*map(bursts, parts, (sizes[0], *sizes))).times(sizes[0])


SHARES = st.sampled_from([0, 1e-7, 0.01, 0.3, 1 - 1e-7, 1])
SIZES = st.sampled_from([1, 12, 2**20 * 1.8946, 2**20 * 230.83])


@given(st.lists(st.tuples(SHARES, SHARES), min_size=1, max_size=6), SIZES, SIZES)
def test_every_interval_is_finite_and_holds_its_estimate(shares, size, others_size):
    """A count is rounded, so it may exceed its size a little."""
    own, other = np.rint(np.array(shares) * [size, others_size]).T
    paired = difference(own, other, (size, others_size))
    assert paired.value == pytest.approx((own - other).mean(), abs=1e-6)
    for found in (paired, bursts(own, size).rate()):
        assert np.isfinite(found).all()
        assert found.low <= found.value <= found.high


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("trials", [30, 300])
def test_a_difference_covers_when_the_counts_have_different_sizes(trials, order):
    """As with two clips: one count is small and steady, and the other rare and long."""
    rng = np.random.default_rng(1)
    covered = []
    for _ in range(400):
        steady = rng.integers(1, 6, trials)
        rare = (rng.random(trials) < 0.05) * rng.integers(1, 200, trials)
        found = difference(*(steady, rare)[::order], (8, 200)[::order])
        covered.append(found.low <= order * (3 - 5) <= found.high)
    assert np.mean(covered) >= 0.92  # 95% less 3 σ


@pytest.mark.parametrize(
    ("correlation", "expected"), [(0, (30, 25, 43, 2.5)), (1, (30, 23, 47, 3.5))]
)
def test_reaches_add_in_squares_if_independent_and_in_full_if_alike(correlation, expected):
    total = Estimate(10, 7, 15, 1.5).plus(Estimate(20, 16, 32, 2), correlation)
    assert total == pytest.approx(expected)


def test_an_estimate_scales_and_mirrors_with_its_interval():
    assert Estimate(10, 7, 15, 2).times(3) == (30, 21, 45, 6)
    assert Estimate(10, 7, 15, 2).subtracted_from(100) == (90, 85, 93, 2)


@pytest.mark.parametrize("scale", [1, 10**12])
@pytest.mark.parametrize("values", [[3, 8], [5, 5, 1, 40, 40, 40, 0]])
def test_the_mean_of_a_count_has_the_usual_standard_error(values, scale):
    values = np.array(values) * scale
    tally = Tally()
    tally.add("trials", len(values))
    tally.add_moments("cost", values)
    assert mean_of(tally, "cost") == pytest.approx((values.mean(), stats.sem(values)))


def test_a_quantile_of_a_histogram_is_that_of_the_sorted_trials():
    seen = np.random.default_rng(1).permutation(90)[:20]
    tally = Tally()
    tally.add("trials", 25)
    tally.add_bins("time", seen)
    expected = [*sorted(seen), *[None] * 5]
    assert [quantile_bin(tally, "time", rank / 25) for rank in range(1, 26)] == expected
    assert [quantile_bin(tally, "time", (rank + 0.1) / 25) for rank in range(25)] == expected
    assert quantile_bin(tally, "time", 0) == seen.min()


@pytest.mark.parametrize(("trials", "ranks"), [(6, (1, 6)), (20, (6, 15)), (100, (40, 61))])
def test_the_median_lies_between_the_ranks_of_the_sign_test(trials, ranks):
    assert np.array(median_levels(trials)) * trials == pytest.approx(ranks)
