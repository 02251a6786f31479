"""The guess, the order and the ridges of `ml`, which no answer shows, against plain NumPy."""

import numpy as np
import pytest
import reference

from mimo_gibbs.detectors.search.guess import guess_of, guessing_macs, quick_guess
from mimo_gibbs.detectors.search.ordering import factorise_by_guess, factorise_by_posterior
from mimo_gibbs.kernels.linalg.batches import normal_equations

RIDGES = np.geomspace(0.05, 3, 6)


def drawn(batch, rx, n, snr_db, count=2):
    rng = np.random.default_rng(n)
    return reference.draw(rng, batch, rx, n, snr_db, reference.pam(count))[:2]


def clipping_amp(H, y):
    """In the space of the antennas, as AMP is usually written."""
    rx, n = H.shape
    s, residual, onsager = np.zeros(n), np.zeros(rx), 0.0
    for gain in (0.6, 0.8, 1.0, 1.2, 1.35, 1.35, 1.35, 1.35):
        residual = y - H @ s + onsager * residual
        estimate = gain * (s + H.T @ residual / (H**2).sum(axis=0))
        s = estimate.clip(-1, 1)
        onsager = gain * (abs(estimate) < 1).sum() / rx
    return np.sign(estimate)


def plain_order(H, y, ridge, levels):
    """Solves again after each decision. Returns the first half, and all the means at the end."""
    n = H.shape[1]
    left, decided, values = list(range(n)), [], np.zeros(n)
    while True:
        covariance = np.linalg.inv(H[:, left].T @ H[:, left] + ridge * np.eye(len(left)))
        values[left] = covariance @ H[:, left].T @ (y - H[:, decided] @ values[decided])
        if len(decided) == n // 2:
            return decided, values
        runner_up = np.sort(abs(values[left, None] - levels), axis=1)[:, 1]
        stream = left.pop((runner_up**2 / covariance.diagonal()).argmax())
        values[stream] = levels[abs(levels - values[stream]).argmin()]
        decided.append(stream)


def assert_tree(forest, b, H, y, ridges):
    streams, n = forest.streams[b], H.shape[1]
    assert sorted(streams) == list(range(n))
    np.testing.assert_allclose(forest.ridges[b], ridges[streams])
    H = H[:, streams]
    L = np.linalg.cholesky(H.T @ H + np.diag(ridges[streams]))
    np.testing.assert_allclose(forest.columns[b], [*L, np.linalg.solve(L, H.T @ y)], atol=1e-8)


def tilted(ridge, H, y, s):
    return np.maximum(ridge + 0.2 * H.T @ (y - H @ s) / s, ridge / 10)


@pytest.mark.parametrize(("rx", "n"), [(24, 24), (50, 37), (32, 32)])
def test_the_quick_guess_is_that_of_eight_steps_of_amp(rx, n):
    H, y = drawn(25, rx, n, 4)
    guess = quick_guess(normal_equations(H, y), rx, 1.0)
    for b in range(len(H)):
        s = clipping_amp(H[b], y[b])
        assert guess.symbols[b].tolist() == s.tolist()
        np.testing.assert_allclose(guess.pushes[b], H[b].T @ (y[b] - H[b] @ s), atol=1e-9)


def test_a_guess_costs_a_product_with_the_gram_matrix_for_each_step_and_for_its_pushes():
    assert guessing_macs(30) == 8 * 900 + 900


@pytest.mark.parametrize("level", [1.0, 0.7])
def test_the_symbol_whose_flip_would_cost_most_is_decided_first(level):
    H, y = drawn(len(RIDGES), 21, 19, 10)
    equations = normal_equations(H, y)
    guess = guess_of(equations, np.einsum("bij,bi->bj", H, y), level)
    forest = factorise_by_guess(equations, RIDGES, guess)
    for b, ridge in enumerate(RIDGES):
        s = level * np.sign(H[b].T @ y[b])
        flipped = reference.cost(H[b], y[b], s - 2 * np.diag(s))
        assert forest.streams[b].tolist() == flipped.argsort().tolist()
        assert_tree(forest, b, H[b], y[b], tilted(ridge, H[b], y[b], s))


@pytest.mark.parametrize(
    ("rx", "n", "count", "tilt"),
    [(20, 19, 2, True), (36, 34, 2, True), (5, 8, 2, False), (9, 9, 4, False), (12, 10, 8, False)],
)
def test_the_symbol_whose_runner_up_is_least_likely_is_decided_next(rx, n, count, tilt):
    levels = reference.pam(count)
    H, y = drawn(len(RIDGES), rx, n, 12, count)
    forest = factorise_by_posterior(normal_equations(H, y), RIDGES, levels, tilt)
    for b, ridge in enumerate(RIDGES):
        first_half, means = plain_order(H[b], y[b], ridge, levels)
        assert forest.streams[b, ::-1][: n // 2].tolist() == first_half
        ridges = tilted(ridge, H[b], y[b], np.sign(means)) if tilt else np.full(n, ridge)
        assert_tree(forest, b, H[b], y[b], ridges)


def test_no_ridge_is_lost_in_the_rounding_of_its_column():
    H, y = drawn(1, 3, 6, 20)
    forest = factorise_by_posterior(
        normal_equations(H, y), np.array([1e-30]), reference.pam(2), False
    )
    energies = (H[0] ** 2).sum(axis=0)
    np.testing.assert_allclose(forest.ridges[0], 1e-8 * energies[forest.streams[0]])
    assert np.isfinite(forest.columns).all()
