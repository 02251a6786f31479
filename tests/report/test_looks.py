"""How a figure tells its curves apart, and the looks that a user chooses."""

from itertools import combinations
from pathlib import Path

import pytest
from conftest import ROOT, cli, write
from cycler import cycler
from drawn import draw, edited, legend, lines, look, only, shipped
from matplotlib.lines import Line2D

from mimo_gibbs import InputError, MimoGibbsWarning, load_result
from mimo_gibbs.report.chosen_looks import MARKERS
from mimo_gibbs.report.look import MOST_LOOKS, Look
from mimo_gibbs.report.pgfplots_lines import line_options
from mimo_gibbs.report.result import to_json
from mimo_gibbs.report.style import DETECTOR_LOOKS, looks

PUBLISHED = sorted(path.stem for path in (ROOT / "figures").glob("*.json"))


def curves(figure):
    """Those with a line and a marker, each with the looks that it has in the panels."""
    found = {}
    for axes in figure.axes:
        for text, line in lines(axes).items():
            if not {"", "None"} & set(look(line)):
                found.setdefault(text, set()).add(look(line))
    return found


def assert_none_alike(all_looks):
    for one, other in combinations(all_looks, 2):
        assert sum(a != b for a, b in zip(one[:3], other[:3], strict=True)) >= 2, (one, other)


@pytest.mark.parametrize("name", PUBLISHED)
def test_in_a_shipped_figure_each_curve_has_one_look_and_no_two_are_alike(name):
    figure = draw(shipped(name))
    assert all(axes.lines for axes in figure.axes)
    assert_none_alike([one for (one,) in curves(figure).values()])


def test_the_curves_of_the_coded_figure_have_a_colour_each():
    found = curves(draw(shipped("coded-16x16-qam16")))
    assert len({colour for ((colour, _, _),) in found.values()}) == len(found) == 11


def test_a_detector_looks_the_same_in_every_figure_of_the_paper():
    seen = {}
    for number in range(3, 8):
        found = curves(draw(shipped(f"fig{number}")))
        assert len({marker for ((_, marker, _),) in found.values()}) == len(found)
        assert all(seen.setdefault(text, own) == own for text, own in found.items())


def test_a_label_is_only_text():
    rules = {"Gibbs, α+": "optimal", "Gibbs, α = 1/SNR": "1/snr"}
    result = edited(shipped("fig3"), lambda row: {"alpha_rule": rules.get(row["label"])})
    labels = list(dict.fromkeys(row["label"] for row in result.rows))
    swapped = edited(result, lambda row: {"label": labels[labels.index(row["label"]) - 1]})
    first, second = draw(result), draw(swapped)
    assert list(curves(first).values()) == list(curves(second).values())
    assert first.axes[0].get_title() == second.axes[0].get_title()


def test_a_result_without_the_column_alpha_rule_keeps_the_look_of_the_papers_sampler():
    old = load_result(ROOT / "tests/data/release-1.0.0/study.json")
    assert "alpha_rule" not in old.rows[0]
    assert curves(draw(old))["Gibbs, α+"] == {DETECTOR_LOOKS["gibbs"][:3]}


def usual(*detectors, **cells):
    rows = [{"detector": name, "label": str(i), "alpha": None} for i, name in enumerate(detectors)]
    return list(looks(row | cells for row in rows).values())


def test_a_detector_keeps_its_look_unless_its_colour_is_taken():
    assert usual("mine:f", "ep", "zf")[1:] == [DETECTOR_LOOKS["ep"], DETECTOR_LOOKS["zf"]]
    klein, kbest = usual("klein", "kbest")
    assert klein.color == DETECTOR_LOOKS["kbest"].color != kbest.color
    assert kbest.marker == DETECTOR_LOOKS["kbest"].marker
    assert usual("amp", "zf")[1] == DETECTOR_LOOKS["zf"]
    assert usual("gibbs", decision="marginal") != usual("gibbs")


def test_a_spare_look_does_not_depend_on_the_temperature_that_a_rule_gave():
    assert usual("a:f", alpha=2, alpha_rule="lower") == usual("a:f", alpha=3, alpha_rule="lower")
    assert usual("a:f", alpha=2) != usual("a:f", alpha=3)


def test_as_many_curves_as_a_legend_names_all_differ():
    assert_none_alike(usual(*DETECTOR_LOOKS, *["mine:f"] * (MOST_LOOKS - len(DETECTOR_LOOKS))))


def test_shapes_that_are_the_same_when_small_count_as_one():
    assert Look("#0072B2", "h").unlike([Look("#D55E00", "o")]).marker not in "oph"
    assert Look("k", "").unlike([Look("k", "")]) == Look("k", "", "--")


def cases(labels, count):
    one = only(shipped("fig5"), label=labels, snr_db=[2])
    rows = [row | {"varied": "rx", "value": value} for value in range(count) for row in one.rows]
    return type(one)(one.experiment, one.config, rows)


@pytest.mark.parametrize(
    ("labels", "count", "colours", "dashes"),
    [(["ZF", "ML"], 4, 2, 4), (["ZF", "ML"], 5, 5, 2), (["ZF"], 3, 3, 1)],
)
def test_with_vary_the_colour_is_the_detectors_unless_values_are_many(
    labels, count, colours, dashes
):
    found = [one for (one,) in curves(draw(cases(labels, count))).values()]
    assert_none_alike(found)
    assert (len({one[0] for one in found}), len({one[2] for one in found})) == (colours, dashes)


def test_a_legend_that_is_cut_short_says_so():
    with pytest.warns(MimoGibbsWarning, match="names 40 of the 41 curves"):
        assert len(legend(draw(cases(["ZF"], 41)))) == 40


def test_a_styles_colours_are_taken_in_turn():
    style = {"axes.prop_cycle": cycler(color=["red", "blue"])}
    found = curves(draw(shipped("fig5"), curves=["ml", "zf", "lmmse"], style=style))
    assert [colour for ((colour, _, _),) in found.values()] == ["red", "blue", "red"]


def test_a_chosen_look_holds_for_the_curve_its_bars_and_its_key():
    chosen = {"ml": {"color": "y", "marker": "s"}, "ML": {"linestyle": "dotted"}}
    figure = draw(shipped("fig5"), curves="ml", looks=chosen, style="ieee", legend="below")
    (axes,) = figure.axes
    assert look(axes.lines[0]) == look(figure.legends[0].legend_handles[0]) == ("y", "s", ":")
    assert axes.collections[0].get_color().tolist() == [[0.75, 0.75, 0, 1]]


@pytest.mark.parametrize(
    ("result", "name", "text", "options"),
    [
        ("fig5", "gibbs", "Gibbs, α = 4", {}),
        ("fig5", "Best", "Best", {"labels": {"ml": "Best"}}),
        ("fig5", "Theirs", "Theirs", {"overlay": "t.csv"}),
        ("fig1", "α−", "α−", {}),
        ("table1", "Gibbs, α+, as run", "Gibbs, α+, as run", {}),
        ("temperature-10", "gibbs", "Gibbs, k = 30", {}),
        ("textbook", "matched_filter_ber", "lower bound (matched filter)", {}),
        ("rare-10", "exact union bound", "exact union bound", {}),
        ("samplers-16x16-qam64", "mhgd", "MHGD", {"x": "macs"}),
    ],
)
def test_any_curve_can_be_given_a_look(result, name, text, options):
    write("t.csv", "SNR,Theirs\n3,0.02\n4,0.01")
    figure = draw(shipped(result), looks={name: {"color": (0, 1, 0)}}, **options)
    colours = {label: line.get_color() for label, line in lines(figure.axes[0]).items()}
    assert colours[text] == "#00ff00"
    assert len(set(colours.values())) > 1


def test_each_marker_is_a_mark_of_its_own_in_pgfplots():

    assert (
        len({line_options(Line2D([], [], marker=each)) for each in (*MARKERS, "None")})
        == len(MARKERS) + 1
    )


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"LMSE": {"color": "k"}}, "unknown curve 'LMSE'; did you mean 'LMMSE'"),
        ({"ML": "k"}, "a mapping for each curve"),
        ({"ML": {"colr": "k"}}, "ML: unknown key 'colr'; did you mean 'color'"),
        ({"ML": {"color": "blak"}}, "expected a color"),
        ({"ML": {"color": "none"}}, "expected a color"),
        ({"ML": {"marker": "q"}}, "expected a marker among o s"),
        ({"ML": {"linestyle": "~"}}, "expected a linestyle among - --"),
        ({"ML": {"linestyle": "", "marker": None}}, "would not show"),
    ],
)
def test_a_bad_look_names_its_cause(chosen, message):
    with pytest.raises(InputError, match=message):
        draw(shipped("fig5"), looks=chosen)


def test_a_new_label_for_no_curve_is_only_warned_of_where_earlier_releases_took_it():
    with pytest.warns(MimoGibbsWarning, match="unknown curve 'x'"):
        draw(shipped("fig1"), labels={"x": "y"})


def test_on_the_command_line_a_name_and_a_colour_may_hold_colons_and_commas():
    result = edited(only(shipped("fig5"), label=["ZF"]), lambda _: {"label": "mine:f, k = 2"})
    write("x.json", to_json(result))
    chosen = ["mine:f, k = 2:color=tab:red, linestyle=:", "zf:marker=none"]
    cli("plot", "x.json", "--out", "x.tex", *(f"--look={each}" for each in chosen))
    red_dots = "red,0.839;green,0.153;blue,0.157}, line width=1.00pt, dash pattern=on 1.00pt off"
    assert f"{red_dots} 1.65pt, mark=none" in Path("x.tex").read_text()
    assert "expected NAME:KEY=VALUE" in cli("plot", "x.json", "--look", "zf:k", code=2).stderr


def test_a_style_file_that_cannot_be_read_is_not_called_an_unknown_name():
    Path("mine.mplstyle").write_bytes(b"\xff")
    with pytest.raises(InputError, match=r"style: .*can't decode"):
        draw(shipped("fig1"), style="mine.mplstyle")
