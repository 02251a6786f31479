"""The one legend of a figure, below its panels or inside the first, and the notes below it."""

import math
import re
import textwrap
from typing import Any

import numpy as np
from matplotlib import mathtext, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.text import Text

from mimo_gibbs.report.view import View
from mimo_gibbs.support.errors import InputError

_USUAL_POINTS = 7  # the size of the font for which the next two were measured
_CHARACTERS_PER_INCH = 17
_LINE_INCHES = 0.145
_HANDLE_POINTS = 20  # less would hide the dot of a dash-dotted line under its marker


Entry = tuple[str, Any]  # a text, and the line that it stands for


def add_footer(figure: Figure, entries: list[Entry], notes: list[str], view: View) -> None:
    """Add the legend and the notes. The figure grows by their height, unless that is chosen."""
    size = _points() / _USUAL_POINTS
    characters = max(int(figure.get_figwidth() * _CHARACTERS_PER_INCH / size), 20)
    note = _wrapped(" ".join(notes), characters, view)
    note_inches = (len(note.splitlines()) + 0.3) * _LINE_INCHES * size if note else 0.0
    legend_inches = _add_legend(figure, entries, characters, view) * _LINE_INCHES * size
    if not (view.size and view.size[1]):
        figure.set_figheight(figure.get_figheight() + legend_inches + note_inches)
    if note:
        _add_note(figure, note, note_inches / figure.get_figheight(), view)


def entries_in(axes: Axes) -> list[Entry]:
    lines, texts = axes.get_legend_handles_labels()
    return list(zip(texts, lines, strict=True))


def add_to_users_axes(
    axes: Axes,
    theirs: list[Entry],
    entries: list[Entry],
    notes: list[str],
    view: View,
) -> None:
    """The legend goes inside, after the lines that were there, and the notes go below."""
    if view.legend != "none" and entries:
        handles = [line for _, line in [*theirs, *entries]]
        place: Any = view.legend or "best"
        legend = axes.legend(handles, _blanks(handles), loc=place)
        for text, (label, _) in zip(legend.get_texts(), theirs, strict=False):
            text.set_text(label)
        for text, (label, _) in zip(legend.get_texts()[len(theirs) :], entries, strict=True):
            set_users_text(text, label, view)
    if notes:
        inches = axes.bbox.width / axes.figure.dpi
        characters = max(int(inches * _CHARACTERS_PER_INCH * _USUAL_POINTS / _points()), 20)
        below: dict[str, Any] = {"xycoords": axes.xaxis.label, "textcoords": "offset points"}
        note = axes.annotate("", (0.5, 0), (0, -4), ha="center", va="top", size=_points(), **below)
        set_users_text(note, _wrapped(" ".join(notes), characters, view), view)


def _points() -> float:
    return FontProperties(size=rcParams["legend.fontsize"]).get_size_in_points()


def _wrapped(text: str, characters: int, view: View) -> str:
    """A formula is never broken."""
    if view.math:
        text = re.sub(r"\$.*?\$", lambda formula: formula[0].replace(" ", "\0"), text)
    is_plain = not (view.math and "$" in text)
    lines = textwrap.fill(text, characters, break_long_words=is_plain, break_on_hyphens=False)
    return lines.replace("\0", " ")


def _add_note(figure: Figure, note: str, share: float, view: View) -> None:
    """`share` of the figure's height is kept free for it."""
    taken = share
    for legend in figure.legends:  # once it is moved, the layout leaves it no room
        legend.set_bbox_to_anchor((0, share, 1, 1))
        taken = legend.get_window_extent().y1 / figure.bbox.height
    figure.set_layout_engine("constrained", rect=(0, taken, 1, 1 - taken))
    text = figure.text(0.5, share, "", ha="center", va="top", size=_points())
    set_users_text(text, note, view)


def _add_legend(figure: Figure, entries: list[Entry], characters: int, view: View) -> int:
    """Returns the number of its lines that lie below the panels."""
    if view.legend == "none" or not entries:
        return 0
    labels = [
        label if view.math and "$" in label else textwrap.fill(label, characters - 10)
        for label, _ in entries
    ]
    handles = [line for _, line in entries]
    place = view.legend or ("best" if view.is_ieee and not view.panels else "below")
    if place != "below":
        legend = _inside(figure.axes[0], handles, place)
        _write(legend, labels, view)
        if view.legend or not _is_in_the_way(legend, figure):
            return 0
        legend.remove()
    columns = _most_columns(labels, characters)
    _write(_below(figure, handles, columns), labels, view)
    return math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)


def _inside(axes: Axes, handles: list[Any], place: Any) -> Legend:
    frame: dict[str, Any] = {"fancybox": False, "framealpha": 1, "edgecolor": "0.7"}
    legend = axes.legend(handles, _blanks(handles), loc=place, **frame, **_spacing())
    legend.get_frame().set_linewidth(0.5)
    legend.set_in_layout(False)
    return legend


def _below(figure: Figure, handles: list[Any], columns: int) -> Legend:
    place: Any = "outside lower center"
    blanks = _blanks(handles)
    return figure.legend(handles, blanks, loc=place, ncols=columns, frameon=False, **_spacing())


def _spacing() -> dict[str, Any]:
    handle = max(2.4, _HANDLE_POINTS / _points())
    return {"columnspacing": 1.0, "handlelength": handle, "labelspacing": 0.3}


def _blanks(handles: list[Any]) -> list[str]:
    """Texts to replace later, since Matplotlib would hide a label that starts with _."""
    return ["label"] * len(handles)


def _write(legend: Legend, labels: list[str], view: View) -> None:
    for text, label in zip(legend.get_texts(), labels, strict=True):
        set_users_text(text, label, view)


def _is_in_the_way(legend: Legend, figure: Figure) -> bool:
    """Whether it covers a line or an interval, or is larger than its panel."""
    figure.draw_without_rendering()
    axes = figure.axes[0]
    box = legend.get_window_extent()
    if box.width > axes.bbox.width or box.height > axes.bbox.height:
        return True
    paths = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    for bars in axes.collections:
        paths += map(bars.get_transform().transform_path, bars.get_paths())
    with_markers = box.padded(rcParams["lines.markersize"] / 2 * figure.dpi / 72)
    return any(
        path.intersects_bbox(with_markers, filled=False)
        or with_markers.count_contains(path.vertices)
        for path in paths
    )


def _most_columns(labels: list[str], characters: int) -> int:
    """The lines and the gaps take as much room as eight characters each."""
    widths = np.array([len(label) + 8 for label in labels])
    for columns in range(len(labels), 1, -1):
        if sum(map(max, np.array_split(widths, columns))) <= characters:
            return columns
    return 1


def set_users_text(text: Text, content: str, view: View) -> None:
    """A $ starts mathematics only if the view asks for that."""
    if view.math and content.count("$") > 1:
        try:
            for line in content.splitlines():
                mathtext.MathTextParser("path").parse(line)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1]
            raise InputError(f"math: cannot set {content!r}: {cause}") from None
    text.set(text=content, parse_math=view.math)
