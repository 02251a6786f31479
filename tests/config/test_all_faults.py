"""Every mistake of a config is reported at once, and nothing that only follows from one."""

import pytest
from conftest import experiment

from mimo_gibbs import InputError

pytestmark = pytest.mark.usefixtures("quickly")


def places(name="ber-vs-snr", **config):
    with pytest.raises(InputError) as caught:
        experiment(name, **config)
    return sorted(line.split(": ")[1] for line in str(caught.value).splitlines())


ENTRIES = [
    "gibs",
    {"name": "gibbs", "alpha": -1, "restarts": 0, "label": "", "max_trials": 0},
    {"name": "kbest", "k": "many"},
]
IN_ENTRIES = [
    "detectors.0",
    *(f"detectors.1.{key}" for key in ("alpha", "label", "max_trials", "restarts")),
    "detectors.2.k",
]


@pytest.mark.parametrize(
    ("keys", "wrong"),
    [
        ({}, []),
        ({"trails": 5}, ["trails"]),
        ({"n": 0, "seed": "x"}, ["n", "seed"]),
        ({"snr_db": None}, ["snr_db"]),
        ({"ebn0_db": 3, "passes": 2, "pilots": 1}, ["ebn0_db", "passes", "pilots"]),
        ({"vary": [1, 2], "seed": -1}, ["seed", "vary"]),
        ({"vary": {"rx": [3, 4]}, "seed": -1}, ["seed"]),
    ],
    ids=str,
)
def test_mistakes_at_the_top_hide_none_in_the_detectors(keys, wrong):
    config = {"n": 2, "snr_db": 5, "detectors": ENTRIES} | keys
    assert places(**config) == sorted(IN_ENTRIES + wrong)


def test_a_key_of_a_coded_receiver_is_no_mistake_because_the_code_has_one():
    entry = {"name": "ep", "passes": 2, "llr_clip": 3}
    assert places(n=2, snr_db=5, code={"k": 1, "n": 40}, detectors=[entry]) == ["code"]


def test_a_clip_without_llrs_is_reported_beside_a_mistake_at_the_top():
    config = {"n": 2, "snr_db": 5, "seed": -1, "detectors": [{"name": "ep", "llr_clip": 3}]}
    assert places(**config) == ["detectors.0.llr_clip", "seed"]
    assert places(metric="gmi", **config) == ["seed"]


def test_a_key_is_not_missed_because_its_vary_is_wrong():
    assert places("sweep", snr_db=5, vary={"n": []}) == ["vary"]


@pytest.mark.parametrize(
    ("keys", "cure"),
    [({"detectors": "mine.py"}, "as in 'mine:sampler'"), ({"baseline": "ep"}, "set it to none")],
)
def test_a_newcomers_mistake_gets_its_cure(keys, cure):
    with pytest.raises(InputError, match=cure):
        experiment(n=2, snr_db=5, **keys)
