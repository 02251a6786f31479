"""The one-flip bound, against a simulation, closed forms and the noncentral χ² law."""

import math

import numpy as np
import pytest
from conftest import Z
from scipy import integrate, stats

from mimo_gibbs.theory.one_flip import one_flip_ver
from mimo_gibbs.theory.pairs import Pairs


@pytest.mark.parametrize(
    ("n", "m", "energy"), [(10, 10, 0.46), (3, 8, 0.3), (12, 4, 9), (5, 1, 200), (2, 2, 0.01)]
)
def test_it_is_the_share_of_vectors_that_one_flip_makes_cheaper(n, m, energy):
    rng, trials = np.random.default_rng(1), 30_000
    H = rng.standard_normal((trials, m, n)) * math.sqrt(energy)
    noise = rng.standard_normal((trials, m, 1))
    flipped_costs = ((noise + 2 * H) ** 2).sum(axis=1)
    share = np.mean(flipped_costs.min(axis=1) < (noise**2).sum(axis=(1, 2)))
    bound = one_flip_ver(n, m, energy)
    assert abs(share - bound) < Z * math.sqrt(bound * (1 - bound) / trials)


@pytest.mark.parametrize("m", [1, 2, 3, 50, 4096])
@pytest.mark.parametrize("snr", [0.01, 1, 60, 1000, 1e12])
def test_for_one_unknown_it_is_the_exact_pairwise_error(m, snr):
    exact = Pairs(1, 2, m, snr / m).chance(np.array(1))
    assert one_flip_ver(1, m, snr / m) == pytest.approx(exact, rel=1e-7, abs=1e-280)


@pytest.mark.parametrize(("n", "snr"), [(4096, 16.6), (4096, 66.5), (50, 105), (200, 5.3)])
def test_it_follows_the_noncentral_chi_square_law_to_4096_unknowns_and_1e_minus_12(n, snr):
    def integrand(w):
        c = w * n / (4 * snr)
        return -math.expm1(n * math.log1p(-stats.ncx2.cdf(c, n, c))) * stats.chi2.pdf(w, n)

    reach = stats.chi2.ppf(1e-12, n), stats.chi2.isf(1e-30, n)
    expected, _ = integrate.quad(integrand, *reach, epsabs=0, epsrel=1e-9)
    assert expected > 1e-13
    assert one_flip_ver(n, n, snr / n) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("n", [2, 4096, 1_000_000])
def test_it_stays_a_probability_at_the_ends_of_the_snrs(n):
    assert one_flip_ver(n, n, 1e-10 / n) == pytest.approx(1 - 0.5**n, rel=1e-4)
    assert 0 <= one_flip_ver(n, n, 1e30 / n) < 1e-29
