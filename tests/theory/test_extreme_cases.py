"""Formulas where their numerical methods are strained, against closed forms and plain sums."""

import numpy as np
import pytest
from scipy import special, stats

from mimo_gibbs.theory.boltzmann import spectral_gap
from mimo_gibbs.theory.limits import amp_limit_ber
from mimo_gibbs.theory.pam import least_ber, least_faded_ber


def ones(n):
    return np.array([state.bit_count() for state in range(2**n)])


@pytest.mark.parametrize("n", [3, 7])
def test_a_deep_second_well_bounds_the_gap_by_twice_the_chance_of_leaving_it(n):
    costs = np.full(2**n, 200.0)
    costs[[0, -1]] = 0, 20
    leaving = special.expit(-(200 - 20) / 2)
    assert spectral_gap(costs, 1) == pytest.approx(2 * leaving, rel=1e-9, abs=0)


@pytest.mark.parametrize("n", [3, 7])
@pytest.mark.parametrize("slope", [0, 1, 200])
def test_independent_signs_relax_in_one_sweep_however_rarely_the_best_state_is_left(n, slope):
    assert spectral_gap(slope * ones(n), 1) == pytest.approx(1 / n)


@pytest.mark.parametrize("gamma", [1e-4, 0.03, 4])
@pytest.mark.parametrize("degrees", [64, 4096])
def test_the_narrow_fading_of_many_antennas_is_resolved(degrees, gamma):
    fading = stats.chi2(degrees, scale=1 / degrees)
    fades = np.linspace(fading.ppf(1e-12), fading.isf(1e-12), 41)
    mean = np.average([least_ber(4, gamma * fade) for fade in fades], weights=fading.pdf(fades))
    assert least_faded_ber(4, gamma, degrees) == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize(
    ("levels", "delta", "snr"), [(4, 0.5, 300), (4, 1, 10), (4, 4, 0.01), (4, 4, 20), (8, 2, 60)]
)
def test_amps_limit_is_where_its_state_evolution_ends(levels, delta, snr):
    x = stats.zscore(np.arange(levels))
    z = np.linspace(-9, 9, 181)
    weights = special.softmax(-(z**2) / 2)
    mmse = 1.0
    for _ in range(50):
        gamma = delta / (1 / snr + mmse)
        received = gamma**0.5 * x[:, None] + z
        means = special.softmax(-((received[..., None] - gamma**0.5 * x) ** 2) / 2, axis=2) @ x
        mmse = ((x[:, None] - means) ** 2).mean(axis=0) @ weights
    assert amp_limit_ber(levels, delta, snr) == pytest.approx(least_ber(levels, gamma), rel=1e-5)
