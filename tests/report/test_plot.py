"""A user's choices about a figure, and other people's curves."""

import base64
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from conftest import ROOT, cli, experiment, write
from jupyter_client.manager import start_new_kernel
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.legend import Legend
from matplotlib.text import Text

from mimo_gibbs import InputError, MimoGibbsWarning, plot
from mimo_gibbs.experiments.outputs import render
from mimo_gibbs.report.result import to_json
from mimo_gibbs.report.view import View

pytestmark = pytest.mark.usefixtures("in_threads")

POINTS = [[0, 0.1], [5, 0.025], [10, 0.001]]


@pytest.fixture(scope="module")
def result():
    detectors = ["lmmse", {"name": "ep", "label": "50% _β_ $x^{ & 你"}, "gibbs"]
    return experiment(n=6, snr_db=[0, 5, 10], constellation="qpsk", trials=500, detectors=detectors)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_every_choice_shows_in_the_figure(result):
    choices = {
        "metric": "ser",
        "curves": ["gibbs", "LMMSE"],
        "labels": {"gibbs": "Ours"},
        "bands": False,
    }
    figure = plot(result, xlim=(2, None), ylim=[1e-3, 1], title="$5", size=(5, 4), **choices)
    (axes,) = figure.axes
    assert legend(figure)[:2] == ["Ours", "LMMSE"]
    assert list(axes.lines[0].get_ydata()) == [row["ser"] for row in result.rows[2::3]]
    assert (axes.get_xlim()[0], axes.get_ylim(), axes.get_title(), axes.get_ylabel()) == (
        2,
        (1e-3, 1),
        "$5",
        "SER",
    )
    assert tuple(figure.get_size_inches()) == (5, 4)
    assert not axes.collections


def test_a_style_is_honoured_and_then_undone(result):
    before = dict(matplotlib.rcParams)
    (axes,) = plot(result, curves=["lmmse"], style=["ggplot", {"lines.linewidth": 3}]).axes
    assert (to_hex(axes.lines[0].get_color()), axes.lines[0].get_linewidth()) == ("#e24a33", 3)
    assert dict(matplotlib.rcParams) == before


def test_against_macs_and_time(result):
    last = result.rows[-1]
    for x, cost in (("macs", last["counted_macs"]), ("time", 1e6 * result.seconds_per_vector[-1])):
        axes = plot(result, x=x, curves=["gibbs"]).axes[-1]
        assert axes.lines[0].get_xydata().tolist() == [[cost, last["ber"]]]


def test_the_bound_on_ml_is_drawn_where_no_detector_is_exact(result):
    assert "lower bound on ML" in legend(plot(result, metric="ver", curves=["gibbs"]))
    assert "lower bound on ML" not in legend(
        plot(result, metric="ver", curves=["gibbs"], ml_bound=False)
    )


def test_ep_has_a_curve_against_iterations():
    config = {"n": 8, "snr_db": 10, "trials": 500}
    curve = experiment("ber-vs-iter", detectors="ep", **config).rows
    for k in (1, 4, 10):
        (alone,) = experiment(detectors=[{"name": "ep", "iterations": k}], **config).rows
        assert curve[k - 1] == alone | {"iteration": k, "label": "EP"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "bler"}, "has no bler"),
        ({"metric": "time", "x": "macs"}, "x: this is for error rates, not for time"),
        ({"metric": "macs", "overlay": "x.csv"}, "overlay: this is for error rates, not for macs"),
        ({"metric": "ber", "ml_bound": True}, "needs metric ver, not ber"),
        ({"metric": "ber,ver"}, "need a panel each"),
        ({"size": ",3"}, "needs a width"),
        ({"curves": ["LMSE"]}, "did you mean 'LMMSE'"),
        ({"labels": {"nobody": "x"}}, "unknown curve"),
        ({"ylim": (0, 1)}, "logarithmic"),
        ({"xlim": 5}, "two numbers"),
        ({"style": "ggplt"}, "did you mean 'ggplot'"),
        ({"titel": "x"}, "did you mean 'title'"),
        ({"overlay": "absent.csv"}, "cannot be read"),
    ],
)
def test_bad_choices_name_their_cause(result, options, message):
    with pytest.raises(InputError, match=message):
        plot(result, **options)


@pytest.mark.parametrize(
    "content",
    [
        "SNR,Theirs\n0,0.1\n5,2.5e-2\n10,1E-3\n",
        "\ufeff# from their paper\r\nSNR;Theirs;\r\n10;0,001;\r\n\r\n0;0,1;\r\n5;0,025;\r\n",
        "SNR\tTheirs\n0\t0.1\n5\t0.025\n7\tNaN\n10\t0.001",
        "0, 0.1\n5, 0.025\n10, 0.001",
        "  0   0.1\n  5   0.025\n 10   0.001",
        "errors,ber,snr_db\n9,0.1,0\n9,0.025,5\n9,0.001,10",
    ],
)
def test_someone_elses_curve_is_overlaid(result, content):
    figure = plot(result, curves=["lmmse"], overlay=write("Theirs.csv", content))
    assert legend(figure) == ["LMMSE", "Theirs"]
    assert figure.axes[0].lines[-1].get_xydata().tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y", "no points"),
        ("1\n2", "only one"),
        ("x,y\n1,2\n3", "line 3: has 1 cells"),
        ("x,y\n0,0.1\n1,0.5.1", "line 3: expected a number"),
    ],
)
def test_a_bad_csv_file(result, content, message):
    with pytest.raises(InputError, match=f"x.csv.*{message}"):
        plot(result, overlay=write("x.csv", content))


@pytest.mark.slow
def test_eps_and_pgfplots(result):
    write("x.json", to_json(result))
    assert "font lacks a character" in cli("plot", "x.json", "--out", "x.eps").stderr
    assert Path("x.eps").read_bytes().startswith(b"%!PS-Adobe-3.0 EPSF")
    cli("plot", "x.json", "--out", "x.tex", "--label", "Gibbs, α+=Ours, α = 2")
    source = Path("x.tex").read_text("utf-8")
    assert r"\addlegendentry{50\% \_$\beta$\_ \$x\textasciicircum{}\{ \& {\ifdefined" in source
    assert r"\addlegendentry{Ours, $\alpha$ = 2}" in source
    assert f"(5,{result.rows[3]['ber']:.6g})" in source


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX with pgfplots")
def test_pgfplots_compiles_alone_and_as_an_input(result):
    view = View(title="Erdős, Łódź, Dvořák, Ţiţeica, İą, Nguyễn, đ, ΑΩ ά, Марков")
    Path("x.tex").write_bytes(render(result, view, "tex")["tex"])
    write(
        "paper.tex",
        r"\documentclass{article}\usepackage{pgfplots}\begin{document}\input{x}\end{document}",
    )
    for name in ("x", "paper"):
        subprocess.run(
            ["pdflatex", "-halt-on-error", name],
            check=True,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )
        assert Path(f"{name}.pdf").exists()


def test_the_ieee_style_fits_a_column_in_greyscale_with_its_fonts(result):
    figure = plot(
        result, style="ieee", curves=["lmmse", "gibbs"], xlabel="$x$", legend="lower-left"
    )
    (axes,) = figure.axes
    assert (figure.get_figwidth(), axes.get_xlabel(), figure.legends) == (3.5, "$x$", [])
    box = axes.get_legend().get_window_extent()
    assert axes.bbox.contains(box.x0, box.y0)
    assert axes.bbox.contains(box.x1, box.y1)
    assert all(
        np.dot(to_rgb(line.get_color()), [0.3, 0.59, 0.11]) < 0.45 for line in axes.lines[:2]
    )
    figure.savefig("x.pdf")
    assert b"/FontFile2" in Path("x.pdf").read_bytes()
    assert b"/Type3" not in Path("x.pdf").read_bytes()


def test_the_ieee_style_has_no_text_under_8_points(result):
    figure = plot(result, style="ieee")
    figure.draw_without_rendering()
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) == 8


@pytest.mark.parametrize(("name", "is_inside"), [("fig5", True), ("fig3", False)])
def test_the_ieee_legend_is_inside_only_where_it_hides_no_curve(name, is_inside):
    """Both figures have eight curves. What a legend hides is found by drawing without it."""
    figure = plot(ROOT / "figures" / f"{name}.json", style="ieee")
    (axes,) = figure.axes
    (shown,) = figure.findobj(Legend)
    assert (shown is axes.get_legend()) == is_inside
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    left, bottom, right, top = shown.get_window_extent().extents.astype(int)
    figure.set_layout_engine("none")
    shown.set_visible(False)
    axes.set_axis_off()
    canvas.draw()
    assert (np.asarray(canvas.buffer_rgba())[::-1][bottom:top, left:right] == 255).all()


def test_a_users_text_is_mathematics_only_if_asked(result):
    def entry(**options):
        view = View.parse({"curves": "lmmse", "labels": {"lmmse": r"$\beta_1$"}} | options)
        return render(result, view, "tex")["tex"].decode()

    assert r"\addlegendentry{$\beta_1$}" in entry(math=True)
    assert r"\addlegendentry{\$\textbackslash{}beta\_1\$}" in entry()
    with pytest.raises(InputError, match="math: cannot set"):
        plot(result, curves="lmmse", title=r"$\nosuch$", math=True)


def test_a_fresh_notebook_shows_the_picture(result):
    write("x.json", to_json(result))
    manager, client = start_new_kernel(kernel_name="python3")  # it listens on 127.0.0.1
    outputs = []
    try:
        cell = "import mimo_gibbs\nmimo_gibbs.plot('x.json', curves='lmmse')"
        client.execute_interactive(cell, output_hook=outputs.append, timeout=100)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    (shown,) = (each["content"]["data"] for each in outputs if "data" in each["content"])
    assert base64.b64decode(shown["image/png"]).startswith(b"\x89PNG")


def test_pgfplots_has_the_ticks_the_fills_and_the_letters_of_the_picture():
    table = experiment("complexity", n=10, snr_db=10, trials=50, detectors="sphere")
    source = render(table, View(title="Erdős", ylim=(2e3, 9e3)), "tex")["tex"].decode()
    assert "yticklabels={{2000},{3000},{4000},{6000},{8000}}" in source
    assert "fill={rgb,1:red,1.000;green,1.000;blue,1.000}" in source  # the paper's hollow mark
    assert r"title={Erd\H{o}s}" in source


def test_against_a_cost_the_values_of_a_labelled_list_form_one_curve():
    detectors = [{"name": "ep", "iterations": [3, 1, 2], "label": "Mine"}, "zf"]
    result = experiment(n=4, snr_db=5, trials=100, detectors=detectors)
    mine, _ = plot(result, x="macs").axes[0].lines
    in_order = [result.rows[i] for i in (1, 2, 0)]
    assert mine.get_xydata().tolist() == [[row["counted_macs"], row["ber"]] for row in in_order]


def test_a_point_without_a_time_is_not_dropped_in_silence(result):
    times = [None, *result.seconds_per_vector[1:]]
    with pytest.warns(MimoGibbsWarning, match="for lack of time: LMMSE$"):
        plot(replace(result, seconds_per_vector=times), x="time")
