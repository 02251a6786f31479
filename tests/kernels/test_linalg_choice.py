"""Which of the two methods gets a batch. They give the same answers, so only time would show it."""

from unittest.mock import Mock

import numpy as np
import pytest

from mimo_gibbs.kernels.linalg import batches
from mimo_gibbs.kernels.linalg.arrays import Equations


@pytest.fixture
def used(monkeypatch):
    methods = {"small": Mock(), "large": Mock()}
    for name, method in methods.items():
        monkeypatch.setattr(batches, name, method)
    return lambda: [name for name, method in methods.items() if method.mock_calls]


@pytest.mark.parametrize("batch", [1, 9])
@pytest.mark.parametrize(
    ("rx", "n", "dtype", "method"),
    [
        (64, 64, float, "small"),
        (1000, 4, float, "small"),
        (1000, 20, float, "large"),
        (128, 128, float, "large"),
        (128, 128, complex, "small"),
        (256, 256, complex, "large"),
    ],
)
def test_the_entries_of_one_matrix_decide_who_forms_equations(batch, rx, n, dtype, method, used):
    batches.normal_equations(np.zeros((batch, rx, n), dtype), np.zeros((batch, rx), dtype))
    assert used() == [method]


@pytest.mark.parametrize(("batch", "n", "method"), [(300, 8, "small"), (1, 300, "large")])
def test_the_number_of_unknowns_decides_who_solves_them(batch, n, method, used):
    ridge = np.ones((batch, n))
    batches.solve(Equations.empty(batch, n, ridge), ridge, ["mean"])
    assert used() == [method]
