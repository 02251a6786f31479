"""Deciding each bit by its posterior probability."""

import numpy as np
import pytest
from conftest import Z, cli, experiment
from posteriors import SOFT, brute_force, problems

import mimo_gibbs
from mimo_gibbs import InputError, detect, llr
from mimo_gibbs.model.constellation import CONSTELLATIONS, labelled_levels

pytestmark = pytest.mark.usefixtures("quickly")


def symbols_of(llrs, name):
    points = CONSTELLATIONS[name]
    return points.symbols(labelled_levels(points.by_level(llrs) > 0))


@pytest.mark.parametrize(("name", "n"), [("bpsk", 8), ("qam16", 2)])
def test_exhaustive_equals_brute_force_and_differs_from_ml(name, n):
    H, y, no_prior = problems(name, n, n, 5, count=200, prior_size=0)
    found = detect(H, y, "exhaustive", constellation=name, decision="marginal")
    assert (found == symbols_of(brute_force(H, y, name, no_prior), name)).all()
    assert (found != detect(H, y, "ml", constellation=name)).any()


@pytest.mark.parametrize("detector", SOFT)
def test_a_decision_is_the_sign_of_the_llr_with_the_soft_defaults(detector):
    H, y, _ = problems("qam16", 3, 3, 10)
    options = {"constellation": "qam16", "seed": 1}
    found = detect(H, y, detector, decision="marginal", **options)
    assert (found == symbols_of(llr(H, y, detector, **options), "qam16")).all()


def test_a_sampler_then_beats_the_ber_of_ml_but_not_its_ver():
    detectors = ["ml", {"name": "tempering", "decision": "marginal", "iterations": 300}]
    ml, sampler = experiment(n=10, snr_db=5, trials=4000, detectors=detectors, baseline="ml").rows
    assert sampler["excess_high"] < 0
    assert sampler["ml_bound"] <= ml["ver"] < sampler["ver"]
    assert (sampler["decision"], sampler["alpha"]) == ("marginal", 1)


def test_a_plugin_gets_the_mechanism_unless_it_has_such_a_parameter():
    def soft(H, y, levels, prior=None):
        return y if prior is None else y[..., None]  # its hard output has the other sign

    def own(H, y, levels, decision):
        return y if decision == "marginal" else None

    assert detect(np.eye(2), [1, -1], soft, decision="marginal").tolist() == [-1, 1]
    assert detect(np.eye(2), [1, -1], own, decision="marginal").tolist() == [1, -1]


def test_importance_sampling_takes_it_for_a_detector_that_is_not_exact():
    detectors = [{"name": "exhaustive", "decision": "marginal"}]
    config = {"n": 4, "snr_db": 11, "trials": 40_000, "detectors": detectors}
    (tilted,), (plain,) = (experiment(method=m, **config).rows for m in ("importance", "plain"))
    assert tilted["method"] == "importance"
    assert tilted["search_failures"] > 0
    assert abs(tilted["ber"] - plain["ber"]) < Z * np.hypot(tilted["ber_se"], plain["ber_se"])


def test_it_has_one_row_against_iterations_and_none_in_table_i():
    config = {"n": 4, "snr_db": 8, "trials": 20, "iterations": 10}
    config["detectors"] = [{"name": name, "decision": "marginal"} for name in ("gibbs", "ep")]
    rows = experiment("ber-vs-iter", out=".", **config).rows
    assert [row["label"] for row in rows] == ["Gibbs, α = 1, marginal", "EP, marginal"]
    with pytest.raises(InputError, match="takes no marginal"):
        experiment("complexity", **config)
    with pytest.raises(InputError, match="no soft output"):
        detect(np.eye(2), [1, 1], "sic", decision="marginal")


def test_the_command_decides_by_marginals_from_amp():
    data = mimo_gibbs.draw({"n": 30, "snr_db": 5}, 50)
    np.savez("x.npz", **data)
    cli("detect", "x.npz", "--decision", "marginal", "--set", "start=amp", "--out", "o.npz")
    expected = symbols_of(llr(data["H"], data["y"], "gibbs", start="amp", seed=1), "bpsk")
    assert (np.load("o.npz")["s_hat"] == expected).all()


@pytest.mark.parametrize("ends", [{"coldest": 3, "hottest": 1}, {"hottest": 0.9}])
def test_soft_output_refuses_a_ladder_that_is_upside_down(ends):
    config = {"n": 2, "snr_db": 8, "trials": 5, "iterations": 2}
    entry = {"name": "tempering", **ends}
    with pytest.raises(
        InputError, match="hottest: soft output is read from the chain at 'coldest'"
    ):
        experiment(detectors=entry, metric="gmi", **config)
    assert experiment(detectors=entry, **config).rows  # the cheapest state is that of any chain
