"""Metrics, sweeps, baselines, floors, impairments and gaps."""

import numpy as np
import pytest
from conftest import Z, assert_ber, cli, experiment, read_csv
from scipy import stats

import mimo_gibbs
from mimo_gibbs import InputError, run_experiment
from mimo_gibbs.experiments.gaps.reaches import Question, crossing_of, find_gaps
from mimo_gibbs.experiments.gaps.table import gap_rows
from mimo_gibbs.simulation.statistics.intervals import proportion

pytestmark = pytest.mark.filterwarnings("ignore:the rule for α")
SMALL = {"n": 4, "snr_db": 10, "constellation": "qpsk", "trials": 500}


def test_the_symbol_error_rate_of_16_qam_without_fading_and_its_stop_rule():
    config = {
        "n": 2,
        "constellation": "qam16",
        "channel": "identity",
        "snr_db": 12,
        "detectors": "zf",
    }
    (row,) = experiment(metric="ser", stop={"rel_error": 0.03}, **config).rows
    exact = 1 - (1 - 1.5 * stats.norm.sf(np.sqrt(10**1.2 / 5))) ** 2
    assert 0.97 * row["ser"] <= row["ser_low"] < row["ser_high"] <= 1.03 * row["ser"]
    assert abs(row["ser"] - exact) < Z * (row["ser_high"] - row["ser_low"]) / 3.92


@pytest.mark.parametrize(
    ("key", "values", "base"),
    [
        ("tx", [2, 3], {}),
        ("constellation", ["qpsk", "qam16"], {}),
        ("csi_error_db", [-20, -10], {}),
        ("channel.rx_correlation", [0, 0.9], {"channel": "kronecker"}),
        ("user_power_db.1", [0, -10], {"user_power_db": [0, 0, 0, 0]}),
        ("detectors.1.k", [1, 16], {}),
        ("iterations", [2, 100], {}),
    ],
)
def test_a_sweep_is_a_run_for_each_value(key, values, base):
    config = SMALL | base | {"detectors": ["gibbs", "kbest"]}
    result = experiment("sweep", vary={key: values}, out="out", **config)
    assert len({row["label"] for row in result.rows}) == 2
    for value, rows in zip(values, (result.rows[:2], result.rows[2:]), strict=True):
        alone = run_experiment({"experiment": "ber-vs-snr", **config}, overrides={key: value}).rows
        for swept, row in zip(rows, alone, strict=True):
            assert swept == row | {"varied": key, "value": value, "label": swept["label"]}
    assert run_experiment(result.config).rows == result.rows


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        (None, "vary: needs one key"),
        ({"tx": [2], "rx": [2]}, "needs one key"),
        ({"txx": [2]}, "did you mean 'tx'"),
        ({"tx": [2, 0]}, "tx = 0: must be a whole number"),
        ({"tx": [2, 9]}, r"detectors.0: zero forcing.*\(with tx = 9\)"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(vary, message):
    with pytest.raises(InputError, match=message):
        experiment("sweep", vary=vary, detectors=["zf"], **SMALL)


def test_a_list_for_any_option_gives_a_curve_for_each_value():
    listed = [{"name": "kbest", "k": "1:2"}, {"name": "ep", "damping": [0.5, 0.9], "label": "Mine"}]
    result = experiment(detectors=listed, **SMALL)
    labels = ["K-best, K = 1", "K-best, K = 2", "Mine, damping = 0.5", "Mine, damping = 0.9"]
    assert [row["label"] for row in result.rows] == labels
    assert result.rows[1] == experiment(detectors=[{"name": "kbest", "k": 2}], **SMALL).rows[0]
    assert run_experiment(result.config).rows == result.rows


@pytest.mark.parametrize("metric", ["ber", "ser", "ver"])
def test_a_paired_difference_is_sharper_than_two_intervals(metric):
    config = {
        "n": 10,
        "snr_db": 8,
        "trials": 5000,
        "iterations": 30,
        "detectors": ["ml", "gibbs", "ep", "sphere"],
    }
    ml, *others = experiment("ber-vs-iter", baseline="ml", metric=metric, **config).rows
    assert ml["excess"] is None
    for row in others:
        assert row["excess"] == pytest.approx(row[metric] - ml[metric], abs=1e-6)
    gibbs, sphere = others[29], others[-1]
    assert (
        0
        < gibbs["excess_low"]
        < gibbs["excess_high"]
        < gibbs["excess_low"] + ml[f"{metric}_high"] - ml[f"{metric}_low"]
    )
    assert sphere["excess_low"] < 0 == sphere["excess"] < sphere["excess_high"]


def test_a_baseline_must_be_one_detector():
    for name, message in (("gibs", "did you mean 'gibbs'"), ("gibbs", "names several")):
        with pytest.raises(InputError, match=message):
            experiment(baseline=name, detectors=[{"name": "gibbs", "alpha": [1, 2]}], **SMALL)


def test_a_floor_skips_the_higher_snrs_alike_for_any_workers(simulated):
    config = {
        "n": 6,
        "snr_db": [30, 0, 10, 20],
        "stop": {"max_trials": 3000, "floor": 5e-3},
        "detectors": ["zf", "ml"],
    }
    result = experiment(workers=5, **config)
    assert [row["snr_db"] for row in result.rows if row["detector"] == "ml"] == [0, 10, 20]
    assert sum(size for _, size in simulated) == 7 * 3000
    assert "ML is below 0.005 at 20 dB" in result.notes[0]
    assert result.rows == experiment(workers=1, **config).rows


def test_csi_error_follows_its_closed_form():
    """QPSK on one Rayleigh path depends only on the correlation of y with the estimate."""
    (row,) = experiment(
        n=1, constellation="qpsk", snr_db=15, csi_error_db=-12, trials=200_000, detectors="ml"
    ).rows
    squared = 1 / (1 + 10**-1.5) / (1 + 10**-1.2)
    assert_ber(row, (1 - np.sqrt(squared / (2 - squared))) / 2)


def test_the_receiver_counts_the_csi_error_as_noise():
    data = mimo_gibbs.draw(
        {"n": 4, "constellation": "qpsk", "snr_db": 20, "csi_error_db": -10}, 20_000
    )
    powers = (abs(data["y"] - np.einsum("bij,bj->bi", data["H"], data["s"])) ** 2).mean(axis=1)
    assert abs(powers.mean() - 1) < Z * stats.sem(powers)


def test_user_powers_follow_their_closed_form():
    config = {"n": 2, "channel": "identity", "snr_db": 6, "user_power_db": ["3 dB", -4]}
    (row,) = experiment(trials=100_000, detectors="zf", **config).rows
    assert_ber(row, stats.norm.sf(np.sqrt([10**0.9, 10**0.2])).mean())
    with pytest.raises(InputError, match="each of the 3 streams, not 2"):
        experiment(**config | {"n": 3})


def sampled_curve(rng, label, shift_db, trials):
    """BPSK without fading, which reaches 1e-3 at 9.80 dB."""
    snrs = np.arange(4, 14.1, 2)
    rate = proportion(trials, rng.binomial(trials, stats.norm.sf(10 ** ((snrs - shift_db) / 20))))
    return [
        {
            "label": label,
            "detector": label,
            "snr_db": x,
            "ebn0_db": x,
            "ber": value,
            "ber_low": low,
            "ber_high": high,
        }
        for x, value, low, high in zip(snrs, *rate[:3], strict=True)
    ]


@pytest.mark.parametrize("trials", [20_000, 10**8], ids=["noisy", "limited by interpolation"])
def test_the_intervals_of_a_gap_cover(trials):
    rng, covered = np.random.default_rng(1), []
    for _ in range(300):
        rows = sampled_curve(rng, "a", 0, trials) + sampled_curve(rng, "b", -0.9, trials)
        row = gap_rows(
            find_gaps({"x": mimo_gibbs.Result("ber-vs-snr", {}, rows)}, Question(1e-3, "a"))
        )[1]
        if row["gap_db"] is None:  # the next point had no errors
            continue
        covered.append(
            [row["gap_low"] <= -0.9 <= row["gap_high"], row["snr_low"] <= 8.8998 <= row["snr_high"]]
        )
    assert len(covered) > 250
    assert np.mean(covered, axis=0).min() >= 0.93


def test_a_crossing_is_never_extrapolated():
    curve = sampled_curve(np.random.default_rng(1), "a", 0, 20_000)
    assert curve[-1]["ber"] == 0
    assert np.isnan([crossing_of(curve, "ber", target).value for target in (0.2, 1e-6)]).all()


def test_compare_finds_a_known_gap():
    config = {
        "n": 1,
        "channel": "identity",
        "snr_db": "4:1:12",
        "trials": 100_000,
        "detectors": "zf",
    }
    experiment("sweep", vary={"user_power_db": [[0], [-2]]}, out=".", **config)
    done = cli("compare", "sweep.json", "--at", "1e-2", "--against", "zf", "--out", "gaps.csv")
    rows = read_csv("gaps.csv")
    assert list(rows[0])[:5] == ["label", "snr_db", "gap_db", "gap_low", "gap_high"]
    for row, exact in zip(rows, (7.334, 9.334), strict=True):
        assert (
            abs(float(row["snr_db"]) - exact)
            < Z * (float(row["snr_high"]) - float(row["snr_low"])) / 3.92
        )
    assert "never extrapolated" in cli("compare", "sweep.json", "--at", "1e-9").stdout
    assert (
        "did you mean 'ZF'"
        in cli("compare", "sweep.json", "--at", ".1", "--against", "ZFF", code=2).stderr
    )
    assert max(map(len, done.stdout.splitlines())) <= 80


def test_a_floor_that_the_trials_cannot_reach_is_warned_of():
    config = {"n": 2, "snr_db": [60, 70], "detectors": "ml"}
    unreachable = experiment(stop={"max_trials": 400, "floor": 0.009}, **config)
    assert "below 0.0092" in unreachable.notes[0]
    assert len(unreachable.rows) == 2
    reachable = experiment(stop={"max_trials": 400, "floor": 0.0093}, **config)
    assert "never skip" not in reachable.notes[0]
    assert len(reachable.rows) == 1


@pytest.mark.parametrize("name", ["gibbs", "tempering", "ep"])
def test_search_failures_at_each_iteration_are_those_of_a_run_that_ends_there(name):
    config = {"n": 6, "constellation": "qam16", "snr_db": 20, "trials": 300}
    traced = experiment("ber-vs-iter", detectors={"name": name, "iterations": 20}, **config).rows
    ended = experiment(detectors={"name": name, "iterations": [1, 5, 20]}, **config).rows
    failures = [row["search_failures"] for row in ended]
    assert [traced[k - 1]["search_failures"] for k in (1, 5, 20)] == failures
    assert failures[0] > failures[-1]


def test_a_baseline_that_gave_up_is_reported_beside_the_excess():
    detectors = [{"name": "ml", "max_nodes": 5}, "lmmse"]
    result = experiment(n=16, snr_db=5, trials=100, detectors=detectors, baseline="ml")
    ml, lmmse = result.rows
    assert lmmse["baseline_exhausted"] == ml["exhausted"] > 0
    assert any(note.startswith("the baseline of LMMSE") for note in result.notes)
