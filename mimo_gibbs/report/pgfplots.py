"""A finished Matplotlib figure as pgfplots source, so that LaTeX sets its text."""

import textwrap
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from mimo_gibbs.report.latex import latex_text
from mimo_gibbs.report.latex_math import foreign_commands, latex_math, pieces, stand_ins
from mimo_gibbs.report.pgfplots_lines import colour, line_options
from mimo_gibbs.support.arrays import Floats

_OPENING = r"""% Compile this file as it is, or \input it in a document that loads pgfplots.
\expandafter\ifx\csname @onlypreamble\expandafter\endcsname\csname @notprerr\endcsname
  \def\mimogibbsend{}
\else
  \documentclass{article}
  \usepackage[margin=1cm]{geometry}
  \usepackage{pgfplots}
  \pagestyle{empty}
  \def\mimogibbsend{\end{document}}
  \begin{document}
\fi
\begingroup\pgfplotsset{compat=1.12}"""
_NEWLINE = r"\\ "
_LEGEND_LINE = r"\draw[mark repeat=2, mark phase=2, #1] plot coordinates {(0,0) (10pt,0) (20pt,0)};"
_MOST_POINTS = 500  # of a curve; TeX's memory is small


def to_pgfplots(figure: Figure) -> str:
    figure.draw_without_rendering()  # settles the layout
    width, height = figure.get_size_inches()
    font = _font(figure.axes[0].xaxis.label.get_fontsize())
    formulas = formulas_of(figure)
    packages = "{amsmath,amssymb,pgfplots}" if foreign_commands(formulas) else "{pgfplots}"
    opening = _OPENING.replace("{pgfplots}", packages)
    lines = [opening, *stand_ins(formulas), rf"\begin{{tikzpicture}}[font={font}]"]
    for axes in figure.axes:
        lines.append(rf"\begin{{axis}}[{_axis_options(axes, width, height)}]")
        lines += [*_intervals(axes), *_lines(axes), *_annotations(axes), r"\end{axis}"]
    for text in figure.texts:
        x, y = text.get_position() * figure.get_size_inches()
        style = f"anchor=north, align=center, inner sep=0, font={_font(text.get_fontsize())}"
        lines.append(rf"\node[{style}] at ({x:.2f}in,{y:.2f}in) {{{_text(text)}}};")
    lines += _legend(figure)
    return "\n".join([*lines, r"\end{tikzpicture}\endgroup", r"\mimogibbsend", ""])


def formulas_of(figure: Figure) -> list[str]:
    """What stands between $ and $ in its texts."""
    texts = [text.get_text() for text in figure.findobj(Text) if text.get_parse_math()]
    return list(dict.fromkeys(formula for text in texts for formula in pieces(text)[1::2]))


def _text(text: Text) -> str:
    parts = pieces(text.get_text()) if text.get_parse_math() else [text.get_text()]
    parts[::2] = map(latex_text, parts[::2])
    parts[1::2] = [f"${latex_math(formula)}$" for formula in parts[1::2]]
    return "".join(parts).replace("\n", _NEWLINE)


def _axis_options(axes: Axes, width: float, height: float) -> str:
    box = axes.get_position()
    options = [
        f"at={{({box.x0 * width:.2f}in,{box.y0 * height:.2f}in)}}, scale only axis",
        f"width={box.width * width:.2f}in, height={box.height * height:.2f}in",
        f"title={{{_text(axes.title)}}}, title style={{yshift=-1.5ex, align=center}}",
        "grid=major, grid style={black!10}, unbounded coords=jump, clip marker paths=true",
        "tick pos=left, major tick length=3pt, minor tick length=1.5pt, scaled ticks=false",
        *_axis("x", axes.xaxis),
        *_axis("y", axes.yaxis),
    ]
    return "\n  " + ",\n  ".join(options)


def _axis(name: str, axis: Axis) -> Iterator[str]:
    """An axis with Matplotlib's ticks, since on a narrow log axis pgfplots would write 10^0.6."""
    low, high = sorted(axis.get_view_interval())
    mode = "log" if axis.get_scale() == "log" else "normal"
    yield f"{name}label={{{_text(axis.label)}}}, {name}label shift=-3pt"
    yield f"{name}mode={mode}, {name}min={low:.6g}, {name}max={high:.6g}"
    ticks = zip(axis.get_majorticklocs(), axis.get_ticklabels(), strict=True)
    shown = {f"{place:.6g}": _text(label) for place, label in ticks if low <= place <= high}
    labels = ",".join(f"{{{label}}}" for label in shown.values())
    yield f"{name}tick={{{','.join(shown)}}}, {name}ticklabels={{{labels}}}"
    minor = [f"{place:.6g}" for place in axis.get_minorticklocs() if low <= place <= high]
    yield f"minor {name}tick={{{','.join(minor)}}}"


def _intervals(axes: Axes) -> Iterator[str]:
    for shapes in axes.collections:
        if isinstance(shapes, LineCollection):
            width = np.ravel(shapes.get_linewidth())[0]
            style = f"color={colour(shapes.get_edgecolor()[0])}, line width={width:g}pt"
        else:
            style = f"draw=none, fill={colour(shapes.get_facecolor()[0])}, fill opacity=0.15"
        for path in shapes.get_paths():
            points = _as_data(path.vertices, shapes, axes)
            if len(points) and np.isfinite(points).all():
                yield rf"\addplot[{style}] coordinates {{{_coordinates(points, axes)}}};"


def _lines(axes: Axes) -> Iterator[str]:
    for line in sorted(axes.lines, key=lambda line: line.get_zorder()):
        points = _as_data(line.get_xydata(), line, axes)
        if not np.isfinite(points).all(axis=1).any():
            continue
        style = line_options(line)
        if line.get_markevery():
            style += f", mark indices={{{_marked(_thinned(points), axes)}}}"
        yield rf"\addplot[{style}] coordinates {{{_coordinates(points, axes)}}};"


def _as_data(points: Any, artist: Artist, axes: Axes) -> Floats:
    """Some points are placed by the edges of the axes, or moved aside."""
    if artist.get_transform() == axes.transData:
        return np.array(points, float)
    return np.asarray(axes.transData.inverted().transform(artist.get_transform().transform(points)))


def _marked(points: Floats, axes: Axes) -> str:
    """The numbers of a few points that are evenly spread along the horizontal axis."""
    drawn = points[np.isfinite(points).all(axis=1)]
    x = axes.transData.transform(drawn)[:, 0]
    nearest = abs(x[:, None] - np.linspace(x[0], x[-1], 10)).argmin(axis=0)
    return ",".join(map(str, np.unique(nearest) + 1))


def _annotations(axes: Axes) -> Iterator[str]:
    for text in axes.texts:
        x, y = text.get_position()
        yield rf"\node[anchor=south west, inner sep=0] at (axis cs:{x:g},{y:g}) {{{_text(text)}}};"


def _thinned(points: Floats) -> Floats:
    if len(points) <= _MOST_POINTS:
        return points
    ends = np.geomspace(1, len(points) / 2, _MOST_POINTS // 4).astype(int)
    even = np.linspace(0, len(points) - 1, _MOST_POINTS // 2).astype(int)
    return np.asarray(points[np.unique(np.r_[ends, len(points) - ends, even])])


def _coordinates(points: Floats, axes: Axes) -> str:
    """Far outside the axes TeX's numbers would overflow, so such points are brought nearer."""
    points = _thinned(points)
    to_axes = axes.transData + axes.transAxes.inverted()
    near = to_axes.inverted().transform(np.nan_to_num(to_axes.transform(points)).clip(-5, 6))
    kept = np.where(np.isfinite(points).all(axis=1, keepdims=True), near, np.nan)
    return textwrap.fill(
        " ".join(f"({x:.6g},{y:.6g})" for x, y in kept), 100, break_on_hyphens=False
    )


def _legend(figure: Figure) -> Iterator[str]:
    """An invisible axis holds it, in the place that Matplotlib gave it."""
    for legend in figure.findobj(Legend):
        texts = legend.get_texts()
        columns = len({round(text.get_window_extent().x0) for text in texts})
        box = legend.get_window_extent().transformed(figure.dpi_scale_trans.inverted())
        corner, x, y = _nearest_corner(legend, box)
        frame = "draw=black!30" if legend.get_frame_on() else "draw=none, fill=none"
        yield (
            rf"\begin{{axis}}[at={{({x:.2f}in,{y:.2f}in)}}, hide axis, scale only axis, "
            "width=1pt, height=1pt, xmin=0, xmax=1, ymin=0, ymax=1, legend cell align=left, "
            f"legend columns={columns}, legend image code/.code={{{_LEGEND_LINE}}}, "
            f"legend style={{at={{(0,0)}}, anchor={corner}, {frame}, row sep=-1.5pt, "
            "column sep=2pt, /tikz/every even column/.append style={column sep=6pt}, "
            f"font={_font(texts[0].get_fontsize())}}}]"
        )
        yield from _row_by_row(list(map(_entry, legend.legend_handles, texts)), columns)
        yield r"\end{axis}"


def _entry(handle: Any, text: Text) -> str:
    is_blank = handle.get_linestyle() == handle.get_marker() == "None"
    image = "empty legend" if is_blank else line_options(handle)
    return rf"\addlegendimage{{{image}}} \addlegendentry{{{_text(text).replace(_NEWLINE, ' ')}}}"


def _row_by_row(entries: list[str], columns: int) -> Iterator[str]:
    """Matplotlib fills a legend column by column."""
    blank = r"\addlegendimage{empty legend} \addlegendentry{}"
    for row in zip_longest(*np.array_split(np.array(entries), columns), fillvalue=blank):
        yield from map(str, row)


def _nearest_corner(legend: Legend, box: Bbox) -> tuple[str, float, float]:
    """The point to hold fixed, since LaTeX's font gives the legend another size."""
    if legend.axes is None:
        return "north", (box.x0 + box.x1) / 2, box.y1
    x, y = legend.axes.transAxes.inverted().transform(legend.get_window_extent().corners().mean(0))
    height, edge_y = ("north", box.y1) if y > 0.5 else ("south", box.y0)
    side, edge_x = ("east", box.x1) if x > 0.5 else ("west", box.x0)
    return f"{height} {side}", edge_x, edge_y


def _font(points: Any) -> str:
    return rf"\fontsize{{{points:g}}}{{{1.2 * points:g}}}\selectfont"
