"""The temperatures on uneven columns, against equation (19) and the exact law of one unknown."""

import numpy as np
import pytest
import reference
from conftest import Z

from mimo_gibbs.detectors.sampling.gibbs import Gibbs
from mimo_gibbs.detectors.sampling.one_by_one import run_one_by_one
from mimo_gibbs.detectors.sampling.side_by_side import run_side_by_side
from mimo_gibbs.detectors.sampling.tempering import Tempering
from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.problem import Problems

pytestmark = pytest.mark.usefixtures("quickly")

N = 13  # so that the lower quartile is the fourth column
EVEN = np.linspace(40, 60, N)
both_kernels = pytest.mark.parametrize("run", [run_side_by_side, run_one_by_one])


def roots(snr):
    """α− and α+ of equation (19), which with ζ = 1 / ln N is a quadratic in α²."""
    right_side = 2 * snr / np.log(N)
    return np.sqrt(np.sort(np.roots([1, -right_side, right_side])))


def with_column_snrs(*snrs, count=2, rx=40, model=None):
    levels = reference.pam(count)
    H = np.eye(rx, N) * np.sqrt(snrs)[:, None] * 2 / (levels[1] - levels[0])
    return Problems(H, np.ones((len(H), rx)), levels, vector_keys("test", 0, len(H)), model)


def uneven(strong):
    """The lower quartile is 20, and just `strong` columns are over four times that."""
    return np.r_[11, 14, 17, 20, np.linspace(30, 78, N - 4 - strong), [82] * (strong - 1), 9000]


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize(("strong", "sweeps"), [(1, 8), (3, 24), (7, 56), (9, 60)])
def test_uneven_columns_are_cooled_from_the_strongest_to_the_lower_quartile(count, strong, sweeps):
    plan = Gibbs().plan(with_column_snrs(EVEN, uneven(strong), count=count))
    np.testing.assert_allclose(plan.temperatures[:, 0] / 2, [roots(50)[1] ** 2, roots(20)[1] ** 2])
    first_temperatures = plan.temperatures[:, 0] * np.exp(plan.heat)
    np.testing.assert_allclose(first_temperatures / 2, [roots(50)[1] ** 2, roots(9000)[1] ** 2])
    assert plan.pace[1] == pytest.approx(1 / sweeps)


def test_columns_that_are_uneven_by_a_few_weak_ones_take_the_shortest_cooling():
    plan = Gibbs().plan(with_column_snrs(np.r_[1e-3, 1e-3, EVEN[2:]]))
    assert plan.pace[0] == pytest.approx(1 / 8)


def test_a_rule_that_falls_with_the_snr_never_starts_colder_than_it_ends():
    plan = Gibbs(alpha="lower").plan(with_column_snrs(uneven(2)))
    assert plan.temperatures[0, 0] == pytest.approx(2 * roots(20)[0] ** 2)
    assert plan.heat[0] == 0


@pytest.mark.parametrize(("alpha", "model"), [(3.0, None), ("optimal", 70.0)])
def test_a_given_alpha_or_a_models_snr_is_never_annealed(alpha, model):
    plan = Gibbs(alpha=alpha).plan(with_column_snrs(uneven(2), model=model))
    assert plan.temperatures[0, 0] == pytest.approx(2 * (roots(model)[1] if model else alpha) ** 2)
    assert plan.heat[0] == 0


def test_the_same_spread_is_only_fading_on_few_antennas():
    spread = np.geomspace(30, 150, N)
    few, many = (Gibbs().plan(with_column_snrs(spread, rx=rx)).heat[0] for rx in (N, 200))
    assert few == 0 < many


def test_a_ladder_is_geometric_between_its_multiples_of_alpha():
    plan = Tempering(alpha=2, coldest=0.5, hottest=4).plan(with_column_snrs(EVEN))
    np.testing.assert_allclose(np.sqrt(plan.temperatures[0] / 2), [1, 2, 4, 8])


@pytest.mark.parametrize(
    ("snrs", "model", "top"),
    [
        (EVEN, None, roots(50)[1]),
        (uneven(2), None, roots(9000)[1]),
        (uneven(2), 70.0, roots(70)[1]),
        (EVEN / 100, None, 1.5),
    ],
    ids=["even", "uneven", "with a model", "without a root"],
)
def test_an_automatic_ladder_ends_at_the_alpha_of_the_strongest_columns(snrs, model, top):
    plan = Tempering(alpha=2, coldest=0.4, hottest="auto").plan(with_column_snrs(snrs, model=model))
    np.testing.assert_allclose(np.sqrt(plan.temperatures[0] / 2), np.geomspace(0.8, top, 4))


def test_an_automatic_ladder_never_leads_down():
    plan = Tempering(alpha=30, coldest=1, hottest="auto").plan(with_column_snrs(EVEN))
    np.testing.assert_allclose(plan.temperatures, 2 * 30**2)


def one_unknown(chains, count):
    ones = np.ones((chains, 1))
    keys = vector_keys("test", 0, chains)
    return Problems(ones[..., None].copy(), ones, reference.pam(count), keys)


def law(levels, alpha, heat):
    return reference.weights((1 - levels) ** 2, alpha * np.exp(heat / 2))


def heat_left(cooling_sweeps):
    """A cycle of 100 sweeps, and then cycles of 64 that cool in 48."""
    first, later = 1 - np.arange(100) / cooling_sweeps, 1 - np.arange(64) / 48
    return np.r_[first, later, later, later[:5]].clip(0)


@both_kernels
@pytest.mark.parametrize("count", [2, 4])
def test_each_sweep_moves_as_many_symbols_as_its_temperature_implies(run, count):
    """On one unknown, each sweep is an independent draw. Neighbours have schedules of their own."""
    each, alpha = 1500, 0.4
    heats, coolings = np.array([0.0, 4.0, 3.0]), np.array([1, 8, 60])
    problems = one_unknown(3 * each, count)
    plan = Gibbs(alpha=alpha, iterations=len(heat_left(1))).plan(problems)
    plan = plan._replace(heat=np.tile(heats, each), pace=np.tile(1 / coolings, each))
    moves = run(problems, plan, False).moves[2:]

    chances = []
    for heat, cooling in zip(heats, coolings, strict=True):
        laws = np.array([law(problems.levels, alpha, heat * left) for left in heat_left(cooling)])
        chances.append(1 - (laws[1:] * laws[:-1]).sum(axis=1))
    chances = np.array(chances)
    variance = each * (chances * (1 - chances)).sum(axis=0)
    assert (abs(moves - each * chances.sum(axis=0)) < Z * np.sqrt(variance) + 3).all()


@both_kernels
@pytest.mark.parametrize("sweeps", [2, 4, 8])
def test_swaps_keep_the_law_of_the_coldest_chain_while_it_cools(run, sweeps):
    chains, heat = 10_000, 3.0
    problems = one_unknown(chains, 4)
    ladder = Tempering(alpha=0.3, coldest=1, hottest=4, replicas=2, iterations=sweeps)
    plan = ladder.plan(problems)._replace(heat=np.full(chains, heat), pace=np.full(chains, 1 / 8))
    seen = np.bincount(run(problems, plan, False).last[:, 0], minlength=4)
    expected = chains * law(problems.levels, 0.3, heat * heat_left(8)[sweeps - 1])
    assert (abs(seen - expected) < Z * np.sqrt(expected) + 3).all()
