"""What the figure of a comparison draws, against its rows."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import write
from drawn import bars, cells, draw, edited, legend, lines, marked, only, points, shipped, title

from mimo_gibbs import InputError, MimoGibbsWarning
from mimo_gibbs.report.result import grouped

FEW = only(shipped("fig5"), label=["ZF", "Gibbs, α+"])
GIBBS = only(FEW, label=["Gibbs, α+"])


def backwards(result):
    return replace(result, rows=result.rows[::-1], seconds_per_vector=[])


def with_config(result, **keys):
    return replace(result, config=result.config | keys)


def test_against_snr_each_curve_has_its_rates_and_intervals_in_order():
    (axes,) = draw(backwards(FEW)).axes
    for label, rows in grouped(FEW.rows, "label").items():
        assert points(lines(axes)[label]) == cells(rows, "snr_db", "ber")
    assert bars(axes) == sorted(cells(FEW.rows, "snr_db", "ber_low", "ber_high"))
    assert marked(axes, "s") == cells(GIBBS.rows[:3], "snr_db", "ber")  # below 2 ln N
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == ("SNR (dB)", "BER", "log")


def test_an_interval_reaches_down_at_most_50_times_and_the_axis_stops_near_1():
    (axes,) = draw(edited(GIBBS, lambda row: {"ber_low": 1e-12, "ber_high": 1})).axes
    assert [low for _, low, _ in bars(axes)] == [row["ber"] / 50 for row in GIBBS.rows]
    assert axes.get_ylim()[1] == 1.3


@pytest.mark.parametrize("metric", ["excess", "gmi"])
def test_what_is_no_error_rate_is_drawn_whole_on_a_linear_axis(metric):
    def change(row):
        value = row["snr_db"] - 4
        return {metric: value, f"{metric}_low": value - 9, f"{metric}_high": value + 1}

    result = with_config(edited(GIBBS, change), baseline="ML")
    theirs = write("t.csv", "SNR,Theirs\n3,0.02\n4,0")
    (axes,) = draw(result, metric=metric, overlay=theirs).axes
    assert points(axes.lines[0]) == cells(result.rows, "snr_db", metric)
    assert bars(axes) == cells(result.rows, "snr_db", f"{metric}_low", f"{metric}_high")
    assert marked(axes, "s") == cells(result.rows[:3], "snr_db", metric)
    assert points(lines(axes)["Theirs"]) == [(3, 0.02), (4, 0)]
    assert axes.get_yscale() == "linear"


def test_someone_elses_curve_loses_its_zeros_and_never_takes_the_name_of_ours():
    theirs = write("t.csv", "SNR,ZF,Other\n3,0.02,0.1\n4,0,0.2")
    with pytest.warns(MimoGibbsWarning, match="ZF: a logarithmic axis"):
        figure = draw(FEW, FEW, panels="1x2", overlay=theirs, curves="zf")
    assert legend(figure) == ["ZF", "ZF (overlay)", "Other"]
    assert points(lines(figure.axes[1])["ZF (overlay)"]) == [(3, 0.02)]


def test_a_rate_that_hides_search_failures_is_drawn_only_as_its_upper_limit():
    hidden = {"method": "importance", "search_failures": 0, "ver_high": 1}
    result = edited(GIBBS, lambda row: hidden if row["snr_db"] == 16 else {})
    (axes,) = draw(result).axes
    assert points(axes.lines[0]) == cells(result.rows[:-1], "snr_db", "ber")
    assert marked(axes, "v") == [(16, result.rows[-1]["ber_high"])]


def test_the_title_has_the_iterations_only_if_all_samplers_have_the_configs():
    system = "10×10 BPSK, real channel"
    assert title(draw(FEW).axes[0]) == f"{system}, 100 iterations"
    for other in (
        with_config(FEW, iterations=7),
        with_config(FEW, code={}),
        only(FEW, label=["ZF"]),
    ):
        assert title(draw(other).axes[0]) == system


@pytest.mark.parametrize(
    ("change", "start"),
    [
        (lambda row: {"rx": 12}, "12×10 BPSK, real"),
        (lambda row: {"tx": 2 + (row["snr_db"] > 4)}, "10×2, 10×3 BPSK, real"),
        (lambda row: {"tx": row["snr_db"]}, "rx = 10, BPSK, real"),
        (lambda row: {"tx": row["snr_db"], "rx": row["snr_db"]}, "BPSK, real"),
        (lambda row: {"code_k": 24, "code_n": 48}, "10×10 BPSK, real channel, LDPC (24, 48)"),
        (lambda row: {"code_k": 24, "code_n": row["snr_db"]}, "10×10 BPSK, real channel, 100"),
        (lambda row: {"csi_error_db": -9}, "10×10 BPSK, real channel, CSI error −9 dB"),
        (lambda row: {"pilots": 12}, "10×10 BPSK, real channel, 12 pilots"),
    ],
)
def test_the_title_has_what_the_rows_share(change, start):
    assert title(draw(edited(FEW, change)).axes[0]).startswith(start)


def test_the_bound_on_ml_is_that_of_the_detector_whose_search_fails_least():
    def change(row):
        is_best = (row["label"] == "ZF") == (row["snr_db"] < 9)
        failures, trials = (5, 900) if is_best else (0, 100)
        return {"search_failures": failures, "trials": trials, "is_best": is_best}

    result = edited(FEW, change)
    bound = lines(draw(backwards(result), metric="ver").axes[0])["lower bound on ML"]
    best = only(result, is_best=[True]).rows
    assert points(bound) == [each for each in cells(best, "snr_db", "ml_bound") if each[1]]
    with pytest.raises(InputError, match="no count of search failures"):
        draw(edited(FEW, lambda _: {"ml_bound": None}), ml_bound=True)
    partly = edited(FEW, lambda row: {"ml_bound": None} if row["label"] == "ZF" else {})
    assert "lower bound on ML" in legend(draw(partly, ml_bound=True))


@pytest.mark.parametrize(
    ("metric", "columns"),
    [
        ("ber", {"exact union bound": "union_ber"}),
        ("ver", {"exact union bound": "union_ver", "the paper's bound (10)": "paper_bound"}),
    ],
)
def test_the_union_bounds_are_those_of_the_metric(metric, columns):
    result = only(shipped("rare-10"), label=["ML"])
    _, *bounds = lines(draw(result, metric=metric).axes[0]).items()
    assert {text: points(line) for text, line in bounds} == {
        text: cells(result.rows, "snr_db", name) for text, name in columns.items()
    }


def with_limits(result):
    def change(row):
        snr = row["snr_db"]
        amp = 0.3 / snr * (2 if snr == 8 else 1.0005)
        limits = {"matched_filter_ber": 0.1 / snr, "large_system_ber": 0.3 / snr}
        return limits | {"amp_limit_ber": amp, "one_flip_ver": 0.5 / snr}

    return edited(result, change)


def guides(axes):
    return {text: points(line) for text, line in lines(axes).items() if not line.get_marker()}


def test_each_limit_is_drawn_with_its_metric_and_amps_only_where_it_differs():
    result = with_limits(GIBBS)
    assert guides(draw(result).axes[0]) == {
        "lower bound (matched filter)": cells(result.rows, "snr_db", "matched_filter_ber"),
        "best detector as N → ∞": cells(result.rows, "snr_db", "large_system_ber"),
        "AMP as N → ∞": cells(result.rows[2:5], "snr_db", "amp_limit_ber"),
    }
    assert guides(draw(result, metric="ver", ml_bound=False).axes[0]) == {
        "lower bound (one flip)": cells(result.rows, "snr_db", "one_flip_ver")
    }
    assert not guides(draw(result, metric="ser").axes[0])


def test_a_limit_for_large_systems_is_left_out_where_the_streams_are_few():
    result = edited(with_limits(GIBBS), lambda row: {"tx": row["snr_db"]})
    drawn = guides(draw(result, curves="large_system_ber").axes[0])
    assert drawn == {"best detector as N → ∞": cells(result.rows[1:], "snr_db", "large_system_ber")}


def test_against_iterations_each_snr_has_a_panel_and_a_filter_is_level():
    parts = (only(shipped(name), label=["ZF", "Gibbs, α+"]) for name in ("fig3", "fig4"))
    rows = [row for part in parts for row in part.rows]
    result = with_limits(replace(shipped("fig3"), rows=rows, seconds_per_vector=[]))
    all_axes = draw(result, curves=["zf", "gibbs", "matched_filter_ber"]).axes
    for axes, (snr, (zf, *gibbs)) in zip(
        all_axes, grouped(result.rows, "snr_db").items(), strict=True
    ):
        ends = [1, gibbs[-1]["iteration"]]
        assert points(lines(axes)["Gibbs, α+"]) == cells(gibbs, "iteration", "ber")
        assert points(lines(axes)["ZF"])[::4] == [(pytest.approx(k), zf["ber"]) for k in ends]
        assert guides(axes) == {"lower bound (matched filter)": [(k, 0.1 / snr) for k in ends]}
        assert title(axes).endswith(f"SNR = {snr:g} dB, α+ = {gibbs[0]['alpha']:.2f}")
        assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "Iterations")

    (axes,) = draw(edited(result, lambda row: {"varied": "snr_db", "value": row["snr_db"]})).axes
    assert {"ZF, snr_db = 10", "ZF, snr_db = 14"} <= lines(axes).keys()
    assert title(axes) == "10×10 BPSK, real channel"


def test_against_iterations_a_rule_without_a_root_is_marked_and_gives_no_value():
    result = edited(only(shipped("fig3"), label=["Gibbs, α+"]), lambda _: {"alpha_fallback": 1})
    (axes,) = draw(result).axes
    assert marked(axes, "s") == cells(result.rows[-1:], "iteration", "ber")
    assert title(axes).endswith("10 dB")


def test_against_iterations_the_bound_on_ml_is_drawn_only_if_asked_for():
    result = only(shipped("fig3"), label=["ZF", "Gibbs, α+"])
    assert not guides(draw(result, metric="ver").axes[0])
    (bound,) = guides(draw(result, ml_bound=True).axes[0]).values()
    assert bound == cells(result.rows[1:], "iteration", "ml_bound")


def swept(key, values, **others):
    """The first points of a curve, as if they were a sweep over these values."""
    rows = [
        row | {"varied": key, "value": value, "snr_db": 10} | others | {key: value}
        for row, value in zip(GIBBS.rows, values, strict=False)
    ]
    return replace(GIBBS, experiment="sweep", rows=rows, seconds_per_vector=[])


@pytest.mark.parametrize(
    ("values", "scale", "is_whole"),
    [
        ([32, 2, 4], "log", True),
        ([4, 2, 3], "linear", True),
        ([63, 4, 8], "linear", True),
        ([0, 99], "linear", True),
        ([2, 3, 2.5], "linear", False),
    ],
)
def test_a_sweep_has_its_values_in_order_on_an_axis_that_suits_them(values, scale, is_whole):
    result = swept("pilots", values)
    (axes,) = draw(result).axes
    assert points(axes.lines[0]) == sorted(cells(result.rows, "value", "ber"))
    assert (axes.get_xscale(), axes.get_xlabel()) == (scale, "pilots")
    assert scale == "log" or (axes.get_xticks() % 1 == 0).all() == is_whole


def test_a_sweep_over_words_keeps_their_order():
    result = swept("pilots", ["none", 8, 4])
    (axes,) = draw(result).axes
    assert points(axes.lines[0]) == [(i, row["ber"]) for i, row in enumerate(result.rows)]
    assert [text.get_text() for text in axes.get_xticklabels()] == ["none", "8", "4"]


def test_a_sweep_has_a_panel_for_each_snr_unless_that_is_what_it_sweeps():
    result = edited(swept("n", [2, 3, 2, 3]), lambda row: {"snr_db": 5 + (row["ber"] < 0.1)})
    assert [title(axes)[-4:] for axes in draw(result).axes] == ["5 dB", "6 dB"]
    (axes,) = draw(swept("snr_db", [1, 2])).axes
    assert axes.get_xlabel() == "SNR (dB)"


def test_multiples_of_ln_n_are_not_called_decibels():
    result = with_config(edited(GIBBS, lambda row: {"snr_ln_n": row["snr_db"] / 4}), snr_ln_n=[])
    (axes,) = draw(result).axes
    assert points(axes.lines[0]) == cells(result.rows, "snr_ln_n", "ber")
    assert axes.get_xlabel() == "SNR / ln N"
    with pytest.raises(InputError, match="axis snr_ln_n, which 2 lacks"):
        draw(result, GIBBS)
    assert len(draw(result, result).axes) == len(draw(GIBBS, result).axes) == 1


@pytest.mark.parametrize(("constellation", "label"), [("bpsk", "N"), ("qpsk", "n")])
def test_a_sweep_over_sizes_at_a_multiple_of_ln_n_has_one_panel(constellation, label):
    result = swept("n", [10, 100, 1600], snr_ln_n=2, constellation=constellation)
    result = edited(result, lambda row: {"snr_db": np.log(row["n"])})
    (axes,) = draw(with_config(result, snr_ln_n=[2])).axes
    assert (axes.get_xlabel(), axes.get_xscale()) == (label, "log")
    assert title(axes).endswith(", SNR = 2 ln N")


def test_an_overlay_names_the_source_of_each_curve():
    large = only(shipped("fig7"), label=["ZF"])
    (axes,) = draw(only(FEW, label=["ZF"]), large).axes
    assert list(lines(axes)) == ["ZF (1)", "ZF (2)"]
    assert points(lines(axes)["ZF (2)"]) == cells(large.rows, "snr_db", "ber")


def test_curves_are_kept_in_the_order_asked_for_and_renamed_by_case():
    result = edited(FEW, lambda row: {"varied": "rx", "value": 1 + (row["snr_db"] > 9)})
    labels = {"zf": "Z", "ZF, rx = 2": "Last"}
    figure = draw(result, curves=["Gibbs, α+, rx = 2", "zf"], labels=labels)
    assert legend(figure) == ["Gibbs, α+, rx = 2", "Z, rx = 1", "Last"]


def test_only_results_with_a_common_axis_are_overlaid():
    by_rx = edited(GIBBS, lambda _: {"varied": "rx", "value": 10})
    assert list(lines(draw(by_rx, GIBBS).axes[0]))[::2] == [
        "Gibbs, α+ (1), rx = 10",
        "Gibbs, α+ (2)",
    ]
    with pytest.raises(InputError, match="1 varies rx, 2 varies tx; 'panels' puts"):
        draw(swept("rx", [2, 3]), swept("tx", [2, 3]))
    with pytest.raises(InputError, match="1 is ber-vs-snr, 2 is sweep; 'panels' puts"):
        draw(GIBBS, swept("tx", [2, 3]))
