"""Keys that make no sense together are refused, with the reason."""

import pytest
from conftest import experiment

from mimo_gibbs import InputError, run_experiment

FLOOR = {"stop": {"max_trials": 100, "floor": 0.1}}
UNEVEN = {"user_power_db": [0, 10]}
MANY = [{"name": "kbest", "k": "1:600"}, {"name": "beam", "width": "1:600"}]


@pytest.mark.parametrize(
    ("name", "keys", "reason"),
    [
        ("ber-vs-alpha", {"detectors": "gibbs", "baseline": "gibbs"}, "whose α is not varied"),
        ("ber-vs-alpha", {"alpha": [1, "optimal"]} | UNEVEN, "a rule is no single α"),
        ("ber-vs-snr", {"fading": "block"}, "a block is a frame"),
        ("ber-vs-snr", {"metric": "gmi"} | FLOOR, "a floor is for an error rate, not for gmi"),
        ("ber-vs-snr", {"csi_error_db": [-10, -20]}, "takes one value; `mimo-gibbs sweep`"),
        ("ber-vs-snr", {"stop": {}}, "give min_errors, rel_error or max_trials"),
        ("ber-vs-snr", {"detectors": MANY}, "there are more than 1,000 detectors"),
        ("ber-vs-snr", {"detectors": {"name": "zf", "max_trials": 1, "max-trials": 2}}, "twice"),
        ("complexity", FLOOR, "complexity needs every point"),
        ("sweep", {"vary": {"seed": "1:5000"}}, "has 5,000 values"),
        ("sweep", {"vary": {"metric": ["ber", "ver"]}}, "share one metric"),
        ("sweep", {"vary": {"ebn0_at": ["array", "antenna"]}}, "share one convention"),
    ],
)
def test_the_reason_is_given(name, keys, reason):
    with pytest.raises(InputError, match=reason):
        experiment(name, n=2, snr_db=10, **keys)


def test_a_config_in_python_must_name_its_experiment():
    with pytest.raises(InputError, match="experiment: this key is required: one of alpha"):
        run_experiment({"n": 2, "snr_db": 10})


def test_no_detector_can_start_afresh_in_an_experiment_without_any():
    with pytest.raises(InputError, match="alpha has no detectors to choose from"):
        run_experiment({"experiment": "alpha", "n": 10, "snr_db": 10}, fresh=["gibbs"])
