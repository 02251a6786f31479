"""Every pair of features agrees with a plain simulation or is refused."""

from itertools import combinations

import numpy as np
import plain_link
import pytest
from conftest import Z, experiment

from mimo_gibbs import InputError
from mimo_gibbs.experiments.comparison.keys import Comparison
from mimo_gibbs.experiments.registry import EXPERIMENTS
from mimo_gibbs.model.channels.registry import CHANNELS
from mimo_gibbs.simulation.measurements.registry import METRICS

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quickly")]

RNG = np.random.default_rng(0)
COMPLEX_SET = 5 * plain_link.gaussian(RNG, (30, 2, 2), True) * [1, 0.5]
REAL_SET = 0.4 * RNG.standard_normal((30, 2, 2))
TAPS = {"delays_ns": [0, 3000], "powers_db": [0, -3]}
CODE = {"k": 24, "n": 48}
BASE = {"rx": 2, "tx": 2, "constellation": "qpsk", "channel": {"name": "iid"}, "snr_db": 7}
FEATURES = {
    "PAM": {"constellation": "pam4"},
    "QAM": {"constellation": "qam16"},
    "tall": {"rx": 3},
    "real": {"channel": {"name": "iid", "field": "real"}},
    "complex": {"channel": {"name": "iid", "field": "complex"}},
    "kronecker": {"channel": {"name": "kronecker", "rx_correlation": 0.9, "tx_correlation": 0.4}},
    "sector": {"channel": {"name": "rician", "k_factor_db": 10, "sector_deg": 20}},
    "angles": {"channel": {"name": "rician", "k_factor_db": 3, "angles_deg": [-10, 25]}},
    "identity": {"channel": {"name": "identity"}},
    "file": {"channel": {"name": "file", "file": "H.npy"}},
    "weak array": {"channel": {"name": "array", "array": REAL_SET, "normalise": False}},
    "tdl": {"channel": {"name": "tdl", **TAPS, "subcarriers": 5, "tx_correlation": 0.7}},
    "drops": {"channel": {"name": "file", "file": "drops.npy", "axes": "batch,subcarrier,rx,tx"}},
    "Eb/N0": {"ebn0_db": 3},
    "at an antenna": {"ebn0_db": 0, "ebn0_at": "antenna"},
    "one stream": {"count_streams": [2]},
    "pilots": {"pilots": 2},
    "CSI error": {"csi_error_db": -6},
    "unequal users": {"user_power_db": [3, -6]},
    "SER": {"metric": "ser", "stop": {"rel_error": 0.02}},
    "GMI": {"metric": "gmi", "llr_clip": 2},
    "marginal": {"decision": "marginal"},
    "baseline": {"baseline": "lmmse"},
    "limits": {"limits": True},
    "importance": {"method": "importance", "snr_db": 14},
    "code": {"code": CODE | {"interleaver": True}, "llr_clip": 2},
    "block fading": {"code": CODE, "fading": "block"},
    "passes": {"code": CODE, "passes": 2},
    "vary": {"vary": {"seed": [2, 3]}},
}
CODED = ["code", "block fading", "passes"]
NOT_IID = ["kronecker", "sector", "angles", "identity", "file", "weak array", "tdl", "drops"]
NOT_PLAIN = [*NOT_IID, "pilots", "CSI error", "unequal users", "one stream"]
# For a feature: the reason, and the features beside which it is refused.
REFUSED_WITH = {
    "tall": ("needs rx = tx|matrices of 3x2", ["identity", "file", "weak array", "drops"]),
    "block fading": ("already has one drop", ["tdl", "drops"]),
    "pilots": ("either 'pilots' or 'csi_error_db'", ["CSI error"]),
    "SER": ("with a code, choose bler", CODED),
    "GMI": ("with a code, choose bler", CODED),
    "limits": ("limits: their formulas need", [*NOT_PLAIN, *CODED]),
    "importance": ("method: importance sampling", [*NOT_PLAIN, *CODED, "GMI", "baseline"]),
}
ONLY_AGAINST_SNR = {
    "GMI": "unknown key 'llr_clip'",
    "importance": "unknown key 'method'",
    **dict.fromkeys(CODED, "unknown key 'code'"),
}
NOT_VARIED = ONLY_AGAINST_SNR | {"vary": "unknown key 'vary'"}
REFUSED_IN = {
    "sweep": {},
    "ber-vs-iter": ONLY_AGAINST_SNR,
    "ber-vs-alpha": NOT_VARIED,
    "complexity": {
        **NOT_VARIED,
        "SER": "complexity takes ber",
        "marginal": "takes no marginal",
        "baseline": "always compares with ml",
        "limits": "they are error rates",
        "one stream": "that of the whole vector",
    },
}
ONE_CHOICE = {"constellation", "channel", "metric"}
PAIRS = [
    pair
    for pair in combinations(FEATURES, 2)
    if not ONE_CHOICE & FEATURES[pair[0]].keys() & FEATURES[pair[1]].keys()
]
every_pair = pytest.mark.parametrize("pair", PAIRS, ids=" + ".join)


@pytest.fixture(autouse=True)
def _channel_file(_in_an_empty_folder):
    np.save("H.npy", COMPLEX_SET)
    np.save("drops.npy", COMPLEX_SET.reshape(10, 3, 2, 2))


def config_of(pair, trials):
    config = BASE | FEATURES[pair[0]] | FEATURES[pair[1]]
    if "ebn0_db" in config:
        del config["snr_db"]
    if "stop" in config:
        config["stop"] = config["stop"] | {"max_trials": trials}
    else:
        config["trials"] = trials
    decision = config.pop("decision", "hard")
    config["detectors"] = [{"name": "exhaustive", "decision": decision}]
    if "baseline" in config:
        config["detectors"].append("lmmse")
    return config


def reason_for_refusal(pair):
    for one, other in (pair, pair[::-1]):
        reason, refused = REFUSED_WITH.get(one, (None, ()))
        if other in refused:
            return reason
    return None


def test_every_key_channel_and_experiment_is_covered():
    stated = {key for feature in (BASE, *FEATURES.values()) for key in feature}
    comparisons = {n: e.keys for n, e in EXPERIMENTS.items() if issubclass(e.keys, Comparison)}
    assert set(comparisons) == {"ber-vs-snr", "convergence", *REFUSED_IN}
    always_there = {"n", "trials", "seed", "detectors", "iterations", "snr_ln_n"}
    assert set(comparisons["ber-vs-snr"].model_fields) <= stated | always_there
    assert {f["channel"]["name"] for f in FEATURES.values() if "channel" in f} == set(CHANNELS)


@every_pair
def test_it_agrees_with_a_plain_simulation_or_is_refused(pair):
    trials = 400 if set(pair) & set(CODED) else 10_000
    trials //= 4 if "QAM" in pair else 1
    config = config_of(pair, 2 * trials)
    if reason := reason_for_refusal(pair):
        with pytest.raises(InputError, match=reason):
            experiment(**config)
        return
    rows = experiment(**config).rows
    plain = plain_link.simulate(config, trials, "marginal" in pair)
    for row in (row for row in rows if row["detector"] == "exhaustive"):
        assert {name for name in METRICS if row.get(name) is not None} == set(plain)
        if not {"marginal", "GMI"} & set(pair):
            assert not row["search_failures"]  # nothing costs less than ML's answer
        for name, values in plain.items():
            ours = (row[f"{name}_high"] - row[f"{name}_low"]) / 3.92
            theirs = np.sqrt(np.var(values) / trials + (1 / trials) ** 2)
            assert abs(row[name] - values.mean()) < Z * np.hypot(ours, theirs), name
    if "baseline" in pair:
        metric = config.get("metric", "bler" if "code" in config else "ber")
        own, baseline = rows[:2]
        if own["trials"] == baseline["trials"]:
            assert own["excess"] == pytest.approx(own[metric] - baseline[metric], abs=1e-5)


@pytest.mark.parametrize("feature", FEATURES)
def test_the_other_experiments_count_the_same_or_refuse(feature):
    """The relations try several features at once in each experiment."""
    pair = feature, feature
    config = config_of(pair, 32)
    config["detectors"].append({"name": "gibbs", "alpha": 2, "iterations": 1})
    expected = counts(experiment(**config))
    for name, refused in REFUSED_IN.items():
        own = {"vary": {"seed": [1]}} | config if name == "sweep" else config
        if feature in refused:
            with pytest.raises(InputError, match=refused[feature]):
                experiment(name, **own)
        else:
            assert counts(experiment(name, **own)) == expected, name


def counts(result):
    names = "detector", "snr_db", "ebn0_db", "channel", "trials", "bit_errors", "ber_high", "ver"
    extras = "gmi", "bler", "excess", "matched_filter_ber"
    return [[row[n] for n in names] + [row.get(n) for n in extras] for row in result.rows]
