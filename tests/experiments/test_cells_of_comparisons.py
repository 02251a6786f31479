"""The cells of the experiments that compare detectors, against their definitions."""

import json
import math

import pytest
from conftest import experiment
from scipy import stats

from mimo_gibbs import alpha_minus, alpha_plus
from mimo_gibbs.experiments.comparison.rows import alpha_columns, formula_columns
from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.model.link import Link
from mimo_gibbs.theory.limits import amp_limit_ber, large_system_ber
from mimo_gibbs.theory.one_flip import one_flip_ver

pytestmark = pytest.mark.usefixtures("quickly")

UNEVEN = {"user_power_db": (3, 0, 0, 0)}


@pytest.mark.parametrize(
    ("alpha", "snr_db", "keys", "expected"),
    [
        (None, 10, {}, (None, 0)),
        (2.5, 10, {}, (2.5, 0)),
        (2.5, 10, UNEVEN, (2.5, 0)),
        ("optimal", 10, UNEVEN, (None, 0)),
        ("optimal", 10, {}, (alpha_plus(4, 10 + 10 * math.log10(2)), 0)),
        ("optimal", -5, {}, (2**0.5, 1)),
    ],
    ids=str,
)
def test_a_row_states_alpha_unless_each_vector_has_its_own(alpha, snr_db, keys, expected):
    cells = alpha_columns(alpha, Link(8, 4, snr_db, **keys))
    assert (cells["alpha"], cells["alpha_fallback"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("key", "values", "cells"),
    [
        ("rx", [2, 3], [2, 3]),
        ("csi_error_db", ["-10 dB", -2.5], [-10.0, -2.5]),
        ("constellation", ["bpsk", "qpsk"], ["bpsk", "qpsk"]),
        ("user_power_db", [[0, 1], [0, 3]], ["[0, 1]", "[0, 3]"]),
        ("channel", ["real", {"name": "kronecker"}], ["real", json.dumps({"name": "kronecker"})]),
    ],
)
def test_a_varied_value_is_a_number_a_word_or_else_json(key, values, cells):
    config = {name: 2 for name in ("rx", "tx") if name != key}
    rows = experiment(
        "sweep", vary={key: values}, snr_db=5, trials=4, detectors="zf", **config
    ).rows
    assert [(row["varied"], row["value"]) for row in rows] == [(key, cell) for cell in cells]


def test_the_size_of_a_run_counts_every_size_snr_detector_and_iteration():
    config = {"n": [2, 3], "snr_db": [0, 5, 9], "detectors": ["zf", "ml", "gibbs"], "iterations": 7}
    assert load_settings(config, "complexity").size == (2 * 3 * 3, 2 * 3 * (1 + 1 + 7))


def by_formula(**config):
    settings = load_settings({"snr_db": 3, "detectors": "ml"} | config, "ber-vs-snr")
    return formula_columns(settings, settings.links[0])


@pytest.mark.parametrize(("channel", "parts"), [("real", 1), ("complex", 2)])
def test_the_limits_are_those_of_the_links_own_load_and_diversity(channel, parts):
    cells = by_formula(rx=6, tx=4, channel=channel, limits=True)
    snr, delta, degrees = 10**0.3, parts * 6 / 4, parts * 6
    expected = {
        "matched_filter_ber": stats.t.sf(math.sqrt(delta * snr), degrees),
        "large_system_ber": large_system_ber(2, delta, snr),
        "amp_limit_ber": amp_limit_ber(2, delta, snr),
        "one_flip_ver": one_flip_ver(4, degrees, snr / 4),
    }
    assert cells == pytest.approx(expected, rel=1e-5)


def test_the_papers_bound_is_given_for_the_papers_system_alone():
    snr = 10**0.3
    one, both = (stats.t.sf(math.sqrt(flips * snr), 2) for flips in (1, 2))
    expected = {
        "union_ber": one + both,
        "union_ver": 2 * one + both,
        "paper_bound": 2 / (1 + snr / 2) + 1 / (1 + snr),
    }
    assert by_formula(n=2, method="importance") == pytest.approx(expected, rel=1e-5)
    assert by_formula(rx=3, tx=2, method="importance")["paper_bound"] is None


def test_qpsk_on_a_real_channel_has_the_bounds_of_two_systems_of_signs():
    signs = by_formula(n=3, method="importance")
    qpsk = by_formula(n=3, method="importance", constellation="qpsk", channel="real")
    expected = signs["union_ber"], 2 * signs["union_ver"]
    assert (qpsk["union_ber"], qpsk["union_ver"]) == pytest.approx(expected, rel=1e-5)


def test_union_bounds_too_small_to_tabulate_are_both_left_empty():
    cells = by_formula(n=64, snr_db=100, method="importance")
    assert (cells["union_ber"], cells["union_ver"]) == (None, None)


def test_the_best_range_of_alpha_is_what_overlaps_the_best_of_each_curve():
    config = {"rx": 8, "tx": 4, "snr_db": [-3, 8], "iterations": [1, 8], "metric": "ver"}
    rows = experiment("ber-vs-alpha", alpha=[0.5, 2, 4, 6, 30], trials=128, **config).rows
    swept = [row for row in rows if row["detector"] == "gibbs"]
    for row in swept:
        curve = [r for r in swept if all(r[key] == row[key] for key in ("snr_db", "iteration"))]
        best = min(curve, key=lambda r: r["ver"])
        assert row["in_best_range"] == (row["ver_low"] <= best["ver_high"])
    assert {row["in_best_range"] for row in swept} == {0, 1}
    assert {row["in_best_range"] for row in rows if row["detector"] == "ml"} == {None}

    roots = {row["snr_db"]: (row["alpha_minus"], row["alpha_plus"]) for row in rows}
    doubled = 8 + 10 * math.log10(2)
    assert roots[8] == pytest.approx((alpha_minus(4, doubled), alpha_plus(4, doubled)), rel=1e-5)
    assert roots[-3] == (None, None)


@pytest.mark.parametrize(("ratio", "slack"), [(1.5, 0), (1.1, 0.02), (1.02, 0.002), (1, 0.1)])
def test_the_cost_of_a_sampler_spans_the_iterations_at_which_its_interval_passes(ratio, slack):
    config = {"n": 6, "snr_db": 8, "trials": 256, "iterations": 40, "detectors": ["ml", "gibbs"]}
    ml, *curve = experiment("ber-vs-iter", **config).rows
    row = experiment("complexity", ber_ratio=ratio, ber_slack=slack, **config).rows[1]
    low, reached, high = (
        next((each for each in curve if each[name] <= ratio * ml["ber"] + slack), None)
        for name in ("ber_low", "ber", "ber_high")
    )
    assert row["macs_is_bound"] == (reached is None)
    assert row["macs"] == 72 * (reached or curve[-1])["iteration"]
    assert (row["macs_low"], row["counted_low"]) == (72 * low["iteration"], low["counted_macs"])
    ends = (72 * high["iteration"], high["counted_macs"]) if high else (None, None)
    assert (row["macs_high"], row["counted_high"]) == ends
    assert row["ml_ber"] == ml["ber"]
    over_ml = reached["ber"] - ml["ber"] if reached else 0
    assert row["needs_slack"] == (over_ml > 2 * (ratio - 1) * ml["ber"])


def test_the_cost_of_a_search_has_the_normal_interval_of_its_vectors():
    config = {"n": 6, "snr_db": 0, "detectors": "sphere"}
    rows = [experiment("complexity", trials=trials, **config).rows[0] for trials in range(1, 5)]
    totals = [0, *(round(row["macs"] * row["trials"]) for row in rows)]
    costs = [totals[i + 1] - totals[i] for i in range(4)]
    reach = 1.96 * stats.sem(costs)
    assert reach > 0
    expected = totals[-1] / 4 - reach, totals[-1] / 4 + reach
    assert (rows[-1]["macs_low"], rows[-1]["macs_high"]) == pytest.approx(expected, rel=1e-5)


def test_counts_that_every_release_has_traced_need_no_mark_of_that():
    settings = load_settings({"n": 2, "snr_db": 5, "detectors": ["ep", "gibbs"]}, "ber-vs-iter")
    (link,) = settings.links
    needs = [settings.measurement(link, entry).needs(link).values() for entry in settings.entries]
    assert ["the errors at every iteration" in each for each in needs] == [False, True]
