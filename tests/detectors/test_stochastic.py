"""MHGD, NAG-MCMC, Langevin and Klein, against plain versions and a prototype's error rates."""

import numpy as np
import plain_searches as plain
import pytest
import reference
from conftest import Z, experiment
from plain_link import BITS, gaussian
from scipy import stats

import mimo_gibbs
from mimo_gibbs import detect
from mimo_gibbs.detectors.stochastic import mhgd
from mimo_gibbs.detectors.stochastic.bundles import bundles
from mimo_gibbs.detectors.stochastic.search import Search
from mimo_gibbs.detectors.stochastic.system import Normalised
from mimo_gibbs.detectors.stochastic.walk import Walk
from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.problem import Problems

pytestmark = [
    pytest.mark.filterwarnings("ignore::mimo_gibbs.MimoGibbsWarning"),
    pytest.mark.usefixtures("quickly"),
]

SEARCHES = {
    "mhgd": (plain.mhgd, {"iterations": 3}),
    "nag-mcmc": (plain.nag_mcmc, {"iterations": 3}),
    "langevin": (plain.langevin, {"stages": 4, "steps": 3}),
    "klein": (plain.klein, {"iterations": 6}),
}
PROBLEMS, COPIES = 12, 1000


@pytest.mark.parametrize("detector", SEARCHES)
@pytest.mark.parametrize(
    ("name", "rx", "tx"), [("pam4", 5, 5), ("bpsk", 7, 6), ("qam16", 3, 3), ("qam64", 4, 3)]
)
def test_its_answers_have_the_law_of_the_plain_version(detector, name, rx, tx):
    """How often each unknown of each problem ends at each level. Far from all of them settle."""
    rng = np.random.default_rng(1)
    axes = 2 if name.startswith("q") else 1
    levels = reference.pam(2 ** (BITS[name] // axes)) / np.sqrt(axes)
    H = 3 * (gaussian(rng, (PROBLEMS, rx, tx), axes == 2) + 1).repeat(COPIES, axis=0)
    y = 5 * gaussian(rng, (PROBLEMS, rx), axes == 2).repeat(COPIES, axis=0)
    search, keys = SEARCHES[detector]

    def counts(symbols):
        parts = symbols.view(float).reshape(PROBLEMS, COPIES, -1, 1)
        return np.isclose(parts, levels).sum(axis=1)

    theirs = counts(plain.cheapest(H, y, search(rng, H, y, 0.6, levels, **keys)))
    given = {"constellation": name, "noise_var": 0.6, "restarts": 1, "seed": 1}
    ours = counts(detect(H, y, detector, **given, **keys))
    pooled = ours + theirs
    variance = pooled * (1 - pooled / (2 * COPIES))
    distances = (ours - theirs)[variance > 5] / np.sqrt(variance[variance > 5])
    assert len(distances) > 10
    assert abs(distances).max() < Z


@pytest.mark.parametrize(
    ("entry", "ser"),
    [
        ({"name": "mhgd"}, 0.081),
        ({"name": "nag-mcmc"}, 0.072),
        ({"name": "langevin", "restarts": 4, "stages": 10, "steps": 20}, 0.120),
        ({"name": "mhgd", "iterations": 64}, 0.025),
        ({"name": "klein"}, 0.0257),
    ],
    ids=str,
)
def test_it_has_the_symbol_error_rate_of_an_independent_prototype(entry, ser):
    """Those rates are taken to be from 2,000 vectors too."""
    config = {"n": 8, "constellation": "qam16", "snr_db": 18, "trials": 2000}
    (row,) = experiment(detectors=entry, **config).rows
    standard_error = (row["ser_high"] - row["ser_low"]) / 3.92
    assert abs(row["ser"] - ser) < Z * np.sqrt(2) * standard_error


@pytest.mark.parametrize("detector", ["mhgd", "nag-mcmc", "langevin"])
@pytest.mark.parametrize("restarts", [3, 17, 40])
def test_just_so_many_independent_chains_are_offered(detector, restarts):
    """On one problem, they all miss ML's answer as often as one chain would so many times."""
    data = mimo_gibbs.draw({"n": 4, "constellation": "qam16", "snr_db": 14}, 1)
    keys = dict.fromkeys(SEARCHES[detector][1], 2) | {"constellation": "qam16", "seed": 1}
    best = detect(data["H"], data["y"], "ml", constellation="qam16")

    def share_missed(copies, restarts):
        y = data["y"].repeat(copies, axis=0)
        return (detect(data["H"][0], y, detector, restarts=restarts, **keys) != best).any(axis=1)

    one = share_missed(30_000, 1)
    all_of_them = share_missed(3000, restarts)
    expected = one.mean() ** restarts
    slope = restarts * one.mean() ** (restarts - 1)
    assert 0.01 < expected < 0.999
    spread = np.hypot(
        slope * one.std() / np.sqrt(30_000), np.sqrt(expected * (1 - expected) / 3000)
    )
    assert abs(all_of_them.mean() - expected) < Z * spread


def test_kleins_first_candidate_is_mmse_cancellation_and_the_others_are_drawn():
    data = mimo_gibbs.draw({"n": 8, "snr_db": 6}, 300)
    H, y = data["H"], data["y"]
    greedy = detect(H, y, "klein", restarts=1, iterations=1)
    assert (greedy == detect(H, y, "sic")).all()
    wide = detect(H, y, "klein", restarts=20, iterations=1, seed=1)
    assert (plain.cost(H, y, wide) <= plain.cost(H, y, greedy) + 1e-9).all()
    assert (wide != greedy).any()


@pytest.mark.parametrize("detector", SEARCHES)
def test_an_overloaded_or_singular_channel_is_searched(detector):
    """Few candidates exist, so a search that works at all finds a cheapest one."""
    rng = np.random.default_rng(1)
    H = 3 * rng.standard_normal((60, 3, 4))
    H[:20, :, 0] = H[:20, :, 1]
    H[20:40, :, 2] = 0
    for own in (H, H[..., :3]):
        y = plain.times(own, rng.choice([-1, 1], own.shape[::2])) + rng.standard_normal((60, 3))
        found = detect(own, y, detector, restarts=256, seed=1)
        least = plain.cost(own, y, detect(own, y, "exhaustive"))
        assert np.isclose(plain.cost(own, y, found), least).mean() > 0.9


@pytest.mark.parametrize("detector", SEARCHES)
def test_the_scale_of_the_symbols_changes_no_answer(detector):
    data = mimo_gibbs.draw({"n": 3, "constellation": "qam16", "snr_db": 12}, 50)
    keys = SEARCHES[detector][1] | {"seed": 1}
    unit = detect(data["H"], data["y"], detector, constellation="qam16", **keys)
    whole = detect(data["H"] / 10**0.5, data["y"], detector, constellation="qam16-integer", **keys)
    np.testing.assert_allclose(whole, unit * 10**0.5)


@pytest.mark.parametrize(
    ("entry", "key", "products"),
    [
        ({"name": "mhgd"}, "iterations", 4),  # the filter, H p, W v and H x
        ({"name": "nag-mcmc"}, "iterations", 10),  # G u eight times, W v and H x
        ({"name": "klein"}, "iterations", 1.5),  # half of one to cancel, and H x
        ({"name": "langevin", "stages": 1}, "steps", 2),  # V and its transpose
    ],
)
def test_a_step_is_counted_as_its_products_of_a_matrix_and_a_vector(entry, key, products):
    detectors = entry | {key: [1, 2], "restarts": 3}
    once, twice = experiment(n=150, snr_db=10, trials=1, detectors=detectors).rows
    step = twice["counted_macs"] - once["counted_macs"]
    assert step == pytest.approx(3 * products * 150**2, rel=0.04)
    assert once["counted_macs"] - step > 150**3  # HᵀH, and an inverse or its like


def test_the_walk_goes_uphill_by_the_rule_of_metropolis():
    """On one ±1 symbol the descent ends at y / h = 0.2, and the proposal is its sign in noise."""
    count = 2000
    H, y = np.ones((count, 1, 1)), np.full((count, 1), 0.2)
    problems = Problems(H, y, reference.pam(2), vector_keys("test", 0, count))
    system = Normalised.of(problems)
    search = Search.of(system, problems.keys, 16)
    walk = Walk.start(system, search)
    before = walk.costs.copy()
    mhgd._iterate(search, walk, np.ones((count, 1, 1), np.float32), bundles(1), bundles(1))

    low, high = np.unique(before)
    proposed = stats.norm.cdf(-0.2 / (2 * max(1, np.sqrt(low))))
    expected = proposed * np.exp(low - high)
    rose = walk.costs[before == low] > low
    assert 0.1 < expected < 0.9 * proposed
    assert abs(rose.mean() - expected) < Z * stats.sem(rose)
