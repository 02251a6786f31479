"""A plug-in that is one of our detectors gets that detector's numbers, wherever it is used."""

import inspect

import numpy as np
import pytest
import twins
from conftest import Z, experiment

import mimo_gibbs
from mimo_gibbs.detectors.registry import DETECTORS
from mimo_gibbs.experiments.comparison.keys import Comparison
from mimo_gibbs.experiments.registry import EXPERIMENTS
from mimo_gibbs.report.result import grouped

pytestmark = [
    pytest.mark.filterwarnings("ignore::mimo_gibbs.MimoGibbsWarning"),
    pytest.mark.usefixtures("quickly"),
]

ORIGINALS = {
    "plain_zf": {"name": "zf"},
    "zf": {"name": "zf"},
    "lmmse": {"name": "lmmse"},
    "exhaustive": {"name": "exhaustive"},
    "amp": {"name": "amp", "iterations": 3},
    "amp_steps": {"name": "amp", "iterations": 3},
    "gibbs": {"name": "gibbs", "iterations": 3},
    "mhgd": {"name": "mhgd", "iterations": 3, "restarts": 2},
}
RANDOM = {"gibbs", "mhgd"}
SOFT = ["zf", "lmmse", "exhaustive", "amp", "gibbs", "mhgd"]
SHAPES = {name: twins.shapes_of(getattr(twins, name)) for name in ORIGINALS}

QAM = {"rx": 3, "tx": 2, "constellation": "qam16", "snr_db": 10}
SIGNS = {"n": 4, "snr_db": 8}
PAM = {"rx": 2, "tx": 3, "constellation": "pam4", "channel": "complex", "snr_db": 14}
UNEVEN = SIGNS | {"rx": 16, "tx": 4, "n": None, "snr_db": 0, "user_power_db": [30, 30, 0, 0]}
CODE = {"code": {"k": 24, "n": 48}, "passes": 2, "snr_db": 6, "trials": 60}
USES = {
    "signs": ("ber-vs-snr", SIGNS | {"limits": True}),
    "real symbols on a complex channel": ("ber-vs-snr", PAM | {"count_streams": [2]}),
    "unequal powers": ("ber-vs-snr", UNEVEN),
    "pilots": ("sweep", QAM | {"channel": "kronecker", "vary": {"pilots": [2, 8]}}),
    "importance": ("ber-vs-snr", SIGNS | {"snr_db": 18, "method": "importance"}),
    "iterations": ("ber-vs-iter", QAM),
    "temperatures": ("ber-vs-alpha", PAM | {"alpha": [0.7, "optimal"], "iterations": [1, 3]}),
    "costs": ("complexity", QAM | {"ber_slack": 0}),
}
SOFT_USES = {
    "signs": ("ber-vs-snr", SIGNS | {"metric": "gmi"}),
    "real symbols on a complex channel": ("ber-vs-snr", PAM | {"metric": "gmi", "llr_clip": 3}),
    "one stream": ("sweep", QAM | {"metric": "gmi", "vary": {"count_streams": [1, 2]}}),
    "a code": ("ber-vs-snr", QAM | CODE),
}
KEYS = {
    "gibbs": [
        {"alpha": 0.5},
        {"alpha": "1/snr"},
        {"alpha": "exact"},
        {"start": "zf", "iterations": 1},
        {"restarts": 4, "iterations": 1},
        {"decision": "marginal", "iterations": 10},
        {"order": "random", "iterations": 1},
        {"order": "permutation", "iterations": 1},
    ],
    "mhgd": [
        {"restarts": None, "iterations": None},
        {"restarts": 5, "iterations": 1},
        {"decision": "marginal"},
    ],
    "amp": [{"iterations": None}, {"decision": "marginal"}],
    "amp_steps": [{"iterations": None}],
    "zf": [{"decision": "marginal"}],
    "lmmse": [{"decision": "marginal"}, {"unbiased": False}],
    "exhaustive": [{"decision": "marginal"}],
}
COUNTS = "bit_errors", "symbol_errors", "vector_errors", "block_errors", "search_failures"
SETTINGS = "snr_db", "value", "alpha", "alpha_rule", "alpha_fallback", "start", "method"


def entries(twin, **keys):
    original = {key: v for key, v in (ORIGINALS[twin] | keys).items() if v is not None}
    own = {"llr_from": "states"} if twin == "gibbs" else {}  # it is idle in hard decisions
    shaped = [
        original | own | {"name": each, "label": shape} for shape, each in SHAPES[twin].items()
    ]
    return [original | {"label": "original"}, *shaped]


def curves(twin, name, config, **keys):
    """The original's rows, and those of each shape of its twin."""
    config = {"trials": 1000 if twin in RANDOM else 100} | config
    detectors = entries(twin, **keys)
    if name == "ber-vs-alpha" and twin != "gibbs":
        detectors.append({"name": "gibbs", "max_trials": 1})
    rows = experiment(name, detectors=detectors, **config).rows
    by_label = grouped(rows, "label")
    found = {
        label: [row for text in by_label if text.split(",")[0] == label for row in by_label[text]]
        for label in ("original", *SHAPES[twin])
    }
    return found.pop("original"), found


def assert_alike(twin, originals, shapes):
    for shape, rows in shapes.items():
        if not inspect.isgeneratorfunction(getattr(twins, twin)):  # it has only its last answer
            originals = originals[-len(rows) :]
        for original, row in zip(originals, rows, strict=True):
            assert [row.get(n) for n in SETTINGS] == [original.get(n) for n in SETTINGS], shape
            if twin in RANDOM:
                assert_same_law(row, original, shape)
            else:
                assert [row.get(n) for n in COUNTS] == [original.get(n) for n in COUNTS], shape
                assert row.get("gmi") == pytest.approx(original.get("gmi"), abs=1e-5), shape


def assert_same_law(row, original, shape):
    for metric in ("ber", "ver", "gmi", "bler", "distance", "cost_excess"):
        if row.get(metric) is not None:
            errors = [(r[f"{metric}_high"] - r[f"{metric}_low"]) / 3.92 for r in (row, original)]
            assert abs(row[metric] - original[metric]) <= Z * np.hypot(*errors), (shape, metric)


def test_every_experiment_and_key_is_tried():
    comparisons = {name for name, each in EXPERIMENTS.items() if issubclass(each.keys, Comparison)}
    assert {name for name, _ in USES.values()} == comparisons - {"convergence"}
    for twin, original in ORIGINALS.items():
        tried = {key for keys in (original, *KEYS.get(twin, ())) for key in keys}
        tried |= {"decision", "feedback"}  # in the tests of soft output
        tried |= {"widely_linear"}  # in a test of its own
        assert tried >= DETECTORS[original["name"]].model_fields.keys()


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("twin", ORIGINALS)
def test_in_every_experiment(twin, use):
    if use == "importance" and twin == "exhaustive":
        pytest.skip("a plug-in cannot say that it is exact, so it also gets plain draws")
    assert_alike(twin, *curves(twin, *USES[use]))


@pytest.mark.parametrize(("twin", "keys"), [(t, k) for t in KEYS for k in KEYS[t]], ids=str)
def test_with_every_key(twin, keys):
    link = {"rx": 12, "tx": 2} if twin.startswith("amp") else {}  # or rounding errors would grow
    assert_alike(twin, *curves(twin, "ber-vs-snr", PAM | link | {"snr_db": 6}, **keys))


@pytest.mark.parametrize("use", SOFT_USES)
@pytest.mark.parametrize("twin", SOFT)
def test_with_soft_output(twin, use):
    feedback = {"feedback": "posterior"} if use == "a code" else {}
    assert_alike(twin, *curves(twin, *SOFT_USES[use], **feedback))


def test_the_complex_form_lets_a_filter_ignore_that_symbols_are_real():
    def strictly_linear(H, y, points, prior=None):
        return twins.times(np.linalg.pinv(H), y)

    ours = {"name": "zf", "widely_linear": False}
    detectors = [ours, {"name": strictly_linear, "form": "complex"}]
    rows = experiment(detectors=detectors, trials=200, **PAM | {"rx": 3}).rows
    assert rows[0]["bit_errors"] == rows[1]["bit_errors"]


@pytest.mark.parametrize("link", [QAM, SIGNS, PAM], ids=lambda link: link.get("constellation"))
@pytest.mark.parametrize("twin", sorted(set(ORIGINALS) - RANDOM))
def test_on_a_users_own_arrays(twin, link):
    data = mimo_gibbs.draw(link, 30)
    given = {"constellation": link.get("constellation", "bpsk"), "noise_var": 9, "workers": 1}
    calls = [(mimo_gibbs.detect, {})]
    if twin in SOFT:
        prior = np.random.default_rng(0).standard_normal(data["bits"].shape)
        calls.append((mimo_gibbs.llr, {"prior": prior}))
    for function, extra in calls:
        name, keys = ORIGINALS[twin]["name"], ORIGINALS[twin].copy()
        del keys["name"]
        expected = function(3 * data["H"], 3 * data["y"], name, **given, **keys, **extra)
        for shape, each in SHAPES[twin].items():
            found = function(3 * data["H"], 3 * data["y"], each, **given, **keys, **extra)
            np.testing.assert_allclose(found, expected, atol=1e-5, err_msg=shape)


@pytest.mark.parametrize("link", [QAM, PAM, UNEVEN], ids=["QAM", "PAM", "unequal powers"])
@pytest.mark.parametrize("alpha", [{}, {"alpha": "optimal"}], ids=str)
def test_in_convergence(link, alpha):
    originals, shapes = curves("gibbs", "convergence", link, **alpha)
    for shape, rows in shapes.items():
        for original, row in zip(originals, rows, strict=True):
            assert row["posterior_rejected"] == original["posterior_rejected"] == 0
            assert_same_law(row, original, shape)
