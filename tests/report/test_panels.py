"""Several results side by side, in a figure of ours or in the user's axes."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from conftest import DATA, ROOT, cli, write
from drawn import cells, draw, edited, legend, lines, look, note, only, points, shipped, title
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from mimo_gibbs import InputError, plot
from mimo_gibbs.report.images import image_of
from mimo_gibbs.report.result import PARTIAL_NOTE

pytestmark = pytest.mark.usefixtures("in_threads")

SMALL, LARGE = (only(shipped(name), label=["ZF", "ML"]) for name in ("fig5", "fig7"))


def test_each_result_has_its_panel_and_they_share_a_legend():
    results = SMALL, only(LARGE, label=["ML"]), shipped("fig1")
    figure = draw(*results, panels="2x2", title="All")
    assert [axes.get_subplotspec().get_geometry() for axes in figure.axes] == [
        (2, 2, place, place) for place in range(3)
    ]
    assert [title(axes)[:9] for axes in figure.axes] == ["(a) 10×10", "(b) 50×50", "(c) Roots"]
    assert legend(figure)[:4] == ["ZF", "ML", "α+", "α−"]
    assert figure.get_suptitle() == "All"
    assert points(lines(figure.axes[1])["ML"]) == cells(results[1].rows, "snr_db", "ber")


def test_a_curve_keeps_its_look_where_it_would_have_had_another_alone():
    both = shipped("rivals-correlated")
    amp, beside_zf = (
        only(both, detector=["amp"]),
        edited(both, lambda row: {"detector": "zf"} if row["label"] == "EP" else {}),
    )
    assert look(lines(draw(amp).axes[0])["AMP"]) != look(lines(draw(beside_zf).axes[0])["AMP"])
    first, second = draw(amp, beside_zf, panels=(1, 2)).axes
    assert look(lines(first)["AMP"]) == look(lines(second)["AMP"])


def test_choices_hold_in_every_panel_that_has_the_curve():
    options = {"curves": ["lmmse", "ml"], "labels": {"ml": "Best"}, "xlim": (5, 9), "title": ""}
    figure = draw(SMALL, shipped("fig7"), panels="2x1", looks={"ml": {"color": "r"}}, **options)
    assert [list(lines(axes)) for axes in figure.axes] == [["Best"], ["LMMSE", "Best"]]
    for axes, letter in zip(figure.axes, ("(a)", "(b)"), strict=True):
        assert (lines(axes)["Best"].get_color(), axes.get_xlim(), title(axes)) == (
            "r",
            (5, 9),
            letter,
        )


@pytest.mark.parametrize("results", [[SMALL], [SMALL, LARGE]], ids=["one", "two"])
def test_panels_may_have_a_metric_each(results):
    theirs = write("t.csv", "SNR,Theirs\n3,0.02\n4,0.01")
    figure = draw(*results, panels="1x2", metric="ver,macs", ml_bound=True, overlay=theirs)
    assert [axes.get_ylabel() for axes in figure.axes] == ["VER", "MACs per vector"]
    assert [len(lines(axes)) for axes in figure.axes] == [4, 2]


@pytest.mark.parametrize(
    ("options", "width"),
    [
        ({"panels": "2x1", "style": "ieee"}, 3.5),
        ({"panels": "1x2", "style": "ieee"}, 7.16),
        ({"panels": "1x4", "style": "ieee"}, 7.16),
        ({"panels": "1x2", "style": "ieee", "size": "3.5"}, 3.5),
        ({"panels": "1x4"}, 9.52),
    ],
)
def test_the_width_is_one_column_or_two(options, width):
    assert draw(SMALL, LARGE, **options).get_figwidth() == pytest.approx(width)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"panels": "1x1"}, "2: panels: this result has 1 panel, and there is room for 0 more"),
        ({"panels": "3"}, "expected rows and columns"),
        ({"panels": "0x2"}, "panels: .*1"),
        ({"panels": "5x5"}, "may have 24, not 25"),
        ({"panels": "1x3", "metric": "ber,ser,ver"}, "one for each of the 2 results"),
        ({"panels": "1x2", "metric": "ber,gmi"}, "2: metric: this result has no gmi"),
        (
            {"panels": "1x2", "curves": "lmmse"},
            "1: curves: this result has none of them, only ZF; ML",
        ),
        ({"ax": "left"}, "ax: expected Matplotlib's Axes"),
        ({"ax": Figure().subplots(), "size": 3}, "size: this would change your figure"),
        ({"ax": Figure().subplots(), "legend": "below"}, "legend: this would change your figure"),
    ],
)
def test_what_cannot_be_laid_out_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        draw(SMALL, shipped("fig7"), **options)


def test_a_result_with_several_panels_is_not_squeezed_into_one_axes():
    with pytest.raises(InputError, match=r"ax: this result has 2 panels, and there is room for 1$"):
        draw(shipped("table1"), ax=Figure().subplots())


def test_the_legend_and_the_note_lie_clear_of_the_panels_and_of_each_other():
    figure = plot(shipped("table1"), style="ieee", panels="1x2", size=5)
    (text,), (key,) = figure.texts, figure.legends
    boxes = [text.get_window_extent(), key.get_window_extent(), figure.axes[0].get_tightbbox()]
    edges = [0, *(edge for box in boxes for edge in box.intervaly), figure.bbox.height]
    assert edges == sorted(edges)
    assert all(0 <= box.x0 < box.x1 <= figure.bbox.width for box in boxes)


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def test_drawing_into_the_users_axes_changes_nothing_else():
    with matplotlib.rc_context({"lines.linewidth": 3}):
        figure = Figure((8, 3))
        other, mine = figure.subplots(1, 2, gridspec_kw={"wspace": 0.6})
        other.plot([1, 2])
        mine.plot([4, 8], [0.1, 0.01], label="$x$")
        settings, before = dict(matplotlib.rcParams), pixels(figure)
        assert plot(replace(SMALL, notes=[PARTIAL_NOTE]), ax=mine, title="Mine") is figure
        assert dict(matplotlib.rcParams) == settings
        assert (pixels(figure)[:, :350] == before[:, :350]).all()
    assert (figure.legends, figure.texts, figure.get_layout_engine()) == ([], [], None)
    assert [text.get_text() for text in mine.get_legend().get_texts()] == ["$x$", "ZF", "ML"]
    assert (title(mine), lines(mine)["ML"].get_linewidth()) == ("Mine", 3)
    assert "PARTIAL" in mine.texts[0].get_text()
    (later,) = mine.plot([4, 8], [1e-9, 1e-9])
    assert (to_hex(later.get_color()), mine.get_ylim()[0] < 1e-9) == ("#ff7f0e", True)


def test_several_axes_are_panels_and_the_user_may_make_the_legend():
    figure = Figure()
    all_axes = figure.subplots(1, 2, sharey=True)
    plot(SMALL, LARGE, ax=all_axes, legend="none")
    assert [axes.get_legend_handles_labels()[1] for axes in all_axes] == [["ZF", "ML"]] * 2
    assert not any(axes.get_legend() for axes in all_axes)
    assert all_axes[0].get_ylim()[0] < min(row["ber"] for row in LARGE.rows)


def test_one_partial_result_marks_the_whole_figure():
    assert "PARTIAL" in note(draw(SMALL, replace(LARGE, notes=[PARTIAL_NOTE]), panels="1x2"))


def test_the_command_names_its_file_and_imports_no_plugin():
    shutil.copy(DATA / "release-1.3.0" / "own.json", ".")
    assert '"mine:' in Path("own.json").read_text()
    write("mine.py", "open('imported', 'w')")
    cli("plot", "own.json", ROOT / "figures/fig1.json", "--panels", "1x2", "--format", "svg")
    assert Path("own-panels.svg").read_text().count('id="axes_') == 2
    assert not Path("imported").exists()


def has_ieee_class():
    files = ["IEEEtran.cls", "ptmr7t.tfm", "pgfplots.sty"]
    return (
        shutil.which("kpsewhich")
        and not subprocess.run(["kpsewhich", *files], capture_output=True).returncode
    )


@pytest.mark.skipif(not has_ieee_class(), reason="needs LaTeX with IEEEtran, Times and pgfplots")
def test_pgfplots_panels_fit_the_columns_of_the_ieee():
    body = ""
    for name, panels, kind in (("one", "2x1", "figure"), ("two", "1x2", "figure*")):
        figure = draw(SMALL, LARGE, panels=panels, style="ieee")
        source = image_of(figure, "tex").decode()
        assert re.findall(r"addlegendentry\{(.*)\}", source) == ["ZF", "ML"]
        write(f"{name}.tex", source)
        body += rf"\begin{{{kind}}}\centering\input{{{name}}}\end{{{kind}}}"
    write(
        "x.tex",
        rf"\documentclass{{IEEEtran}}\usepackage{{pgfplots}}\begin{{document}}.{body}\end{{document}}",
    )
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "x"], stdin=subprocess.DEVNULL)
    assert b"Output written" in log
    assert b"Overfull" not in log


def test_each_panel_may_have_its_own_texts_and_limits():
    texts = {"title": ["A", "B"], "xlabel": [None, "x"], "ylabel": ["y", "z"]}
    limits = {"xlim": [(5, 9), None], "ylim": ["1e-3,1", "1e-2,0.5"]}
    figure = draw(SMALL, LARGE, panels="1x2", **texts, **limits)
    first, second = ((title(a), a.get_xlabel(), a.get_ylabel(), a.get_ylim()) for a in figure.axes)
    assert first == ("(a) A", "SNR (dB)", "y", (1e-3, 1))
    assert second == ("(b) B", "x", "z", (1e-2, 0.5))
    assert [axes.get_xlim() for axes in figure.axes] == [(5, 9), draw(LARGE).axes[0].get_xlim()]
    assert figure.get_suptitle() == ""
    with pytest.raises(InputError, match=r"xlabel: give one, or one for each panel, .* 2, not 3"):
        draw(SMALL, LARGE, panels="1x2", xlabel=["a", "b", "c"])


def test_a_repeated_option_is_one_for_each_panel_and_else_the_last_counts():
    fig5 = ROOT / "figures" / "fig5.json"
    options = "--xlabel", "First", "--xlabel", "Second", "--xlim", "3,7", "--xlim", "4,8"
    cli("plot", fig5, fig5, *options, "--panels", "1x2", "--out", "both.tex")
    cli("plot", fig5, *options, *options, "--out", "one.tex")
    both, one = (Path(name).read_text("utf-8") for name in ("both.tex", "one.tex"))
    assert re.findall(r"First|Second|xmin=[34]", both) == ["First", "xmin=3", "Second", "xmin=4"]
    assert re.findall(r"First|Second|xmin=[34]", one) == ["Second", "xmin=4"]


def test_panels_keep_their_titles_in_the_ieee_style_and_get_none_above_them():
    figure = draw(SMALL, LARGE, panels="1x2", style="ieee")
    assert [title(axes)[:9] for axes in figure.axes] == ["(a) 10×10", "(b) 50×50"]
    assert figure.get_suptitle() == ""
