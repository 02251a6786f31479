"""Metrics, lists of options, baselines and floors."""

import numpy as np
import pytest
from conftest import Z, experiment
from scipy import stats

from mimo_gibbs import InputError, run_experiment

pytestmark = [
    pytest.mark.filterwarnings("ignore:the rule for α"),
    pytest.mark.usefixtures("quickly"),
]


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


def test_a_list_for_any_option_gives_a_curve_for_each_value():
    listed = [{"name": "kbest", "k": "1:2"}, {"name": "ep", "damping": [0.5, 0.9], "label": "Mine"}]
    result = experiment(detectors=listed, **SMALL)
    labels = ["K-best, K = 1", "K-best, K = 2", "Mine, damping = 0.5", "Mine, damping = 0.9"]
    assert [row["label"] for row in result.rows] == labels
    assert [row["family"] for row in result.rows] == [None, None, "Mine", "Mine"]
    (alone,) = experiment(detectors=[{"name": "kbest", "k": 2}], **SMALL).rows
    assert result.rows[1] == alone | {"family": None}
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


def test_a_floor_that_the_trials_cannot_reach_is_warned_of():
    config = {"n": 2, "snr_db": [60, 70], "detectors": "ml"}
    unreachable = experiment(stop={"max_trials": 400, "floor": 0.009}, **config)
    assert "below 0.0092" in unreachable.notes[0]
    assert len(unreachable.rows) == 2
    reachable = experiment(stop={"max_trials": 400, "floor": 0.0093}, **config)
    assert "never skip" not in reachable.notes[0]
    assert len(reachable.rows) == 1


def test_a_baseline_that_gave_up_is_reported_beside_the_excess():
    detectors = [{"name": "ml", "max_nodes": 5}, "lmmse"]
    result = experiment(n=16, snr_db=5, trials=100, detectors=detectors, baseline="ml")
    ml, lmmse = result.rows
    assert lmmse["baseline_exhausted"] == ml["exhausted"] > 0
    assert any(note.startswith("the baseline of LMMSE") for note in result.notes)


@pytest.mark.parametrize("baseline", ["gibbs", "ep"])
def test_excess_at_an_iteration_is_that_of_two_runs_that_end_there(baseline):
    """Past the end of the shorter one, its last answer stands."""

    def config(k):
        own = {"gibbs": {"iterations": min(k, 6)}, "ep": {"iterations": min(k, 3)}}
        detectors = [{"name": name, **keys} for name, keys in own.items()]
        return {"n": 6, "snr_db": 8, "trials": 300, "baseline": baseline, "detectors": detectors}

    experiment(out="out", **config(6))  # whose counts are against the baseline's end alone
    curve = [r for r in experiment("ber-vs-iter", out="out", **config(6)).rows if r["excess_high"]]
    assert len(curve) == (3 if baseline == "gibbs" else 6)
    for k, row in enumerate(curve, start=1):
        (end,) = (r for r in experiment(**config(k)).rows if r["detector"] != baseline)
        for name in ("excess", "excess_low", "excess_high"):
            assert row[name] == end[name]
