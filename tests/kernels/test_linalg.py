"""The batched linear algebra, against NumPy's."""

import numpy as np
import pytest

from mimo_gibbs.kernels.linalg import batches, large, small
from mimo_gibbs.kernels.linalg.arrays import Solution


@pytest.fixture(params=[small, large], ids=["packs", "LAPACK"], autouse=True)
def _each_method(request, monkeypatch):
    monkeypatch.setattr(batches, "small", request.param)
    monkeypatch.setattr(batches, "large", request.param)


def gaussian(rng, shape, dtype):
    real, imaginary = rng.standard_normal((2, *shape))
    return real + 1j * imaginary if dtype is complex else real


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(
    ("rx", "n"), [(1, 1), (2, 2), (2, 3), (9, 4), (5, 5), (7, 6), (3, 9), (20, 16), (40, 37)]
)
@pytest.mark.slow
def test_every_part_of_a_solution_is_numpys(rx, n, dtype):
    rng = np.random.default_rng(n)
    H = gaussian(rng, (11, rx, n), dtype)
    y = gaussian(rng, (11, rx), dtype)
    ridge = rng.uniform(0.1, 2, (11, n))
    equations = batches.normal_equations(H, y)
    solution = batches.solve(equations, ridge, Solution._fields)

    gram = H.conj().mT @ H
    matched = H.conj().mT @ y[..., None]
    A = gram + ridge[:, None] * np.eye(n)
    L = np.linalg.cholesky(A)
    for ours, numpys in [
        (equations.gram, gram),
        (equations.matched, matched[..., 0]),
        (solution.mean, np.linalg.solve(A, matched)[..., 0]),
        (solution.variance, np.einsum("bii->bi", np.linalg.inv(A)).real),
        (solution.root, np.linalg.inv(L)),
        (solution.factor[:, :n], L),
        (solution.factor[:, n], np.linalg.solve(L, matched)[..., 0].conj()),
    ]:
        np.testing.assert_allclose(ours, numpys, atol=1e-10)


def test_a_singular_matrix_spoils_only_its_own_solution():
    H = gaussian(np.random.default_rng(1), (9, 3, 3), float)
    H[4, :, 1] = 0
    equations = batches.normal_equations(H, np.ones((9, 3)))
    solution = batches.solve(equations, np.zeros((9, 3)), ["variance"])
    assert np.flatnonzero(~np.isfinite(solution.variance).all(axis=1)).tolist() == [4]


def test_unknowns_can_be_solved_in_an_order_of_their_own():
    rng = np.random.default_rng(1)
    H, y = gaussian(rng, (9, 7, 5), float), gaussian(rng, (9, 7), float)
    order = rng.permuted(np.tile(np.arange(5), (9, 1)), axis=1)
    ridge = rng.uniform(0.1, 2, (9, 5))
    ordered = batches.solve(batches.normal_equations(H, y), ridge, ["factor"], order)
    moved = batches.normal_equations(np.take_along_axis(H, order[:, None], axis=2), y)
    np.testing.assert_allclose(ordered.factor, batches.solve(moved, ridge, ["factor"]).factor)
