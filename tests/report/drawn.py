"""Reading off what a figure shows. Laying it out takes most of the time, so `draw` does not."""

from dataclasses import replace
from functools import cache

import numpy as np
from conftest import ROOT

from mimo_gibbs import load_result
from mimo_gibbs.api.figures import by_name, parse_view
from mimo_gibbs.experiments.plotting import figure_of, styled


def draw(*results, **options):
    view = parse_view(options)
    with styled(view):
        return figure_of(by_name(results), view)


@cache
def shipped(name):
    return load_result(ROOT / "figures" / f"{name}.json")


def edited(result, change):
    """The result with the cells that `change` gives for each row."""
    return replace(result, rows=[row | change(row) for row in result.rows])


def only(result, **cells):
    kept = [i for i, row in enumerate(result.rows) if all(row[k] in v for k, v in cells.items())]
    seconds = result.seconds_per_vector and [result.seconds_per_vector[i] for i in kept]
    return replace(result, rows=[result.rows[i] for i in kept], seconds_per_vector=seconds)


def legend(figure):
    (shown,) = figure.legends
    return [text.get_text() for text in shown.get_texts()]


def note(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())


def title(axes):
    return axes.get_title().replace("\n", " ")


def lines(axes):
    """By their text in the legend."""
    return {line.get_label(): line for line in axes.lines if line.get_label()[0] != "_"}


def look(line):
    return line.get_color(), line.get_marker(), line.get_linestyle()


def points(line):
    return [(x, y) for x, y in line.get_xydata().tolist() if not np.isnan(y)]


def marked(axes, marker):
    """The points of all the marks of this shape, which are no curve's own."""
    marks = [line for line in axes.lines if look(line)[1:] == (marker, "None")]
    return sorted(point for line in marks for point in points(line))


def bars(axes):
    """(x, low, high) of each."""
    segments = [s for each in axes.collections for s in getattr(each, "get_segments", list)()]
    return sorted((*segment[0], segment[1][1]) for segment in segments if len(segment) == 2)


def cells(rows, *columns):
    return [tuple(row[name] for name in columns) for row in rows]
