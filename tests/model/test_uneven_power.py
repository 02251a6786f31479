"""The threshold between fading and unequal power, against SciPy's laws."""

import numpy as np
import pytest
from scipy import optimize, stats

from mimo_gibbs.model.power import chi_squared_limit, is_uneven


@pytest.mark.parametrize("degrees", [1, 4, 50, 1000, 100_000])
def test_a_chi_squared_variable_passes_its_limit_with_a_chance_just_below_e_to_the_minus_25(
    degrees,
):
    assert -35 < stats.chi2.logsf(chi_squared_limit(degrees), degrees) < -25


@pytest.mark.parametrize(("degrees", "limit"), [(4, 4 + 20 + 50), (100, 100 + 100 + 50)])
def test_the_limit_is_that_of_laurent_and_massart(degrees, limit):
    assert chi_squared_limit(degrees) == pytest.approx(limit)


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("bracket", [(1e-30, 1), (1, 1e3)], ids=["weak", "strong"])
@pytest.mark.parametrize(("rx", "columns"), [(4, 3), (32, 10)])
def test_columns_are_uneven_once_their_likelihood_ratio_passes_the_limit(
    rx, columns, bracket, copies
):
    def energies(ratio):
        return 7 * np.r_[ratio, np.linspace(0.8, 1.3, columns - 1)]

    def excess(ratio):
        e = energies(ratio)
        own, common = (stats.chi2.logpdf(e, rx, scale=mean / rx).sum() for mean in (e, 7))
        return 2 * (own - common) - chi_squared_limit(1.3 * columns)

    edge = optimize.brentq(lambda log: excess(np.exp(log)), *np.log(bracket), xtol=1e-5)
    both = np.array([energies(np.exp(edge * factor)) for factor in (0.999, 1.001)])
    assert is_uneven(np.tile(both, copies), 7.0, rx, copies).tolist() == [False, True]
