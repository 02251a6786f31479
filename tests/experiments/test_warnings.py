"""Mistakes that still run, but no longer in silence."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from conftest import experiment

from mimo_gibbs import InputError, MimoGibbsWarning, plot, run_experiment
from mimo_gibbs.detectors.sampling.gibbs import plain_gibbs
from mimo_gibbs.experiments.outputs import summary

pytestmark = pytest.mark.usefixtures("quickly")

SMALL = {"experiment": "ber-vs-snr", "n": 2, "snr_db": 5, "trials": 500, "detectors": ["zf"]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"snr_db": "0:20:2"}, "gives only 0.*did you mean 0:2:20"),
        ({"snr_db": "-10:10:2"}, "did you mean -10:2:10"),
        ({"csi_error_db": 20}, "20 dB below it is -20"),
        ({"channel": {"name": "kronecker", "rx_correlation": 0.9}}, "tx_correlation .* is 0.5"),
        ({"experiment": "sweep", "vary": {"iterations": [100, 5]}}, "iterations has no effect"),
        ({"iterations": 5}, "only samplers that state none"),
        ({"snr_db": None, "ebn0_db": 5, "pilots": 2}, "not that of the pilots"),
        ({"trials": None, "stop": {"min_trials": 9, "max_trials": 99}}, "min_trials has no effect"),
        ({"llr_clip": 5}, "no effect without a 'code'"),
        ({"code": {"k": 20, "n": 40, "offset": 0}}, "unless code.decoder is min-sum"),
    ],
    ids=str,
)
def test_a_likely_mistake_gets_a_warning(changes, message):
    with pytest.warns(MimoGibbsWarning, match=message):
        assert run_experiment(SMALL | changes).rows


@pytest.mark.parametrize(
    "changes",
    [
        {"snr_db": "0:4:10"},
        {"snr_db": "-20:10:0"},
        {"pilots": 2},
        {"trials": None, "stop": {"min_trials": 9, "min_errors": 9}},
        {"trials": None, "stop": {"min_trials": 9, "rel_error": 0.5}},
        {"snr_db": None, "ebn0_db": 5},
        {"llr_clip": 5, "metric": "gmi"},
        {"channel": "kronecker", "csi_error_db": -20},
        {"experiment": "sweep", "vary": {"csi_error_db": [-3, -30]}},
    ],
    ids=str,
)
def test_a_sound_config_gets_none(changes):
    with warnings.catch_warnings(action="error"):
        run_experiment(SMALL | changes)


def Sign(H, y, levels):
    return y


def test_plot_says_which_curves_it_cannot_draw():
    config = {"n": 2, "snr_db": 5, "trials": 50}
    hard = experiment(detectors=["zf", Sign], **config)
    soft = experiment(detectors="zf", metric="gmi", **config)
    with pytest.warns(MimoGibbsWarning, match="for lack of macs: Sign"):
        plot(hard, x="macs")
    with pytest.warns(MimoGibbsWarning, match=r"for lack of gmi: ZF \(2\); Sign"):
        plot(soft, hard)
    assert len(plot(hard, curves=["test_warnings:Sign"]).axes[0].lines) == 1


def test_a_curve_with_a_time_at_only_some_points_keeps_those():
    result = experiment(n=2, snr_db=[0, 5], trials=50, detectors="zf")
    with pytest.warns(MimoGibbsWarning) as seen:
        plot(replace(result, seconds_per_vector=[1e-6, None]), x="time")
    (warning,) = seen
    assert str(warning.message) == "some points are not drawn, for lack of time: ZF"


def test_sweeps_of_different_keys_share_no_axis():
    config = {"n": 2, "snr_db": 5, "trials": 50, "detectors": "lmmse"}
    with pytest.raises(InputError, match="1 varies rx, 2 varies tx"):
        plot(*(experiment("sweep", vary={key: [2, 3]}, **config) for key in ("rx", "tx")))


@pytest.mark.parametrize("name", ["ber-vs-snr", "ber-vs-iter", "ber-vs-alpha", "complexity"])
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "real channel"),
        ({"constellation": "qpsk", "channel": np.eye(2)}, "real channel"),
        ({"channel": "complex"}, "widely linear"),
        ({"channel": "complex", "detectors": "gibbs"}, None),
        ({"constellation": "qpsk"}, None),
    ],
)
def test_the_title_and_the_summary_say_what_could_be_mistaken(name, keys, words):
    config = {"n": 2, "snr_db": 9, "trials": 9, "iterations": 2, "detectors": ["zf", "gibbs"]}
    result = experiment(name, **config | keys)
    title = plot(result).axes[0].get_title().replace("\n", " ")
    for text in (title, summary(result).text()):
        said = [each for each in ("real channel", "widely linear") if each in text]
        assert said == ([words] if words else [])


@pytest.mark.parametrize(
    ("name", "iterations", "warned"),
    [
        ("ber-vs-alpha", [2, 4], 1),
        ("ber-vs-alpha", 4, 0),
        ("complexity", 4, 2),
        ("ber-vs-iter", 4, 0),
    ],
)
def test_the_start_of_a_schedule_is_not_taken_for_a_shorter_run_in_silence(
    name, iterations, warned
):
    def cooling(H, y, levels, start, alpha, iterations):
        yield from [start] * iterations

    detectors = [cooling, "klein", "gibbs"]
    result = experiment(name, n=2, snr_db=20, trials=2, iterations=iterations, detectors=detectors)
    assert sum("is not a shorter run" in note for note in result.notes) == warned


@pytest.mark.parametrize("name", ["ber-vs-alpha", "complexity"])
@pytest.mark.parametrize("heat", [1, 4])
def test_a_schedule_that_takes_its_length_from_alphas_is_noticed(name, heat):
    def annealing(H, y, levels, start, alphas, random):
        alphas = alphas * np.geomspace(heat, 1, alphas.shape[1])
        yield from plain_gibbs(H, y, levels, start, alphas, random)

    result = experiment(name, n=4, snr_db=10, trials=2, detectors={"name": annealing, "alpha": 2})
    assert any("is not a shorter run" in note for note in result.notes) == (heat > 1)
