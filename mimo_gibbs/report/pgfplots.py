"""A finished Matplotlib figure as pgfplots source, so that LaTeX sets its text."""

import re
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from mimo_gibbs.report.table import latex_text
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
\begingroup\pgfplotsset{compat=1.12}
\begin{tikzpicture}[font=\footnotesize]"""
_DASHES = {"-": "solid", "--": "dashed", ":": "dotted", "-.": "dashdotted", "None": "only marks"}
# A mark, and by how many degrees it is turned.
_MARKS: dict[Any, tuple[str, int]] = {
    "o": ("o", 0),
    "s": ("square", 0),
    "D": ("square", 45),
    "d": ("diamond", 0),
    "^": ("triangle", 0),
    "<": ("triangle", 90),
    "v": ("triangle", 180),
    ">": ("triangle", 270),
    "x": ("x", 0),
    "+": ("+", 0),
    "*": ("star", 0),
    "P": ("oplus", 0),
    "X": ("otimes", 0),
    "p": ("pentagon", 0),
    "h": ("pentagon", 180),
    6: ("triangle", 0),
    "1": ("Mercedes star", 180),
    "2": ("Mercedes star", 0),
}
_MOST_POINTS = 500  # of a curve; TeX's memory is small


def to_pgfplots(figure: Figure) -> str:
    figure.draw_without_rendering()  # settles the layout
    width, height = figure.get_size_inches()
    lines = [_OPENING]
    for axes in figure.axes:
        lines += [
            rf"\begin{{axis}}[{_axis_options(axes, width, height)}]",
            *_plots(axes),
            r"\end{axis}",
        ]
    for title in figure.texts:
        lines.append(
            rf"\node[anchor=north] at ({width / 2:.2f}in,{height:.2f}in) {{{_text(title)}}};"
        )
    bottom = min(axes.get_position().y0 for axes in figure.axes) * height - 0.45
    lines += _legend(figure, f"{width / 2:.2f}in,{bottom:.2f}in")
    return "\n".join([*lines, r"\end{tikzpicture}\endgroup", r"\mimogibbsend", ""])


def _text(text: Text) -> str:
    content = text.get_text().replace("\n", " ")
    pieces = re.split(r"(\$E_b/N_0\$)", content) if text.get_parse_math() else [content]
    return "".join(piece if i % 2 else latex_text(piece) for i, piece in enumerate(pieces))


def _axis_options(axes: Axes, width: float, height: float) -> str:
    box = axes.get_position()
    options = [
        f"at={{({box.x0 * width:.2f}in,{box.y0 * height:.2f}in)}}, scale only axis",
        f"width={box.width * width:.2f}in, height={box.height * height:.2f}in",
        f"title={{{_text(axes.title)}}}, title style={{yshift=-1.5ex}}",
        "grid=major, grid style={black!10}, unbounded coords=jump, clip mode=individual",
    ]
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        mode = "log" if axis.get_scale() == "log" else "normal"
        options.append(
            f"{name}label={{{_text(axis.label)}}}, {name}mode={mode}, {name}min={low:.6g}, "
            f"{name}max={high:.6g}"
        )
        if isinstance(axis.get_major_locator(), ticker.FixedLocator):
            places = ",".join(f"{place:g}" for place in axis.get_majorticklocs())
            names = ",".join(f"{{{_text(label)}}}" for label in axis.get_ticklabels())
            options.append(f"{name}tick={{{places}}}, {name}ticklabels={{{names}}}")
    return "\n  " + ",\n  ".join(options)


def _plots(axes: Axes) -> Iterator[str]:
    for shapes in axes.collections:
        is_bars = isinstance(shapes, LineCollection)
        colour = _colour((shapes.get_edgecolor() if is_bars else shapes.get_facecolor())[0])
        style = f"color={colour}" if is_bars else f"draw=none, fill={colour}, fill opacity=0.15"
        for path in shapes.get_paths():
            if len(points := np.asarray(path.vertices)) and np.isfinite(points).all():
                yield rf"\addplot[{style}] coordinates {{{_coordinates(points, axes)}}};"
    for line in axes.lines:
        points = np.array(line.get_xydata(), float)
        if line.get_transform() != axes.transData:  # a vertical line
            points[:, 1] = axes.get_ylim()
        if np.isfinite(points).all(axis=1).any():
            every = f", mark repeat={max(min(len(points), _MOST_POINTS) // 8, 1)}" * bool(
                line.get_markevery()
            )
            yield rf"\addplot[{_style(line)}{every}] coordinates {{{_coordinates(points, axes)}}};"


def _coordinates(points: Floats, axes: Axes) -> str:
    """Far outside the axes TeX's numbers would overflow, so such points are brought nearer."""
    if len(points) > _MOST_POINTS:
        ends = np.geomspace(1, len(points) / 2, _MOST_POINTS // 4).astype(int)
        even = np.linspace(0, len(points) - 1, _MOST_POINTS // 2).astype(int)
        points = points[np.unique(np.r_[ends, len(points) - ends, even])]
    to_axes = axes.transData + axes.transAxes.inverted()
    near = to_axes.inverted().transform(np.nan_to_num(to_axes.transform(points)).clip(-5, 6))
    kept = np.where(np.isfinite(points).all(axis=1, keepdims=True), near, np.nan)
    return textwrap.fill(
        " ".join(f"({x:.6g},{y:.6g})" for x, y in kept), 100, break_on_hyphens=False
    )


def _colour(colour: Any) -> str:
    return "{{rgb,1:red,{:.3f};green,{:.3f};blue,{:.3f}}}".format(*to_rgb(colour))


def _style(line: Line2D) -> str:
    mark, angle = _MARKS.get(line.get_marker(), ("none", 0))
    is_filled = line.get_markerfacecolor() != "none" and mark in (
        "o",
        "square",
        "triangle",
        "diamond",
    )
    mark = f"{mark}*".removeprefix("o") if is_filled else mark
    return (
        f"color={_colour(line.get_color())}, {_DASHES[str(line.get_linestyle())]}, "
        f"line width={line.get_linewidth() * 0.7:.2f}pt, mark={mark}, "
        f"mark size={line.get_markersize() / 2:.2f}pt, mark options={{solid, rotate={angle}}}"
    )


def _legend(figure: Figure, place: str) -> Iterator[str]:
    """An invisible axis holds the legend that all panels share."""
    (legend,) = figure.legends
    columns = len({round(text.get_window_extent().x0) for text in legend.get_texts()})
    yield (
        rf"\begin{{axis}}[at={{({place})}}, hide axis, scale only axis, width=1pt, height=1pt, "
        f"xmin=0, xmax=1, ymin=0, ymax=1, legend columns={max(columns, 1)}, "
        "legend cell align=left, "
        r"legend style={at={(0,0)}, anchor=north, draw=none, font=\scriptsize}]"
    )
    for handle, text in zip(legend.legend_handles, legend.get_texts(), strict=True):
        assert isinstance(handle, Line2D)
        yield rf"\addlegendimage{{{_style(handle)}}} \addlegendentry{{{_text(text)}}}"
    yield r"\end{axis}"
