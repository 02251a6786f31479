"""The labels of entries. Scripts choose rows by them, so they never change."""

import pytest
from conftest import experiment

from mimo_gibbs.experiments.comparison.entries import Inherited, parse_entries

pytestmark = pytest.mark.usefixtures("quickly")

LABELS = [
    ({"name": "gibbs", "iterations": 7, "restarts": 2}, ["Gibbs, α+, k = 7, restarts = 2"]),
    ({"name": "gibbs", "alpha": [1, 2], "label": "A"}, ["A, α = 1", "A, α = 2"]),
    ({"name": "gibbs", "restarts": [1, 2], "label": "A"}, ["A, restarts = 1", "A, restarts = 2"]),
    ({"name": "ep", "iterations": 3}, ["EP, iterations = 3"]),
    ({"name": "ep", "decision": ["hard", "marginal"]}, ["EP, hard", "EP, marginal"]),
    ({"name": "ep", "decision": "marginal"}, ["EP, marginal"]),
    ({"name": "kbest", "k": [4, 16]}, ["K-best, K = 4", "K-best, K = 16"]),
    ({"name": "sic", "filter": "zf", "widely_linear": False}, ["ZF-SIC, widely_linear = False"]),
    ({"name": "sphere", "iterations": 7}, ["Sphere"]),
    ({"name": "sphere", "radius": "gibbs", "iterations": 7}, ["Sphere, k = 7, gibbs radius"]),
    (
        {"name": "sphere", "radius": ["infinite", "genie"]},
        ["Sphere, radius = infinite", "Sphere, genie radius, radius = genie"],
    ),
    ({"name": "sphere", "radius": "gibbs", "label": "A"}, ["A"]),
    ({"name": "sphere", "radius": "genie", "label": "A"}, ["A (genie)"]),
    ({"name": "sphere", "radius": "genie", "label": "A genie"}, ["A genie"]),
    (
        {"name": "sphere", "radius": ["gibbs", "genie"], "label": "A"},
        ["A, radius = gibbs", "A, radius = genie"],
    ),
]


@pytest.mark.parametrize(("entry", "labels"), LABELS)
def test_a_label_states_what_sets_its_entry_apart(entry, labels):
    assert [each.label() for each in parse_entries([entry], Inherited(100))] == labels


@pytest.mark.parametrize(
    ("lists", "family"),
    [({}, None), ({"restarts": [1, 2]}, "A"), ({"restarts": [1, 2], "alpha": [1, 2]}, None)],
)
def test_a_labelled_list_is_a_family_unless_it_has_several_alphas(lists, family):
    entries = parse_entries([{"name": "gibbs", "label": "A"} | lists], Inherited(100))
    assert {entry.family for entry in entries} == {family}


def test_a_label_does_not_decide_what_the_floor_skips():
    config = {"n": 4, "snr_db": 12, "stop": {"max_trials": 200, "floor": 0.3}, "iterations": 5}
    plain, labelled = (
        experiment("ber-vs-alpha", detectors={"name": "gibbs", **label}, **config).rows
        for label in ({}, {"label": "Mine"})
    )
    assert len(plain) == 14
    assert [row["ber"] for row in labelled] == [row["ber"] for row in plain]


@pytest.mark.parametrize("names", [("zf", "lmmse"), (lambda H, y, _: y, lambda H, y, _: -y)])
def test_two_detectors_may_not_share_a_label(names):
    with pytest.raises(ValueError, match="another detector has the label 'A' too"):
        parse_entries([{"name": name, "label": "A"} for name in names], Inherited(100))
