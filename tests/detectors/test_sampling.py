"""The chains, against their exact laws and a plain implementation."""

from functools import partial, reduce
from itertools import permutations

import numpy as np
import pytest
import reference
from conftest import Z, experiment
from plain_link import Candidates
from scipy import special, stats

import mimo_gibbs
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.detectors.sampling import dispatch
from mimo_gibbs.detectors.sampling.gibbs import Gibbs
from mimo_gibbs.detectors.sampling.landscape import is_too_coarse
from mimo_gibbs.detectors.sampling.one_by_one import run_one_by_one
from mimo_gibbs.detectors.sampling.plan import SEQUENTIAL
from mimo_gibbs.detectors.sampling.side_by_side import run_side_by_side
from mimo_gibbs.detectors.sampling.tempering import Tempering
from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems

pytestmark = pytest.mark.usefixtures("quickly")

CHAINS = 60_000


SIGNS = reference.pam(2)


@pytest.fixture(params=["side by side", "one by one"])
def _both_kernels(request, monkeypatch):
    def kernel_for(shape, plan):
        is_in_lanes = request.param == "side by side" and plan.order == SEQUENTIAL
        return run_side_by_side if is_in_lanes else run_one_by_one

    monkeypatch.setattr(dispatch, "kernel_for", kernel_for)


def one_problem(n, snr_db, levels=SIGNS, rx=None):
    H, y, _ = reference.draw(np.random.default_rng(n), 1, rx or n, n, snr_db, levels)
    return H[0], y[0]


def last_states(sampler, H, y, levels):
    """Of independent chains, so that the counts are multinomial."""
    copies = (np.repeat(array[None], CHAINS, axis=0) for array in (H, y))
    return sampler.sample(Problems(*copies, levels, vector_keys("test", 0, CHAINS)), False)[1].last


def fit(states, levels, law):
    """The p-value of a chi-squared test, with the rare states pooled."""
    numbers = np.ravel_multi_index(states.T, [len(levels)] * states.shape[1])
    seen, expected = np.bincount(numbers, minlength=len(law)), law * len(states)
    order = np.argsort(expected)
    rare = order[: np.searchsorted(expected[order].cumsum(), 20) + 1]
    rare = np.union1d(rare, np.flatnonzero(expected < 20))
    seen, expected = (np.append(np.delete(a, rare), a[rare].sum()) for a in (seen, expected))
    assert len(seen) > 1
    return stats.chisquare(seen, expected).pvalue


def boltzmann(H, y, levels, alpha):
    states = reference.all_states(levels, H.shape[1])
    return reference.weights(reference.cost(H, y, states), alpha)


@pytest.mark.usefixtures("_both_kernels")
@pytest.mark.parametrize(
    ("n", "rx", "count", "snr_db", "alpha", "order"),
    [
        (5, 5, 2, 10, 2.5, "sequential"),
        (5, 5, 2, 10, 2.5, "permutation"),
        (5, 5, 2, 10, 2.5, "random"),
        (5, 3, 2, 5, 1.5, "sequential"),
        (4, 4, 2, -20, 0.2, "sequential"),
        (5, 5, 2, 29, 25, "sequential"),
        (5, 5, 2, 60, 900, "sequential"),
        (2, 3, 8, 15, 1.5, "sequential"),
        (3, 4, 4, 10, 1.5, "sequential"),
        (2, 3, 8, 15, 1.5, "random"),
    ],
)
@pytest.mark.slow
def test_visits_follow_the_boltzmann_law(n, rx, count, snr_db, alpha, order):
    levels = reference.pam(count)
    H, y = one_problem(n, snr_db, levels, rx)
    states = last_states(Gibbs(alpha=alpha, iterations=150, order=order), H, y, levels)
    assert fit(states, levels, boltzmann(H, y, levels, alpha)) > 1e-5
    assert fit(states, levels, boltzmann(H, y, levels, 1.1 * alpha)) < 1e-5  # the negative control


@pytest.mark.usefixtures("_both_kernels")
@pytest.mark.parametrize("order", ["sequential", "permutation", "random"])
@pytest.mark.parametrize(("snr_db", "alpha"), [(10, 2.5), (0, 0.4), (29, 1), (60, 1), (60, 1e-6)])
@pytest.mark.slow
def test_the_law_after_two_sweeps_is_exact_for_cold_chains_too(order, snr_db, alpha):
    H, y = one_problem(5, snr_db)
    updates = reference.site_updates(H, y, SIGNS, alpha)
    sweep = {
        "sequential": reduce(np.matmul, updates),
        "permutation": np.mean([reduce(np.matmul, p) for p in permutations(updates)], axis=0),
        "random": np.linalg.matrix_power(np.mean(updates, axis=0), 5),
    }[order]
    states = last_states(Gibbs(alpha=alpha, iterations=2, order=order), H, y, SIGNS)
    assert fit(states, SIGNS, (sweep @ sweep).mean(axis=0)) > 1e-5


@pytest.mark.usefixtures("_both_kernels")
@pytest.mark.slow
def test_the_law_holds_across_vectors_of_sites():
    H, y = one_problem(18, 10)
    law = boltzmann(H, y, SIGNS, 3).reshape(8, -1, 8).sum(axis=1).ravel()
    states = last_states(Gibbs(alpha=3, iterations=100), H, y, SIGNS)
    assert fit(states[:, [0, 1, 2, -3, -2, -1]], SIGNS, law) > 1e-5


@pytest.mark.usefixtures("_both_kernels")
@pytest.mark.slow
def test_tempering_keeps_the_law_of_its_coldest_chain_where_one_chain_is_stuck():
    levels = reference.pam(4)
    H, y = one_problem(3, 22, levels)
    law = boltzmann(H, y, levels, 1.5)
    ladder = Tempering(alpha=1.5, coldest=1, hottest=6, iterations=200)
    assert fit(last_states(ladder, H, y, levels), levels, law) > 1e-5
    assert fit(last_states(Gibbs(alpha=1.5, iterations=2), H, y, levels), levels, law) < 1e-5


@pytest.mark.usefixtures("_both_kernels")
@pytest.mark.parametrize(
    ("name", "n", "snr_db"), [("bpsk", 8, 8), ("bpsk", 20, 12), ("pam4", 5, 16)]
)
@pytest.mark.slow
def test_best_states_are_as_good_as_those_of_the_plain_sampler(name, n, snr_db):
    rng, levels = np.random.default_rng(1), reference.pam({"bpsk": 2, "pam4": 4}[name])
    H, y, _ = reference.draw(rng, 10_000, n, n, snr_db, levels)
    ours = mimo_gibbs.detect(H, y, constellation=name, alpha=3, iterations=4, seed=1)
    plain = reference.gibbs(rng, H, y, levels, 3, 4)
    ours, plain = (((y - np.einsum("bij,bj->bi", H, s)) ** 2).sum(axis=1) for s in (ours, plain))
    assert abs(np.mean(ours - plain)) < Z * stats.sem(ours - plain)


@pytest.mark.usefixtures("_both_kernels")
@pytest.mark.parametrize("detector", ["gibbs", "tempering", {"name": "gibbs", "restarts": 3}])
def test_one_run_gives_the_ber_of_every_shorter_run(detector):
    config = {"n": 20, "snr_db": 10, "trials": 300, "detectors": [detector]}
    curve = experiment("ber-vs-iter", iterations=40, **config).rows
    for k in (1, 2, 7, 40):
        assert curve[k - 1] == experiment(iterations=k, **config).rows[0]


@pytest.mark.usefixtures("_both_kernels")
@pytest.mark.parametrize("start", ["zf", "lmmse", "ep", "beam"])
def test_a_hot_chain_never_returns_worse_than_its_start(start):
    problems = Link(20, 20, 15).draw(1, 0, 500).problems
    sampler = Gibbs(alpha=1e6, iterations=1, start=start)
    best = sampler.detect(problems).symbols
    assert (
        problems.cost(best) <= problems.cost(build_detector(start, {}).detect(problems).symbols)
    ).all()


def test_restarts_free_a_cold_chain():
    detectors = [{"name": "gibbs", "alpha": 0.1, "restarts": count} for count in (1, 8)]
    one, eight = experiment(n=10, snr_db=14, iterations=5, trials=2000, detectors=detectors).rows
    assert eight["ber_high"] < one["ber_low"] / 4


@pytest.mark.usefixtures("_both_kernels")
def test_a_chain_does_not_depend_on_its_neighbours_in_the_batch():
    problems, sampler = Link(20, 20, 8).draw(1, 0, 50).problems, Gibbs(iterations=3)
    tail = problems.part(slice(7, None))
    assert (sampler.detect(problems).symbols[7:] == sampler.detect(tail).symbols).all()


@pytest.mark.parametrize("alpha", [1e-100, 1e100, "1/snr", "lower", "exact"])
@pytest.mark.parametrize("snr_db", [-30, 20, 300])
@pytest.mark.parametrize("name", ["bpsk", "pam4"])
@pytest.mark.slow
def test_no_temperature_overflows(alpha, snr_db, name):
    """On one stream a chain must find ML, be it greedy or a random walk."""
    detectors = ["ml", {"name": "gibbs", "alpha": alpha, "iterations": 200}]
    ml, gibbs = experiment(
        n=1, snr_db=snr_db, constellation=name, trials=500, detectors=detectors
    ).rows
    assert gibbs["bit_errors"] == ml["bit_errors"]


def test_the_ladder_keeps_the_law_in_float64_too(monkeypatch):
    monkeypatch.setattr(
        dispatch, "kernel_for", lambda *_: partial(run_one_by_one, dtype=np.float64)
    )
    levels = reference.pam(4)
    H, y = one_problem(3, 14, levels)
    states = last_states(Tempering(alpha=1.5, coldest=1, hottest=3, iterations=60), H, y, levels)
    assert fit(states, levels, boltzmann(H, y, levels, 1.5)) > 1e-5


@pytest.mark.usefixtures("_both_kernels")
def test_mixed_gibbs_mixes_each_update_with_a_uniform_one():
    levels = reference.pam(4)
    H, y = one_problem(3, 14, levels)
    cold, uniform = (reference.site_updates(H, y, levels, alpha) for alpha in (1, 1e9))
    sweep = reduce(np.matmul, [(2 * a + b) / 3 for a, b in zip(cold, uniform, strict=True)])
    states = last_states(
        build_detector("mixed-gibbs", {"iterations": 2, "start": "random"}), H, y, levels
    )
    assert fit(states, levels, (sweep @ sweep).mean(axis=0)) > 1e-5
    assert fit(states, levels, reduce(np.matmul, cold * 2).mean(axis=0)) < 1e-5


@pytest.mark.usefixtures("_both_kernels")
@pytest.mark.parametrize("n", [10, 40])
def test_a_sweep_is_counted_as_two_macs_an_update_and_n_a_flip(n):
    problems = Link(n, n, 10).draw(1, 0, 37).problems
    (_, earlier), (found, later) = (Gibbs(iterations=k).sample(problems, False) for k in (4, 5))
    before, after = earlier.last, later.last
    assert found.macs[0, 5] == 37 * 2 * n + n * (before != after).sum()
    assert found.macs[0, 0] == 37 * (n * n * (n + 3) // 2 + n * n)


@pytest.mark.usefixtures("_both_kernels")
@pytest.mark.parametrize("detector", ["gibbs", "tempering"])
@pytest.mark.parametrize(("name", "tx"), [("bpsk", 4), ("pam4", 2)])
def test_marginals_converge_to_the_exact_ones_with_priors(detector, name, tx):
    """Independent runs on one problem give the standard error of their mean."""
    rng = np.random.default_rng(3)
    H = 1 + 0.5 * rng.standard_normal((1, tx, tx))
    y = rng.standard_normal((1, tx))
    candidates = Candidates(H, y, name)
    prior = rng.standard_normal(candidates.shape)
    options = {"constellation": name, "prior": prior, "iterations": 3000, "seed": 1}
    options |= {"hottest": 4} if detector == "tempering" else {}
    llrs = mimo_gibbs.llr(H[0], y.repeat(48, axis=0), detector, **options)
    chances = special.expit(llrs + prior)
    exact = special.expit(candidates.llrs(prior) + prior)[0]
    assert (abs(chances.mean(axis=0) - exact) < Z * stats.sem(chances)).all()


def test_llrs_keep_their_places_where_only_some_problems_need_float64():
    gains = np.array([1, 1e5, 0.5, 1e5, 1e5, 2])
    H = np.eye(2) * np.column_stack([gains, np.ones(6)])[:, None]
    y = np.column_stack([gains, np.linspace(-2, 3, 6)])
    problems = Problems(H, y, SIGNS, vector_keys("test", 0, 6))
    assert is_too_coarse(problems, np.full(6, 2.0)).tolist() == (gains > 2).tolist()
    llrs = Gibbs(iterations=20).for_soft_output().soft(problems, 20).llrs
    np.testing.assert_allclose(llrs, Candidates(H, y, "bpsk").llrs().clip(-20, 20), atol=1e-2)
