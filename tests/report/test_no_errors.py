"""A point without errors has no place on a logarithmic axis."""

import re
import warnings

import numpy as np
import pytest
from drawn import bars, draw, edited, legend, lines, marked, only, points, shipped
from matplotlib.colors import to_hex

from mimo_gibbs import plot
from mimo_gibbs.report.pgfplots import to_pgfplots

NONE = {"ber": 0, "ber_low": 0, "ber_high": 0.5}  # a limit far above the point before it


def without_errors(labels, from_db):
    result = only(shipped("fig5"), label=labels)
    return edited(result, lambda row: NONE if row["snr_db"] >= from_db else {})


def triangles(axes):
    return [line for line in axes.lines if line.get_marker() == "v"]


def on_page(line):
    return line.get_transform().transform(line.get_xydata())


@pytest.mark.parametrize("options", [{}, {"style": "ieee"}, {"looks": {"lmmse": {"color": "r"}}}])
def test_it_lies_below_its_curve_in_its_colour_with_a_bar_up_to_its_limit(options):
    figure = draw(without_errors(["LMMSE"], 14), legend="below", **options)
    (axes,) = figure.axes
    curve, (marks,) = lines(axes)["LMMSE"], triangles(axes)
    assert [x for x, _ in points(curve)] == [2, 4, 6, 8, 10, 12]
    assert list(marks.get_xdata()) == [14, 16]
    assert axes.get_xlim()[1] > 16
    assert axes.bbox.y0 < on_page(marks)[0, 1] < np.nanmin(on_page(curve)[:, 1])
    assert [(x, high) for x, low, high in bars(axes) if low < 1e-100] == [(14, 0.5)]
    assert axes.get_ylim()[1] > 0.5
    colours = marks.get_color(), axes.collections[-1].get_color()[0]
    assert set(map(to_hex, colours)) == {to_hex(curve.get_color())}
    assert legend(figure) == ["LMMSE", "no errors"]


@pytest.mark.parametrize("from_db", [0, 14], ids=["a whole curve", "two points"])
def test_it_goes_with_the_bands(from_db):
    result = without_errors(["ML"], from_db)
    with warnings.catch_warnings(action="error"):
        assert triangles(plot(result).axes[0])
        figure = plot(result, bands=False)
    assert (legend(figure), triangles(figure.axes[0]), bars(figure.axes[0])) == (["ML"], [], [])


def test_those_of_several_curves_do_not_hide_each_other():
    (axes,) = draw(without_errors(["ZF", "LMMSE", "ML"], 16)).axes
    middle, right, left = (on_page(marks)[0, 0] for marks in triangles(axes))
    assert right - middle == pytest.approx(middle - left) == pytest.approx(4)


def test_a_long_run_of_them_gets_only_a_few_marks():
    result = edited(only(shipped("fig3"), label=["Gibbs, α+"]), lambda _: NONE)
    (marks,) = triangles(draw(result).axes[0])
    x = marks.get_xdata()
    assert (len(x), x[0], x[-1]) == (5, 1, result.rows[-1]["iteration"])


def test_other_marks_of_such_a_point_go_to_the_edge_with_it():
    result = edited(without_errors(["ML"], 16), lambda row: {"exhausted": row["snr_db"] >= 14})
    (axes,) = draw(result).axes
    assert marked(axes, "o") == [(14, result.rows[-2]["ber"]), *marked(axes, "v")]


def test_pgfplots_puts_it_in_the_same_place():
    figure = draw(without_errors(["ML"], 16), ylim=(1e-5, 1))
    ((x, y),) = re.findall(r"mark=triangle\*.*coordinates \{\((.*),(.*)\)", to_pgfplots(figure))
    assert (float(x), np.log10(float(y))) == pytest.approx((16, -4.9), abs=1e-4)
