"""Figures of time and MACs."""

import warnings
from dataclasses import replace

import pytest
from conftest import DATA, experiment
from drawn import cells, draw, edited, lines, note, only, points, shipped

from mimo_gibbs import InputError, load_result

pytestmark = pytest.mark.usefixtures("in_threads")


@pytest.fixture(scope="module")
def sizes():
    config = {"snr_db": 8, "trials": 32, "iterations": 5, "detectors": ["lmmse", "gibbs"]}
    return experiment("sweep", vary={"n": [2, 8, 32]}, **config)


def test_a_cost_is_drawn_against_what_was_swept(sizes):
    macs = [row["counted_macs"] for row in sizes.rows]
    times = [1e6 * seconds for seconds in sizes.seconds_per_vector]
    for metric, costs, word in (("macs", macs, "MACs"), ("time", times, "µs")):
        (axes,) = draw(sizes, metric=metric).axes
        assert [list(line.get_xdata()) for line in axes.lines] == [[2, 8, 32]] * 2
        assert [list(line.get_ydata()) for line in axes.lines] == [costs[::2], costs[1::2]]
        assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
        assert word in axes.get_ylabel()
        assert axes.get_ylim()[1] > max(costs)


FEW = only(shipped("fig5"), label=["ZF", "LMMSE", "ML"])


def as_plugin(result, **cells):
    return edited(
        result, lambda row: {"detector": "mine:f", **cells} if row["label"] == "ZF" else {}
    )


@pytest.mark.parametrize("choice", ["metric", "x"])
def test_a_plugins_time_beside_compiled_detectors_is_called_unfair(choice):
    result = as_plugin(only(FEW, snr_db=[2]))
    said = note(draw(result, labels={"ZF": "Mine"}, **{choice: "time"}))
    assert "in Python: Mine. " in said
    assert "no fair comparison of methods" in said
    for curves in ("ZF", "ml"):
        assert not note(draw(result, curves=curves, **{choice: "time"}))


def test_it_is_also_called_unfair_across_panels_but_not_where_no_time_is_drawn():
    mine, ours = as_plugin(only(FEW, label=["ZF"])), only(FEW, label=["ML"])
    assert "no fair" in note(draw(mine, ours, panels="1x2", metric="time"))
    assert not note(draw(mine, ours, panels="1x2", metric="time,ber"))


@pytest.mark.parametrize("choice", ["metric", "x"])
def test_a_figure_of_macs_says_which_are_not_counted_work(choice):
    kinds = {"ZF": "declared", "LMMSE": "paper", "ML": "work"}
    result = edited(only(FEW, snr_db=[2]), lambda row: {"macs_kind": kinds[row["label"]]})
    said = "MACs by the paper's formula: LMMSE. MACs that a plug-in declares: ZF."
    rest = " The other counts are of the work that was done."
    assert note(draw(result, **{choice: "macs"})) == said + rest
    assert note(draw(result, curves=["zf", "lmmse"], **{choice: "macs"})) == said
    assert not note(draw(result, curves="ml", **{choice: "macs"}))
    assert not note(draw(result))


def without_kinds(result):
    rows = [{key: row[key] for key in row.keys() - {"macs_kind"}} for row in result.rows]
    return replace(result, rows=rows)


def test_the_kinds_of_macs_are_known_in_results_without_that_column():
    said = note(draw(without_kinds(shipped("table1"))))
    assert said.startswith("MACs by the paper's formula: Gibbs, α+, by formula. The other")
    assert not note(draw(without_kinds(shipped("fig5")), metric="macs"))
    assert "declares: ZF. The other" in note(draw(as_plugin(without_kinds(FEW)), metric="macs"))


def test_the_time_of_a_whole_run_is_drawn_only_at_its_last_iteration():
    old = load_result(DATA / "release-1.0.0" / "study.json")
    assert len(set(old.seconds_per_vector[2:])) == 1
    assert points(lines(draw(old, metric="time").axes[0])["Gibbs, α+"]) == [
        (5, pytest.approx(20.2))
    ]
    with warnings.catch_warnings(action="error"):
        assert len(points(lines(draw(old, x="time").axes[0])["Gibbs, α+"])) == 1
    rising = replace(old, seconds_per_vector=[1, 1, 1, 2, 3, 4, 4])
    assert len(points(lines(draw(rising, metric="time").axes[0])["Gibbs, α+"])) == 5


def test_against_a_cost_the_values_of_a_sweep_form_one_curve(sizes):
    (axes,) = draw(sizes, x="macs", curves="lmmse").axes
    assert points(lines(axes)["LMMSE"]) == cells(sizes.rows[::2], "counted_macs", "ber")
    assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "MACs per vector")


def test_a_cost_that_was_not_recorded_is_refused():
    untimed = replace(FEW, seconds_per_vector=[])
    with pytest.raises(InputError, match="no record of time"):
        draw(untimed, x="time")
    with pytest.raises(InputError, match="has no time, only ber, ser, ver, macs"):
        draw(untimed, metric="time")
    with pytest.raises(InputError, match=r"metric: this is for error rates, not for .* complexity"):
        draw(shipped("table1"), metric="time")


def test_a_note_never_breaks_a_formula(caplog):
    formula = "$" + " + ".join("abcdefghijklmn") + "$"
    (text,) = draw(as_plugin(FEW), metric="time", math=True, labels={"ZF": formula}).texts
    assert f"{formula}." in text.get_text().splitlines()[1]
    assert not caplog.records


def test_against_a_cost_a_detectors_name_also_means_its_labelled_list():
    family = {"detector": "zf", "family": "Ours"}
    result = edited(only(FEW, snr_db=[2]), lambda row: {} if row["label"] == "ML" else family)
    figure = draw(result, x="macs", labels={"zf": "Mine", "ml": "Best"})
    assert [len(points(line)) for line in lines(figure.axes[0]).values()] == [2, 1]
    assert list(lines(figure.axes[0])) == ["Mine", "Best"]
    assert list(lines(draw(result, result, x="macs").axes[0]))[::2] == ["Ours (1)", "Ours (2)"]
