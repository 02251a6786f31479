"""An option of a detector is called idle only where it can have no effect."""

import pytest
from conftest import experiment

from mimo_gibbs.experiments.load import load_settings

pytestmark = pytest.mark.usefixtures("quickly")

CODE = {"code": {"k": 20, "n": 40}}


@pytest.mark.parametrize(
    ("keys", "is_idle"), [({}, True), (CODE, True), (CODE | {"passes": 2}, False)], ids=str
)
def test_feedback_needs_a_second_pass(keys, is_idle):
    detector = {"name": "ep", "feedback": "posterior"}
    settings = load_settings({"n": 2, "snr_db": 5, "detectors": [detector]} | keys, "ber-vs-snr")
    assert any("has no second pass" in caveat for caveat in settings.caveats()) == is_idle


def test_a_results_config_does_not_call_its_iterations_idle():
    for name, iterations in (("ber-vs-alpha", [2, 4]), ("ber-vs-snr", 4)):
        result = experiment(
            name, n=2, snr_db=20, trials=2, detectors="gibbs", iterations=iterations
        )
        assert experiment(**result.config).notes == result.notes == []


@pytest.mark.parametrize("name", ["ber-vs-iter", "complexity", "convergence"])
def test_gibbs_runs_for_its_experiments_default_iterations(name):
    settings = load_settings({"n": 2, "snr_db": 5, "detectors": "gibbs"}, name)
    assert settings.entries[0].detector.iterations == settings.iterations


def test_a_key_that_is_idle_for_some_varied_values_says_for_which():
    config = {"n": 2, "snr_db": 5, "metric": "ber", "llr_clip": 3, "detectors": "lmmse"}
    idle = "'llr_clip' has no effect without a 'code' or the metric gmi"
    some = load_settings(config | {"vary": {"code": ["none", CODE["code"]]}}, "ber-vs-snr")
    every = load_settings(config | {"vary": {"seed": [1, 2]}}, "ber-vs-snr")
    assert list(some.caveats()) == [f"{idle} (with code = none)"]
    assert list(every.caveats()) == [idle]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, {"trials": 10_000}),
        ({"stop": {"min_errors": 5}}, {}),
        ({"metric": "gmi"}, {"trials": 10_000, "llr_clip": 20}),
        (CODE, {"trials": 10_000, "llr_clip": 20, "fading": "fast", "passes": 1}),
    ],
    ids=str,
)
def test_a_results_config_states_the_defaults_that_it_uses_and_no_others(keys, expected):
    config = load_settings({"n": 2, "snr_db": 5, "detectors": "zf"} | keys, "ber-vs-snr").resolved()
    optional = config.keys() & {"trials", "llr_clip", "fading", "passes"}
    assert {key: config[key] for key in optional} == expected
