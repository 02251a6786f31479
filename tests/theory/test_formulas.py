"""The paper's formulas, against direct sums, Monte Carlo and a dense eigensolver."""

import math

import numpy as np
import pytest
import reference
from conftest import Z
from scipy import stats

from mimo_gibbs import InputError, alpha_minus, alpha_plus, gaussian_integral
from mimo_gibbs.detectors.sampling.alpha import resolve_alpha
from mimo_gibbs.theory import bounds
from mimo_gibbs.theory.boltzmann import SMALLEST_GAP, spectral_gap, state_costs
from mimo_gibbs.theory.temperature import beta_of


@pytest.mark.parametrize(
    ("n", "snr_db", "plus", "minus"),
    [(10, 10, 2.7446, 1.0738), (10, 14, 4.5571, 1.0250), (50, 12, 2.6333, 1.0810)],
)
def test_known_roots(n, snr_db, plus, minus):
    assert (alpha_plus(n, snr_db), alpha_minus(n, snr_db)) == pytest.approx((plus, minus), abs=5e-5)


@pytest.mark.parametrize("root", [alpha_plus, alpha_minus])
@pytest.mark.parametrize(("n", "snr_db", "zeta"), [(10, 9, 0.2), (1000, 15, 1), (50, 40, 0.5)])
def test_roots_solve_equation_19(root, n, snr_db, zeta):
    alpha, logs = root(n, snr_db, zeta), math.log(n / math.log(n) / zeta)
    assert alpha**2 / (1 - 1 / alpha**2) == pytest.approx(2 * 10 ** (snr_db / 10) / logs)


def test_roots_meet_at_the_threshold_and_vanish_below_it():
    threshold = 10 * math.log10(2 * math.log(10))
    assert alpha_plus(10, threshold) == alpha_minus(10, threshold) == pytest.approx(2**0.5)
    assert math.isnan(alpha_plus(10, threshold - 1e-6))
    with pytest.raises(InputError, match="at least 2"):
        alpha_plus(1, 10)


@pytest.mark.parametrize(("n", "a", "eta"), [(1, 1.0, -0.25), (5, 0.7, -0.1), (3, 0.4, 0.1)])
def test_lemma_iv_1_by_monte_carlo(n, a, eta):
    v, x = np.random.default_rng(1).standard_normal((2, 400_000, n))
    samples = np.exp(eta * ((v + a * x) ** 2 - v**2).sum(axis=1))
    assert abs(samples.mean() - gaussian_integral(n, a, eta)) < Z * stats.sem(samples)
    assert gaussian_integral(n, 5, 1) == math.inf


@pytest.mark.parametrize(("n", "beta"), [(1, 3), (10, 10), (50, 7), (10_000, 25), (10_000, 2)])
def test_the_neighbour_sum_matches_exact_binomials(n, beta):
    logs, binomial = [], 1
    for i in range(1, n + 1):
        binomial = binomial * (n - i + 1) // i
        logs.append(math.log(binomial) - n / 2 * math.log(1 + beta * i / n))
    assert bounds.log_neighbour_sum(n, beta) == pytest.approx(np.logaddexp.reduce(logs), rel=1e-8)


def test_equation_17_is_shown_as_printed():
    beta = beta_of(10, alpha_plus(50, 10))
    printed, exact = (
        math.expm1(-f(50, beta)) for f in (bounds.log_saddle_point, bounds.log_jensen_bound)
    )
    assert (printed, exact) == pytest.approx((0.136, 12.4), rel=4e-3)


@pytest.mark.parametrize("n", [10, 50, 10_000])
def test_alpha_exact_puts_jensens_bound_on_the_claim(n):
    alpha = float(resolve_alpha("exact", n, np.array(40.0)))
    assert bounds.log_jensen_bound(n, beta_of(40, alpha)) == pytest.approx(-1)


@pytest.mark.parametrize("n", [1, 3, 7, 9])
@pytest.mark.parametrize(("snr_db", "alpha"), [(10, 2.7), (10, 1), (14, 1), (30, 1), (0, 100)])
@pytest.mark.slow
def test_the_spectral_gap_matches_a_dense_eigensolver(n, snr_db, alpha):
    for H, y, _ in zip(*reference.draw(np.random.default_rng(n), 5, n, n, snr_db), strict=True):
        P = np.mean(reference.site_updates(H, y, reference.pam(2), alpha), axis=0)
        dense = 1 - np.linalg.eigvalsh(np.sqrt(P * P.T))[-2]  # similar to P, as P is reversible
        gap = spectral_gap(state_costs(H, y), alpha)
        assert gap == pytest.approx(dense, rel=1e-6, abs=SMALLEST_GAP)
