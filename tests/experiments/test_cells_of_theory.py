"""The cells of `bounds` and `mixing`, against direct sums and sorted samples."""

import math
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from conftest import experiment
from scipy import special, stats

from mimo_gibbs import InputError, alpha_plus
from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.experiments.mixing import measure as mixing
from mimo_gibbs.experiments.mixing.growth import exponent_columns
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution.task import Outcome
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.theory.one_flip import one_flip_ver

pytestmark = pytest.mark.usefixtures("quickly")

FORMULAS_ONLY = {"measure_up_to": 0, "exact_up_to": 0}


def bounds(quantity, **config):
    return [row for row in experiment("bounds", **config).rows if row["quantity"] == quantity]


def neighbour_sum(n, x):
    return sum(math.comb(n, i) * (1 + x * i / n) ** (-n / 2) for i in range(1, n + 1))


def test_each_formula_is_given_with_its_logarithm():
    config = {"n": 6, "snr_db": 20, "pi_snr_db": 10, "alpha": [1, 2], "zeta": 0.5}
    rows = experiment("bounds", **config, **FORMULAS_ONLY).rows
    plus = alpha_plus(6, 10, 0.5)
    expected = {("union_bound", None): neighbour_sum(6, 100)}
    expected["one_flip_ver", None] = one_flip_ver(6, 6, 100 / 6)
    for alpha in (1, 2, plus):
        beta = 40 * (1 - 1 / alpha**2) / alpha**2
        expected["pi_claim", alpha] = 6**-0.5
        expected["pi_jensen", alpha] = 1 / (1 + neighbour_sum(6, beta))
        if beta:
            saddle = math.sqrt(2 * math.pi / 6) * math.exp(6 * math.exp(-beta / 2) - beta / 4)
            expected["pi_saddle", alpha] = 1 / (1 + saddle)
    assert {(r["quantity"], r["alpha"]): r["value"] for r in rows} == pytest.approx(expected)
    for row in rows:
        assert row["log10_value"] == pytest.approx(math.log10(row["value"]))
        assert row["is_alpha_plus"] == (row["alpha"] == plus)


def test_a_value_beyond_a_float_is_left_to_its_logarithm():
    huge, tiny = bounds("union_bound", n=2000, snr_db=[-100, 60], alpha=2, **FORMULAS_ONLY)
    assert (huge["value"], tiny["value"]) == (None, None)
    assert huge["log10_value"] == pytest.approx(2000 * math.log10(2))
    assert tiny["log10_value"] == pytest.approx(math.log10(2000) - 1000 * math.log10(501))


@pytest.mark.parametrize(("snr_db", "highest"), [(0, 3), (10, 2 * alpha_plus(10, 10))])
def test_the_default_alphas_are_a_geometric_grid_at_the_middle_snr(snr_db, highest):
    rows = bounds("pi_claim", n=10, snr_db=[30, -9, snr_db], **FORMULAS_ONLY)
    assert {row["snr_db"] for row in rows} == {snr_db}
    grid = [row["alpha"] for row in rows if not row["is_alpha_plus"]]
    assert grid == pytest.approx(np.geomspace(1, highest, 14), rel=5e-3)


def all_costs(snr_db, trials):
    """Of every vector of three signs, and of the sent one."""
    problems, _, noise = Link(3, 3, snr_db).draw(1, 0, trials)
    signs = np.array(list(product([-1, 1], repeat=3))).T
    return ((problems.y[:, :, None] - problems.H @ signs) ** 2).sum(axis=1), (noise**2).sum(axis=1)


def test_the_error_rate_of_ml_is_that_of_brute_force_and_zero_has_no_logarithm():
    config = {"n": [3, 4], "snr_db": [3, 90], "measure_up_to": 3, "exact_up_to": 0}
    noisy, clear = bounds("ml_ver", trials=60, seed=1, **config)
    costs, sent = all_costs(3, 60)
    wrong = int((costs.min(axis=1) < sent - 1e-9).sum())
    expected = wrong / 60, *stats.binomtest(wrong, 60).proportion_ci()
    assert (noisy["value"], noisy["low"], noisy["high"]) == pytest.approx(expected, rel=1e-5)
    assert (clear["value"], clear["log10_value"], clear["trials"]) == (0, None, 60)


def test_the_exact_probability_is_the_mean_of_the_sent_vectors_boltzmann_weight():
    config = {"n": [3, 4], "snr_db": 2, "alpha": 1.5, "measure_up_to": 0, "exact_up_to": 3}
    (row,) = bounds("pi_exact", exact_trials=30, seed=1, **config)
    costs, sent = all_costs(2, 30)
    x = np.exp(-sent / 4.5 - special.logsumexp(-costs / 4.5, axis=1))
    expected = [x.mean()]
    for extended, level in (np.append(x, 0), 0.025), (np.append(x, 1), 0.975):
        m = extended.mean()
        c = m * (1 - m) / (extended.var() / 32) - 1
        expected.append(stats.beta.ppf(level, c * m, c * (1 - m)))
    assert [row["value"], row["low"], row["high"]] == pytest.approx(expected, rel=1e-5)


def arrival(times, trials):
    tally = Tally()
    tally.add("trials", trials)
    tally.add_bins("time", np.array(times))
    runner = SimpleNamespace(run=lambda _: [Outcome(tally, "trials")])
    config = {"n": 4, "snr_db": 10, "alpha": 2, "iterations": 500, "exact_up_to": 0}
    (row,) = mixing.measure(load_settings(config, "mixing"), runner)
    return row


@pytest.mark.parametrize("arrived", [100, 90, 89, 61, 60, 49, 9])
def test_quantiles_of_arrival_are_ranks_and_the_censored_ones_are_bounds(arrived):
    row = arrival(range(1, arrived + 1), 100)
    assert row["censored"] == 100 - arrived
    for name, rank in {"q10": 10, "median": 50, "q90": 90}.items():
        assert (row[name], row[f"{name}_is_bound"]) == ((rank, 0) if rank <= arrived else (500, 1))
    assert row["median_low"] == (40 if arrived >= 40 else 500)
    assert row["median_high"] == (61 if arrived >= 61 else None)


@pytest.mark.parametrize(("trials", "ends"), [(5, (None, None)), (6, (1, 6))])
def test_a_median_needs_six_trials_for_an_interval(trials, ends):
    row = arrival(range(1, trials + 1), trials)
    assert (row["median_low"], row["median_high"]) == ends


def test_a_very_hot_chain_relaxes_in_one_sweep_and_only_small_ones_are_enumerated():
    config = {"n": [3, 4], "snr_db": 0, "alpha": 1e6, "iterations": 5, "exact_up_to": 3}
    rows = experiment("mixing", trials=7, exact_trials=2, **config).rows
    places = [(row["quantity"], row["n"], row["trials"]) for row in rows]
    assert places == [("relaxation", 3, 2), ("arrival", 3, 7), ("arrival", 4, 7)]
    assert rows[0]["median"] == 1


SMALL_RUNS = {
    "alpha": {},
    "bounds": {"trials": 20, "alpha": 2, "exact_trials": 3},
    "mixing": {"trials": 20, "iterations": 30, "exact_trials": 2},
}


@pytest.mark.parametrize("name", SMALL_RUNS)
def test_a_multiple_of_ln_n_gives_the_rows_of_that_snr_and_a_column(name):
    rows = experiment(name, n=[3, 5], snr_ln_n=3, **SMALL_RUNS[name]).rows
    assert {row["snr_ln_n"] for row in rows} == {3}
    for n in (3, 5):
        found = [row | {"snr_ln_n": None} for row in rows if row["n"] == n]
        assert 10 ** (found[0]["snr_db"] / 10) == pytest.approx(3 * math.log(n))
        expected = experiment(name, n=n, snr_db=found[0]["snr_db"], **SMALL_RUNS[name]).rows
        assert found == [row | {"snr_ln_n": None} for row in expected]


def test_at_2_ln_n_both_roots_are_the_root_of_2_at_every_size():
    rows = experiment("alpha", n="2:1:4096", snr_ln_n=2).rows
    roots = [row[name] for row in rows for name in ("alpha_plus", "alpha_minus")]
    assert roots == pytest.approx([math.sqrt(2)] * len(roots), rel=1e-9)


@pytest.mark.parametrize(
    ("config", "reason"),
    [
        ({"n": 4}, "snr_db.*required"),
        ({"n": 4, "snr_db": 3, "snr_ln_n": 2}, "not both"),
        ({"n": [1, 4], "snr_ln_n": 2}, "ln N is 0"),
        ({"n": 4, "snr_db": 3, "start": ["random", "lmse"]}, "lmmse"),
    ],
)
def test_mixing_refuses_an_unclear_snr_or_start(config, reason):
    with pytest.raises(InputError, match=reason):
        load_settings(config, "mixing")


def test_each_start_has_a_curve_whose_chains_arrive_as_that_sampler_stops_erring():
    shared = {"n": 12, "snr_db": 40, "trials": 200, "iterations": 2}
    starts = ["random", "lmmse"]
    rows = experiment("mixing", alpha=1, start=starts, exact_up_to=0, **shared).rows
    samplers = experiment(detectors=[{"name": "gibbs", "alpha": 1, "start": starts}], **shared).rows
    assert [row["start"] for row in rows] == starts
    assert [row["censored"] for row in rows] == [row["vector_errors"] for row in samplers]
    assert [row["label"] for row in rows] == ["Gibbs, α = 1", "Gibbs, α = 1, start = lmmse"]


def test_the_exponent_is_a_regression_on_the_medians_that_are_not_censored():
    medians = {10: 3, 20: 4, 40: 7, 80: 9}
    curve = [{"n": n, "median": median, "median_is_bound": 0} for n, median in medians.items()]
    censored = [{"n": 160, "median": 9, "median_is_bound": 1}]
    line = stats.linregress(np.log(list(medians)), np.log(list(medians.values())))
    expected = line.slope, *stats.t.interval(0.95, 2, line.slope, line.stderr)
    assert list(exponent_columns(curve + censored).values()) == pytest.approx(expected, rel=1e-5)
    assert set(exponent_columns(curve[:2] + censored).values()) == {None}


def test_along_a_multiple_of_ln_n_each_row_has_the_exponent_of_its_own_curve():
    config = {"n": [4, 8, 16], "snr_ln_n": [2, 9], "alpha": "optimal", "exact_up_to": 0}
    rows = experiment("mixing", trials=30, iterations=200, **config).rows
    for curve in (rows[::2], rows[1::2]):
        slope = np.polyfit(np.log([4, 8, 16]), np.log([row["median"] for row in curve]), 1)[0]
        assert [row["exponent"] for row in curve] == pytest.approx([slope] * 3, abs=1e-5)
        assert not any(row["alpha_fallback"] for row in curve)
