"""What a figure says of its system, its axes and its bounds."""

import pytest
from conftest import experiment, write
from drawn import draw as plot

from mimo_gibbs import InputError

pytestmark = pytest.mark.usefixtures("in_threads")

SMALL = {"n": 2, "snr_db": 10, "constellation": "qpsk", "trials": 50, "detectors": "zf"}
TDL = {"name": "tdl", "profile": "B", "delay_spread_ns": 30, "spacing_khz": 15, "subcarriers": 4}
UNEVEN = {"name": "kronecker", "rx_correlation": 0.5, "tx_correlation": 0.25}


def title(*results):
    return plot(*results).axes[0].get_title().replace("\n", " ")


@pytest.mark.parametrize(
    ("channel", "vary", "ending"),
    [
        ("iid", None, ""),
        (TDL, None, ", TDL-B 30 ns"),
        (TDL, {"channel.delay_spread_ns": [10, 20]}, ", TDL-B"),
        (TDL, {"channel.profile": ["A", "C"]}, ", TDL 30 ns"),
        (TDL, {"channel.profile": ["C"]}, ", TDL-C 30 ns"),
        (UNEVEN, None, ", correlation 0.5 at rx and 0.25 at tx"),
        (UNEVEN, {"channel.rx_correlation": [0.25, 0.9]}, ", correlation 0.25 at tx"),
        (UNEVEN, {"seed": [1, 2]}, ", correlation 0.5 at rx and 0.25 at tx"),
        (UNEVEN, {"channel": [UNEVEN, "iid"]}, ""),
        ({"name": "rician", "k_factor_db": 0}, None, ", Rician K = 0 dB"),
    ],
)
def test_the_title_has_what_all_cases_share_of_the_channel(channel, vary, ending):
    assert title(experiment(channel=channel, vary=vary, **SMALL)) == "2×2 QPSK" + ending


def test_the_title_of_several_results_has_only_a_channel_that_they_share():
    uneven = experiment(channel=UNEVEN, **SMALL)
    assert title(uneven, uneven) == title(uneven)
    assert title(uneven, experiment(**SMALL)) == "2×2 QPSK"


@pytest.mark.parametrize(
    ("detectors", "is_said"),
    [
        (["zf", "ml"], True),
        (["ml"], False),
        (["zf", {"name": "zf", "widely_linear": False}], False),
    ],
)
def test_the_title_speaks_of_widely_linear_filters_only_if_all_are(detectors, is_said):
    config = SMALL | {"constellation": "bpsk", "channel": "rayleigh", "detectors": detectors}
    assert ("widely linear" in title(experiment(**config))) == is_said


def test_the_axis_of_an_excess_names_the_rate_and_the_baseline():
    config = SMALL | {"detectors": ["zf", "ml"], "metric": "ver"}
    over_ml, over_zf = (experiment(baseline=name, **config) for name in ("ml", "zf"))
    assert plot(over_ml, metric="excess").axes[0].get_ylabel() == "VER minus that of ML"
    renamed = plot(over_ml, metric="excess", labels={"ml": "the best"})
    assert renamed.axes[0].get_ylabel() == "VER minus that of the best"
    with pytest.warns(match="not drawn"):
        mixed = plot(over_ml, over_zf, metric="excess")
    assert mixed.axes[0].get_ylabel() == "VER minus that of each one's baseline"
    varied = experiment(vary={"baseline": ["ml", "zf"]}, **config)
    assert plot(varied, metric="excess").axes[0].get_ylabel() == mixed.axes[0].get_ylabel()
    assert not any("no effect" in note for note in varied.notes)


@pytest.mark.filterwarnings("ignore:not drawn")
def test_differences_in_two_metrics_are_not_drawn_on_one_axis():
    config = SMALL | {"detectors": ["zf", "ml"], "baseline": "ml"}
    with pytest.raises(InputError, match="differences in BER and VER cannot share"):
        plot(experiment(**config), experiment(metric="ver", **config), metric="excess")


@pytest.mark.parametrize(
    ("entry", "metric", "is_drawn"),
    [
        ("zf", "ver", True),
        ("zf", "ber", False),
        ("ml", "ver", False),
        ({"name": "exhaustive", "decision": "marginal"}, "ver", True),
    ],
)
def test_the_bound_on_ml_stands_in_for_an_exact_detector(entry, metric, is_drawn):
    figure = plot(experiment(**SMALL | {"detectors": [entry], "snr_db": 0}), metric=metric)
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert ("lower bound on ML" in names) == is_drawn


def legend_colours(figure):
    (legend,) = figure.legends
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): handle.get_color() for text, handle in pairs}


@pytest.mark.parametrize(
    ("name", "keys", "line"),
    [
        ("ber-vs-snr", {"limits": True}, "lower bound (matched filter)"),
        ("ber-vs-iter", {"limits": True}, "lower bound (matched filter)"),
        ("ber-vs-snr", {"metric": "ver"}, "lower bound on ML"),
        ("ber-vs-snr", {"method": "importance", "snr_db": 20}, "exact union bound"),
    ],
)
def test_each_systems_bound_has_its_name_and_its_colour(name, keys, line):
    config = SMALL | {"snr_db": 0, "detectors": "gibbs"} | keys
    colours = legend_colours(plot(experiment(name, vary={"rx": [2, 3]}, **config)))
    first, second, *_ = colours.values()
    assert colours[f"{line}, rx = 2"] == first != second == colours[f"{line}, rx = 3"]


def test_cases_that_share_their_limits_share_the_line():
    result = experiment(vary={"seed": [1, 2]}, limits=True, **SMALL | {"snr_db": 0})
    assert list(legend_colours(plot(result)))[2:] == ["lower bound (matched filter)"]


def test_overlaid_sweeps_each_have_their_limits():
    config = SMALL | {"limits": True, "vary": {"rx": [2, 3]}}
    sweeps = (experiment("sweep", **config | {"constellation": c}) for c in ("qpsk", "qam16"))
    names = legend_colours(plot(*sweeps))
    assert {"lower bound (matched filter) (1)", "lower bound (matched filter) (2)"} <= names.keys()


def test_a_sweep_names_its_convention_for_ebn0():
    result = experiment("sweep", vary={"ebn0_db": [0, 3]}, ebn0_at="antenna", **SMALL)
    assert plot(result).axes[0].get_xlabel() == "$E_b/N_0$ per antenna (dB)"


def test_an_overlay_is_refused_on_an_axis_of_words():
    result = experiment("sweep", vary={"pilots": ["none", 4]}, **SMALL)
    with pytest.raises(InputError, match="not all values of pilots are numbers"):
        plot(result, overlay=write("theirs.csv", "pilots,BER\n4,0.2\n8,0.1"))


def test_an_overlay_against_another_key_is_not_taken_in_silence():
    result = experiment("sweep", vary={"rx": [2, 4]}, **SMALL)
    with pytest.warns(match="took 'pilots' for rx"):
        plot(result, overlay=write("theirs.csv", "pilots,BER\n4,0.2\n8,0.1"))


def test_with_a_code_the_vector_error_rate_is_called_that_of_frames():
    coded = experiment(code={"k": 24, "n": 48}, **SMALL | {"trials": 4})
    assert plot(coded, metric="ver").axes[0].get_ylabel() == "Frame error rate"
    assert plot(experiment(**SMALL), metric="ver").axes[0].get_ylabel() == "VER"
    both = plot(coded, experiment(**SMALL), metric="ver")
    assert both.axes[0].get_ylabel() == "VER, or with a code FER"


def test_the_bound_on_ml_can_be_asked_for_beside_ml_and_is_black():
    result = experiment(**SMALL | {"detectors": ["zf", "ml"], "snr_db": 0})
    assert legend_colours(plot(result, ml_bound=True))["lower bound on ML"] == "#000000"


@pytest.mark.parametrize(("snr_db", "is_drawn"), [([-10, 20], True), ([-10], False)])
def test_a_union_bound_is_drawn_if_it_says_anything_anywhere(snr_db, is_drawn):
    result = experiment(n=6, snr_db=snr_db, trials=50, detectors="ml", method="importance")
    assert ("exact union bound" in legend_colours(plot(result))) == is_drawn
