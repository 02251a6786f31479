"""The experiments on bounds, mixing and temperature."""

import pytest
from conftest import ROOT, Z, experiment

from mimo_gibbs import load_result, plot

pytestmark = pytest.mark.usefixtures("quickly")


def test_bounds_beside_what_they_bound():
    config = {"n": 10, "snr_db": [10, 14], "pi_snr_db": 10, "alpha": 2, "exact_trials": 4000}
    rows = experiment("bounds", trials=100_000, **config).rows
    at = {(r["quantity"], r["snr_db"]): r for r in rows if r["is_alpha_plus"] or not r["alpha"]}
    formulas = {("union_bound", 10): 0.7315, ("union_bound", 14): 0.02913}
    for key, value in (formulas | {("pi_jensen", 10): 0.1257, ("pi_claim", 10): 0.3679}).items():
        assert at[key]["value"] == pytest.approx(value, rel=5e-4)
    for key, value in {
        ("ml_ver", 10): 0.076,
        ("ml_ver", 14): 0.0038,
        ("pi_exact", 10): 0.179,
    }.items():
        assert abs(at[key]["value"] - value) < Z * (at[key]["high"] - at[key]["low"]) / 3.92


def test_mixing_times_and_their_censoring():
    config = {"n": 10, "snr_db": [10, 40], "trials": 400, "iterations": 50, "exact_trials": 41}
    rows = experiment("mixing", **config).rows
    at = {(row["quantity"], row["snr_db"], row["alpha"] == 1): row for row in rows}
    assert 2 < at["relaxation", 10, False]["median"] < 4.5
    assert (
        at["relaxation", 10, True]["median_low"] < 500 < at["relaxation", 10, True]["median_high"]
    )
    assert at["relaxation", 40, True]["median_is_bound"]
    stuck = at["arrival", 40, True]
    assert (stuck["q90"], stuck["q90_is_bound"], stuck["median_is_bound"]) == (50, 1, 0)
    # Without noise to speak of, a chain has arrived exactly when it makes no error.
    cold = [{"name": "gibbs", "alpha": 1}]
    errors = experiment(n=10, snr_db=40, trials=400, iterations=50, detectors=cold).rows[0]
    assert stuck["censored"] == errors["vector_errors"]


def test_ber_vs_alpha_marks_the_best_range_of_each_budget():
    config = {"n": 10, "snr_db": 10, "alpha": [1, "optimal", "exact", 9], "iterations": [10, 30]}
    rows = experiment("ber-vs-alpha", trials=20_000, **config).rows
    best = [row["alpha_rule"] for row in rows if row["iteration"] == 30 and row["in_best_range"]]
    assert best == ["optimal"]
    assert [row["iteration"] for row in rows] == [None, *[10, 30] * 4]


def test_only_a_censored_median_is_marked_as_too_low():
    result = load_result(ROOT / "figures" / "mixing.json")
    censored = {row["median"] for row in result.rows if row["median_is_bound"]}
    marks = [line for axes in plot(result).axes for line in axes.lines if line.get_marker() == 6]
    assert marks
    assert {y for line in marks for y in line.get_ydata()} <= censored
