"""The cost in whole numbers, against the cost itself and the errors that rounding leaves."""

import numpy as np
import pytest
import reference

from mimo_gibbs.detectors.sampling.landscape import is_too_coarse, landscape_of
from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.problem import Problems

MARGIN = 1.3  # the formula takes the levels for continuous, which on two of them is 15% off


def drawn(n, count, snr_db, gains=1.0, prior=None):
    levels = reference.pam(count)
    H, y, _ = reference.draw(np.random.default_rng(n), 1, n + 2, n, snr_db, levels)
    return Problems(H * gains, y * np.max(gains), levels, vector_keys("test", 0, 1), prior=prior)


def tables(problems, dtype=np.float32):
    n, landscape = problems.shape.n, landscape_of(problems, dtype)
    couplings, matched, own = (table[0, ..., :n].astype(float) for table in landscape[:3])
    return couplings, matched, own, landscape.step[0]


def exact_tables(problems):
    H = problems.H[0] * (problems.levels[1] - problems.levels[0]) / 2
    gram = H.T @ H
    return gram - np.diag(gram.diagonal()), H.T @ problems.y[0], gram.diagonal()


def field_error(problems):
    """The root mean square over the unknowns and over all states."""
    couplings, matched, _, step = tables(problems)
    exact_couplings, exact_matched, _ = exact_tables(problems)
    count = len(problems.levels)
    energy = np.mean(np.arange(1 - count, count, 2) ** 2)
    of_couplings = ((step * couplings - exact_couplings) ** 2).sum(axis=1)
    return np.sqrt(np.mean(energy * of_couplings + (step * matched - exact_matched) ** 2))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("n", "count"), [(5, 2), (19, 4), (16, 8)])
def test_each_entry_is_the_nearest_whole_number_of_steps(n, count, dtype):
    problems = drawn(n, count, 15)
    *rounded, _, step = tables(problems, dtype)
    for ours, exact in zip(rounded, exact_tables(problems)[:2], strict=True):
        assert (ours == np.rint(ours)).all()
        assert abs(ours - exact / step).max() < 0.51
    assert not landscape_of(problems, dtype).couplings[0, :, n:].any()


@pytest.mark.parametrize(
    ("n", "count", "dtype", "room"),
    [
        (5, 2, np.float32, 2**22),  # four fields are added up
        (161, 2, np.float32, 2**24),
        (19, 4, np.float32, 2**24),
        (6, 8, np.float64, 2**44),
    ],
)
def test_the_largest_field_of_any_state_just_fills_the_exact_numbers(n, count, dtype, room):
    problems = drawn(n, count, 15)
    couplings, matched, _, step = tables(problems, dtype)
    with_own_column = abs(couplings).sum(axis=1) + exact_tables(problems)[2] / step
    assert abs((abs(matched) + (count - 1) * with_own_column).max() - room) < n * count


@pytest.mark.parametrize("snr_db", [-200, 10])
@pytest.mark.parametrize(("n", "count"), [(5, 2), (3, 4), (2, 8)])
def test_every_state_has_its_cost_less_its_log_prior_up_to_a_constant(n, count, snr_db):
    prior = np.random.default_rng(1).normal(0, 3, (1, n, count.bit_length() - 1))
    problems = drawn(n, count, snr_db, prior=prior)
    couplings, matched, own, step = tables(problems)
    indices = reference.all_states(range(count), n)
    odd, sites = 2 * indices + 1 - count, np.arange(n)
    ours = (own[indices, sites] - 2 * matched * odd + odd @ couplings * odd).sum(axis=1)
    exact = reference.cost(problems.H[0], problems.y[0], problems.levels[indices])
    exact -= 2 * problems.log_priors()[0, sites, indices].sum(axis=1)
    assert np.ptp(step * ours - exact) < 1e-3


@pytest.mark.parametrize(("n", "count"), [(100, 2), (20, 4), (64, 8)])
def test_float32_is_too_coarse_where_a_fields_error_is_a_hundredth_of_alpha_squared(n, count):
    problems = drawn(n, count, 80)
    temperature = np.array([2 * 100 * field_error(problems)])
    assert is_too_coarse(problems, temperature / MARGIN).all()
    assert not is_too_coarse(problems, temperature * MARGIN).any()


@pytest.mark.parametrize(("factor", "is_coarse"), [(MARGIN, True), (1 / MARGIN, False)])
def test_a_frozen_chain_tolerates_an_error_of_a_hundredth_of_the_noise(factor, is_coarse):
    gain = np.sqrt(factor * 0.01 / field_error(drawn(40, 4, 40)))
    assert is_too_coarse(drawn(40, 4, 40, gain), np.array([1e-20])).tolist() == [is_coarse]


@pytest.mark.parametrize(("factor", "is_coarse"), [(MARGIN, True), (1 / MARGIN, False)])
def test_a_frozen_chain_tolerates_a_hundredth_of_a_column_below_the_noise(factor, is_coarse):
    gains = np.r_[1e-2, np.ones(39)]
    probe = drawn(40, 4, 20, gains)
    gains[0] *= np.sqrt(100 * field_error(probe) / factor / exact_tables(probe)[2][0])
    assert is_too_coarse(drawn(40, 4, 20, gains), np.array([1e-20])).tolist() == [is_coarse]
