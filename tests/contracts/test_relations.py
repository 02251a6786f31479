"""What must hold between runs, on random configs from the registries.

A longer search: MIMO_GIBBS_EXAMPLES=500 pytest tests/contracts/test_relations.py
"""

import json
import math
import os
import tempfile
from unittest.mock import patch

import pytest
from conftest import experiment
from hypothesis import HealthCheck, Phase, given, reject, settings
from hypothesis import strategies as st
from test_every_key import OTHER

from mimo_gibbs import InputError
from mimo_gibbs.detectors.iterating import Iterating
from mimo_gibbs.detectors.registry import DETECTORS, build_detector
from mimo_gibbs.detectors.soft import Soft
from mimo_gibbs.experiments.comparison import rows as rows_module
from mimo_gibbs.experiments.registry import EXPERIMENTS
from mimo_gibbs.report.result import grouped, to_json

pytestmark = pytest.mark.usefixtures("quickly")

relation = settings(
    max_examples=int(os.environ.get("MIMO_GIBBS_EXAMPLES", 10)),
    phases=[Phase.generate],  # to shrink a config would take minutes
    suppress_health_check=list(HealthCheck),
)

LENGTH = 3
PLUGINS = {
    "twins:plain_zf": [],
    "twins:Lmmse": ["decision"],
    "twins:amp_steps": [],
    "twins:gibbs": ["alpha", "start", "restarts", "order", "llr_from", "decision"],
    "twins:Gibbs": ["alpha", "start", "restarts"],
    "twins:Mhgd": ["restarts"],
}
KEYS = {name: list(kind.model_fields) for name, kind in DETECTORS.items()} | PLUGINS
SOFT = [name for name, kind in DETECTORS.items() if issubclass(kind, Soft)]
SOFT += ["twins:Lmmse", "twins:gibbs", "twins:Gibbs", "twins:Mhgd"]
CODE = {"k": 12, "n": 24, "iterations": 3}
LINK_KEYS = {
    "rx": [2, 3],
    "constellation": ["bpsk", "pam4", "qpsk", "qam16"],
    "channel": [
        "iid",
        "complex",
        {"name": "kronecker", "tx_correlation": 0.8},
        {"name": "rician", "k_factor_db": 3},
        {"name": "tdl", "profile": "A", "delay_spread_ns": 300},
    ],
    "seed": [1, 2],
    "pilots": [None, 2],
    "user_power_db": [None, [0, 0], [25, -5]],
}
ONLY_FOR_RATES = {"count_streams": [None, [2]]}
SOFT_KEYS = [
    {"metric": "gmi"},
    {"metric": "gmi", "llr_clip": 2},
    {"code": CODE},
    {"code": CODE, "passes": 2, "llr_clip": 3, "metric": "ber"},
    {"code": CODE, "fading": "block"},
]
RATES = ["ber-vs-snr", "ber-vs-iter", "ber-vs-alpha"]
TEXTS = {"label", "family"}


@st.composite
def entries(draw, names):
    name = draw(st.sampled_from(names))
    entry = {"name": name} | ({"stages": 2, "steps": 2} if name == "langevin" else {})
    choices = [key for key in KEYS[name] if key != "iterations"]
    for key in draw(st.lists(st.sampled_from(choices), max_size=2)) if choices else ():
        entry[key] = OTHER[key]
    if isinstance(build_detector(name, {}), Iterating):
        entry["iterations"] = LENGTH
    return entry


@st.composite
def configs(draw, experiments=(*RATES, "complexity"), with_baseline=None):
    name = draw(st.sampled_from(experiments))
    config = {"experiment": name, "tx": 2, "rx": 2, "trials": draw(st.sampled_from([1, 40, 40]))}
    config |= draw(st.sampled_from([{"snr_db": [2, 9]}, {"ebn0_db": 4}, {"snr_ln_n": 6}]))
    optional = LINK_KEYS | (ONLY_FOR_RATES if name in RATES else {})
    for key in draw(st.lists(st.sampled_from(list(optional)), max_size=3)):
        config[key] = draw(st.sampled_from(optional[key]))
    is_soft = name == "ber-vs-snr" and draw(st.booleans())
    if is_soft:
        config |= draw(st.sampled_from(SOFT_KEYS))
    elif name in RATES:
        config["metric"] = draw(st.sampled_from(["ber", "ser", "ver"]))
    names = SOFT if is_soft else list(KEYS)
    detectors = draw(
        st.lists(entries(names), min_size=2, max_size=3, unique_by=lambda e: e["name"])
    )
    if is_soft:
        detectors[0]["llr_clip"] = draw(st.sampled_from([1, 20]))
    if name == "ber-vs-alpha":
        config |= {"alpha": [1, 3], "iterations": [1, LENGTH]}
        detectors.append({"name": draw(st.sampled_from(["gibbs", "twins:gibbs"])), "restarts": 2})
    if name in RATES and (draw(st.booleans()) if with_baseline is None else with_baseline):
        config["baseline"] = detectors[0]["name"]
    return config | {"detectors": detectors}


def run(config, **options):
    keys = {key: value for key, value in config.items() if key != "experiment"}
    return experiment(config["experiment"], workers=1, **keys, **options)


def usable(config, **options):
    try:
        return run(config, **options)
    except InputError:
        reject()


def numbers(rows, *ignored):
    """The cells that are filled, in no order of rows."""
    left_out = TEXTS | set(ignored)
    cells = ({k: v for k, v in row.items() if v is not None and k not in left_out} for row in rows)
    return sorted(json.dumps(row, sort_keys=True) for row in cells)


def with_entries(config, change):
    return config | {"detectors": [change(entry) for entry in config["detectors"]]}


@relation
@given(configs(["ber-vs-iter"]), st.integers(1, LENGTH))
def test_the_row_at_an_iteration_is_that_of_a_run_that_ends_there(config, k):
    def is_traced(entry):
        keys = {key: value for key, value in entry.items() if key != "name"}
        detector = build_detector(entry["name"], keys)
        if not isinstance(detector, Iterating) or detector.is_marginal:
            return False
        return not detector.is_tuned_to_its_length

    rows = usable(config).rows
    traced = {entry["name"] for entry in config["detectors"] if is_traced(entry)}
    short = with_entries(config, lambda e: e | ({"iterations": k} if e["name"] in traced else {}))
    ends = run(short | {"experiment": "ber-vs-snr"}).rows
    of_the_whole_run = ["iteration", "exhausted", "baseline_exhausted"]
    if config.get("baseline") == "klein":
        of_the_whole_run += ["excess", "excess_low", "excess_high"]
    at_k = [row for row in rows if row["detector"] in traced and row["iteration"] == k]
    ends = [row for row in ends if row["detector"] in traced]
    assert numbers(at_k, *of_the_whole_run) == numbers(ends, *of_the_whole_run)


@relation
@given(configs(["ber-vs-iter", "ber-vs-alpha"]))
def test_the_time_of_a_whole_run_stands_only_at_its_end(config):
    with patch.object(rows_module, "seconds_per_vector", return_value=1.0):
        result = usable(config)
    is_at_end = [row["iteration"] in (None, LENGTH) for row in result.rows]
    assert result.seconds_per_vector == [1.0 if is_last else None for is_last in is_at_end]


@relation
@given(configs(), st.booleans())
def test_labels_and_the_order_of_detectors_change_no_number(config, has_floor):
    if has_floor and config["experiment"] in RATES and "snr_db" in config:
        config |= {"trials": None, "stop": {"min_errors": 5, "max_trials": 64, "floor": 0.4}}
    expected = numbers(usable(config).rows)
    labelled = [entry | {"label": f"No. {i}"} for i, entry in enumerate(config["detectors"])]
    assert numbers(run(config | {"detectors": labelled[::-1]}).rows) == expected


@relation
@given(configs(with_baseline=False))
def test_a_row_does_not_depend_on_the_other_detectors(config):
    rows = usable(config).rows
    first, *others = config["detectors"]
    fewer = run(config | {"detectors": others}).rows
    assert set(numbers(fewer)) <= set(numbers(rows))
    assert {row["detector"] for row in rows} - {row["detector"] for row in fewer} <= {first["name"]}


@st.composite
def varied(draw):
    config = draw(configs(["ber-vs-snr", "ber-vs-iter"]))
    choices = LINK_KEYS | ONLY_FOR_RATES | {"trials": [5, 20], "detectors.1.max_trials": [1, 20]}
    if "code" in config:
        choices = {"code": [None, CODE], "passes": [1, 2], "llr_clip": [1, 20]}
        config |= {"metric": "ber", "passes": 1, "fading": "fast", "llr_clip": 1}
        config["detectors"][0].pop("llr_clip")
    key = draw(st.sampled_from(list(choices)))
    return config, key, choices[key]


@relation
@given(varied())
def test_vary_equals_separate_runs(case):
    config, key, values = case
    rows = usable(config | {"vary": {key: values}}).rows
    apart = [row for value in values for row in run(config, overrides={key: value}).rows]
    assert numbers(rows, "varied", "value") == numbers(apart)


@relation
@given(st.one_of(configs(), varied().map(lambda case: case[0] | {"vary": {case[1]: case[2]}})))
def test_a_results_config_runs_again_to_the_same_rows(config):
    result = usable(config)
    assert run(json.loads(to_json(result))["config"]).rows == result.rows


@relation
@given(configs())
def test_a_default_equals_the_same_value_stated(config):
    expected = numbers(usable(config).rows)
    is_soft = "code" in config or config.get("metric") == "gmi"

    def stated(entry):
        keys = {key: value for key, value in entry.items() if key not in ("name", "llr_clip")}
        detector = build_detector(entry["name"], keys)
        spec = (detector.for_soft_output() if is_soft else detector).spec()
        chosen_by_the_experiment = {"iterations"}
        if config["experiment"] == "ber-vs-alpha":
            chosen_by_the_experiment.add("alpha")
        defaults = {"restarts": 16} if entry["name"] == "twins:Mhgd" else {}
        return (
            defaults | {k: v for k, v in spec.items() if k not in chosen_by_the_experiment} | entry
        )

    fields = EXPERIMENTS[config["experiment"]].keys.model_fields
    defaults = {key: fields[key].default for key in ("constellation", "seed", "ebn0_at", "limits")}
    assert numbers(run(defaults | with_entries(config, stated)).rows) == expected


@relation
@given(configs(RATES, with_baseline=True))
def test_excess_is_the_difference_of_two_rows_that_share_their_trials(config):
    result = usable(config)
    metric = result.config["metric"]
    for rows in grouped(result.rows, "snr_db").values():
        baseline = [row for row in rows if row["excess"] is None]
        for row in (row for row in rows if row["excess"] is not None):
            partner = baseline[-1]
            if len(baseline) > 1 and row["iteration"] and row.get("decision") != "marginal":
                partner = next((b for b in baseline if b["iteration"] == row["iteration"]), partner)
                if len([r for r in rows if r["label"] == row["label"]]) == 1:
                    partner = baseline[-1]
            assert row["excess"] == pytest.approx(row[metric] - partner[metric], abs=2e-5)


@relation
@given(configs())
def test_every_interval_is_finite_and_holds_its_estimate(config):
    for row in usable(config).rows:
        assert all(math.isfinite(cell) for cell in row.values() if isinstance(cell, float))
        for name in (name.removesuffix("_low") for name in row if name.endswith("_low")):
            value = row.get(name, row["counted_macs"])
            if value is not None and row[f"{name}_high"] is not None:
                rounding = 1e-5 * abs(value)
                assert row[f"{name}_low"] - rounding <= value <= row[f"{name}_high"] + rounding, (
                    name
                )


@relation
@given(configs(), st.sampled_from(["ber-vs-snr", "ber-vs-iter"]))
def test_saved_counts_of_a_shorter_run_or_another_experiment_change_no_number(config, other):
    expected = usable(config).rows
    with tempfile.TemporaryDirectory() as folder:
        if config["experiment"] in ("ber-vs-snr", "ber-vs-iter") and config.get("metric") in (
            "ser",
            "ver",
        ):
            run(config | {"experiment": other, "trials": 32}, out=folder)
        run(config | {"trials": 17}, out=folder)
        assert run(config, out=folder).rows == expected
