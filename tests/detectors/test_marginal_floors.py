"""A sampler's marginals and their floors, on cases worked by hand."""

import numpy as np
import pytest

from mimo_gibbs.detectors.sampling.kept import Averages


@pytest.mark.parametrize(
    ("marginals", "cheapest", "weights"),
    [
        ([70, 30], [5, 9], np.log([70, 30])),
        ([99.9, 0.1], [5, 9], [np.log(99.9), np.log(10) - 1]),
        ([100, 0], [13, 5], [np.log(100), np.log(10)]),
        ([100, 1e-30], [5, 165], [np.log(100), np.log(10) - 40]),
        ([60, 40, 1e-24, 0], [5, 5, 405, 805], np.log([60, 40, 60, 60]) - [0, 0, 100, 200]),
        ([100, 1e-22], [5, 405], np.log([100, 1e-22])),
    ],
    ids=[
        "the average stands above its floor",
        "a floor weighs as the root of the samples",
        "another chain has found a cheaper level",
        "a dear level has only its floor",
        "a level too dear to be seen counts in full",
        "a dear level that was seen keeps its average",
    ],
)
def test_a_hundred_samples_at_a_temperature_of_four(marginals, cheapest, weights):
    tables = (np.array([[row]], float) for row in (cheapest, marginals))
    np.testing.assert_allclose(Averages(*tables, np.array([4.0])).log_posteriors()[0, 0], weights)
