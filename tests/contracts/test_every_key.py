"""Every key that is accepted changes the result, or says that it has no effect."""

import numpy as np
import pytest
from conftest import experiment

from mimo_gibbs import InputError
from mimo_gibbs.coding.ldpc import Ldpc
from mimo_gibbs.detectors.registry import DETECTORS
from mimo_gibbs.detectors.soft import Soft
from mimo_gibbs.experiments.keys import MAX_JOBS, MAX_ROWS
from mimo_gibbs.experiments.registry import EXPERIMENTS
from mimo_gibbs.model.channels.registry import CHANNELS
from mimo_gibbs.simulation.execution.stopping import StopRule

pytestmark = pytest.mark.usefixtures("quickly")

MATRICES = 2 * np.random.default_rng(0).standard_normal((9, 4, 4))
CODE = {"k": 40, "n": 80}
LINK = {"n": 4, "constellation": "qam16", "snr_db": 12, "trials": 40}
BASES = {
    "alpha": {"n": 4, "snr_db": 12},
    "bounds": {"n": 4, "snr_db": [9, 12], "trials": 200, "exact_trials": 5},
    "mixing": {"n": 4, "snr_db": 12, "trials": 20, "exact_trials": 5},
    "sweep": LINK | {"vary": {"detectors": ["gibbs"]}},
}
# Another value than the default. A key that is missing here fails its test.
OTHER = {
    "n": 3, "tx": 3, "rx": 5, "snr_db": 10, "ebn0_db": 3, "snr_ln_n": 3, "seed": 2, "trials": 17,
    "stop": {"min_errors": 3}, "constellation": "qpsk", "channel": "kronecker",
    "csi_error_db": -5, "user_power_db": [0, 3, 6, 9], "pilots": 4, "iterations": 2,
    "detectors": ["gibbs", "mhgd"], "metric": "ser", "baseline": "gibbs", "limits": True,
    "vary": {"rx": [4, 5]}, "method": "importance", "code": CODE, "fading": "block", "passes": 2,
    "llr_clip": 2, "alpha": 3, "ber_ratio": 3, "ber_slack": 0.2, "zeta": 0.1, "measure_up_to": 2,
    "pi_snr_db": 7, "exact_up_to": 2, "exact_trials": 3, "order": "random",
    "decision": "marginal", "feedback": "posterior", "start": "zf", "restarts": 3, "replicas": 2,
    "coldest": 0.2, "hottest": 3, "mixing": 4, "max_nodes": 9, "radius": "gibbs", "k": 2,
    "width": 2, "margin": 1, "ep_iterations": 3, "retries": 0, "damping": 0.1,
    "stages": 2, "steps": 2, "ebn0_at": "antenna", "count_streams": 2, "widely_linear": False,
    "filter": "zf", "profile": "B", "delay_spread_ns": 9000, "delays_ns": [0, 9000],
    "powers_db": [0, -20], "spacing_khz": 240, "subcarriers": 2, "pick_subcarriers": 2,
    "field": "real", "rx_correlation": 0.9, "tx_correlation": 0.9, "k_factor_db": 12,
    "angles_deg": [0, 10, 20, 30], "sector_deg": 10, "file": "other.npy", "array": MATRICES[:3],
    "variable": "G", "axes": "batch,tx,rx", "real_form": True, "normalise": False,
    "name": "turbo", "decoder": "min-sum", "offset": 2, "factor": 0.2, "interleaver": True,
    "min_errors": 3, "rel_error": 0.9, "min_trials": 40, "max_trials": 20, "floor": 0.9,
    "llr_from": "states", "tolerance": 0.9, "max_sweeps": 1, "unbiased": False,
}  # fmt: skip
ECHOES = {
    "label",
    "channel",
    "varied",
    "value",
    "decision",
    "feedback",
    "widely_linear",
    "method",
    "start",
    "alpha_rule",
    "stopped_by",
}
REQUIRED = {
    "rician": {"k_factor_db": 3},
    "tdl": {"profile": "A", "delay_spread_ns": 1000},
    "file": {"file": "H.npz"},
    "array": {"array": MATRICES},
}

# The keys that are refused wherever they stand, with the reason.
FOR_ERRORS = ("stop", "metric", "baseline", "limits", "count_streams")
REFUSED = {
    **{("convergence", key): "counts no errors" for key in FOR_ERRORS},
    ("complexity", "metric"): "takes ber",
    ("complexity", "baseline"): "always compares with ml",
    ("complexity", "limits"): "complexity shows costs",
    ("complexity", "count_streams"): "that of the whole vector",
    ("sic", "decision"): "no soft output",
    ("sphere", "decision"): "no soft output",
    ("las", "decision"): "no soft output",
    ("box", "decision"): "no soft output",
    ("sdr", "decision"): "no soft output",
    ("mixed-gibbs", "order"): "unknown order",
    ("rician", "field"): "a line of sight is complex",
    ("tdl", "field"): "a delay is a complex factor",
    ("code", "name"): "unknown",
}
# What a key needs beside it, in order to work.
NEEDS = {
    "fading": {"code": CODE},
    "passes": {"code": CODE, "detectors": "ep", "snr_db": 8},
    "llr_clip": {"metric": "gmi"},
    "feedback": {"code": CODE, "passes": 3, "snr_db": 9, "trials": 8, "iterations": 5},
    "widely_linear": {"constellation": "pam4", "channel": "complex"},
}


def assert_is_refused(owner, key, config, changed, name="ber-vs-snr"):
    with pytest.raises(InputError, match=REFUSED[owner, key]):
        experiment(name, overrides=changed, **config)


def keys_of(registry):
    return [(name, key) for name, kind in registry.items() for key in kind.model_fields]


def measured(result, *ignored):
    echoes = ECHOES - {"value"} if result.experiment == "bounds" else ECHOES
    echoes = echoes | set(ignored)
    return [
        {name: cell for name, cell in row.items() if name not in echoes and "code_" not in name}
        for row in result.rows
    ]


def assert_is_heeded(key, config, changed, name="ber-vs-snr"):
    before = experiment(name, **config)
    after = experiment(name, overrides=changed, **config)
    if any(key in note and "no effect" in note for note in after.notes):
        assert measured(before, "counted_macs") == measured(after, "counted_macs")
    else:
        assert measured(before) != measured(after)


@pytest.mark.parametrize(("name", "key"), keys_of({n: e.keys for n, e in EXPERIMENTS.items()}))
def test_of_an_experiment(name, key):
    config = BASES.get(name, LINK | {"detectors": "gibbs"}) | NEEDS.get(key, {})
    if (name, key) in REFUSED:
        return assert_is_refused(name, key, config, {key: OTHER[key]}, name)
    if name == "sweep" and key == "passes":
        config["vary"] = {"seed": [1]}
    if key == "metric":  # it is what the stop rule watches
        config = {**config, "trials": None, "stop": {"rel_error": 0.1}}
    if key == "baseline":
        config = {**config, "detectors": [{"name": "gibbs", "alpha": 2}, "zf"]}
    if name == "sweep" and key in ("baseline", "detectors"):
        config = {"detectors": "gibbs", **config, "vary": {"seed": [1]}}
    if key == "method":
        config = {**config, "detectors": "ml", "snr_db": 25, "vary": {"seed": [1]}}
    return assert_is_heeded(key, config, {key: OTHER[key]}, name)


@pytest.mark.parametrize(("name", "key"), keys_of(DETECTORS))
def test_of_a_detector(name, key):
    config = LINK | {"detectors": [{"name": name}], "snr_db": 5, "trials": 100}
    if (name, key) in REFUSED:
        return assert_is_refused(name, key, config, {f"detectors.0.{key}": OTHER[key]})
    if issubclass(DETECTORS[name], Soft) or key != "feedback":
        config |= NEEDS.get(key, {})
    if key in ("retries", "damping"):  # they matter where the first answer is poor
        config |= {"n": 8, "snr_db": 25}
        config["detectors"][0] |= {"width": 1} if key == "retries" else {}
    return assert_is_heeded(key, config, {f"detectors.0.{key}": OTHER[key]})


@pytest.mark.parametrize(("name", "key"), keys_of(CHANNELS))
def test_of_a_channel(name, key):
    np.savez("H.npz", H=MATRICES, G=MATRICES[:3])
    np.save("other.npy", MATRICES[:3])
    config = LINK | {"channel": {"name": name} | REQUIRED.get(name, {}), "detectors": "zf"}
    value = OTHER[key]
    if name == "tdl":
        config["code"] = CODE
    if key in ("delays_ns", "powers_db"):
        config["channel"] = {"name": name, "delays_ns": [0, 100], "powers_db": [0, 0]}
    if key == "pick_subcarriers":
        config["channel"]["axes"] = "subcarrier,rx,tx"
    if key == "real_form":
        A, B = MATRICES[:, :2, :2], MATRICES[:, 2:, 2:]
        np.savez("H.npz", H=np.block([[A, -B], [B, A]]))
        config |= {"n": None}
        config["channel"] |= {"real_form": False}
        if name == "array":
            config["channel"]["array"] = np.load("H.npz")["H"]
    if key == "field":
        config["constellation"], value = "pam4", "real" if name in ("rician", "tdl") else "complex"
    if (name, key) in REFUSED:
        assert_is_refused(name, key, config, {f"channel.{key}": value})
    else:
        assert_is_heeded(key, config, {f"channel.{key}": value})


@pytest.mark.parametrize("key", Ldpc.model_fields)
def test_of_a_code(key):
    config = LINK | {"code": CODE, "detectors": "lmmse"}
    changed = {f"code.{key}": {"k": 44, "n": 88}.get(key, OTHER[key])}
    if key == "name":
        assert_is_refused("code", key, config, changed)
    else:
        assert_is_heeded(key, config, changed)


@pytest.mark.parametrize("key", StopRule.model_fields)
def test_of_a_stop_rule(key):
    config = LINK | {"snr_db": [12, 14], "detectors": "zf", "trials": None}
    assert_is_heeded(key, config | {"stop": {"max_trials": 99}}, {f"stop.{key}": OTHER[key]})


def entry(name, **keys):
    return {"detectors": [{"name": name, **keys}]}


MARGINAL = entry("gibbs", decision="marginal")


@pytest.mark.parametrize(
    ("name", "config", "changed"),
    [
        ("ber-vs-snr", entry("tempering", replicas=1), {"detectors.0.hottest": 3}),
        ("ber-vs-snr", entry("ep", iterations=1), {"detectors.0.damping": 0.1}),
        ("ber-vs-snr", entry("oamp", iterations=1), {"detectors.0.damping": 0.1}),
        ("ber-vs-snr", entry("sphere"), {"iterations": 3}),
        ("ber-vs-snr", entry("gibbs", iterations=2), {"iterations": 3}),
        (
            "ber-vs-snr",
            {"channel": {"name": "rician", "k_factor_db": 3, "angles_deg": [0, 9, 20, 40]}},
            {"channel.sector_deg": 10},
        ),
        ("ber-vs-alpha", entry("gibbs", alpha=2), {"alpha": [1, 3]}),
        ("ber-vs-alpha", MARGINAL | {"iterations": 3}, {"alpha": [1, 3]}),
        ("ber-vs-alpha", MARGINAL | {"iterations": 3}, {"iterations": [2, 3]}),
        ("ber-vs-snr", {"channel": REQUIRED["tdl"] | {"name": "tdl"}}, {"channel.subcarriers": 2}),
        ("complexity", entry("sphere"), {"ber_ratio": 3}),
        ("complexity", entry("sphere"), {"ber_slack": 0.2}),
    ],
    ids=str,
)
def test_where_another_key_may_make_it_idle(name, config, changed):
    (key,) = changed
    assert_is_heeded(key.rpartition(".")[2], LINK | entry("zf") | config, changed, name)


@pytest.mark.parametrize(
    ("name", "config", "limit"),
    [
        ("ber-vs-iter", {"iterations": 100_000, "vary": {"rx": "2:101"}}, MAX_ROWS),
        ("ber-vs-iter", {"vary": {"iterations": [1, 600_000, 600_001]}}, MAX_ROWS),
        ("sweep", {"snr_db": "0:0.01:60", "vary": {"rx": "2:101"}}, MAX_JOBS),
    ],
)
def test_the_limits_on_size_hold_for_the_whole_run(name, config, limit, simulated):
    with pytest.raises(InputError, match=f"the limit is {limit:,}"):
        experiment(name, **{"n": 2, "snr_db": 10, "trials": 1, "detectors": ["gibbs"]} | config)
    assert simulated == []
