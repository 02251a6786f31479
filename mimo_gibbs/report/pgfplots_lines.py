"""Matplotlib's lines and markers as the options of pgfplots."""

from typing import Any

from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D

# In widths of the line, as Matplotlib has them.
_DASHES = {"--": (3.7, 1.6), ":": (1, 1.65), "-.": (6.4, 1.6, 1, 1.6)}
# A mark, by how many degrees it is turned, and its size against Matplotlib's.
_MARKS: dict[Any, tuple[str, int, float]] = {
    "o": ("o", 0, 1),
    "s": ("square", 0, 1),
    "D": ("square", 45, 1),
    "d": ("diamond", 0, 1.35),
    "^": ("triangle", 0, 1.25),
    "<": ("triangle", 90, 1.25),
    "v": ("triangle", 180, 1.25),
    ">": ("triangle", 270, 1.25),
    "x": ("x", 0, 1.4),
    "+": ("+", 0, 1),
    "*": ("star", 0, 1.1),
    "P": ("oplus", 0, 1),
    "X": ("otimes", 0, 1),
    "p": ("pentagon", 0, 1),
    "h": ("pentagon", 180, 1),
    ".": ("*", 0, 0.5),
    6: ("triangle", 0, 1.25),
    "1": ("Mercedes star", 180, 1),
    "2": ("Mercedes star", 0, 1),
}
_FILLED = {"o": "*", "square": "square*", "triangle": "triangle*", "diamond": "diamond*"}


def colour(value: Any) -> str:
    return "{{rgb,1:red,{:.3f};green,{:.3f};blue,{:.3f}}}".format(*to_rgb(value))


def line_options(line: Line2D) -> str:
    width = line.get_linewidth()
    options = [f"color={colour(line.get_color())}", f"line width={width:.2f}pt"]
    if line.get_linestyle() == "None":
        options.append("only marks")
    if lengths := _DASHES.get(str(line.get_linestyle())):
        steps = (f"{('on', 'off')[i % 2]} {each * width:.2f}pt" for i, each in enumerate(lengths))
        options.append(f"dash pattern={' '.join(steps)}")
    return ", ".join([*options, _mark_options(line)])


def _mark_options(line: Line2D) -> str:
    if line.get_marker() not in _MARKS:
        return "mark=none"
    mark, angle, scale = _MARKS[line.get_marker()]
    options = f"solid, rotate={angle}, line width={line.get_markeredgewidth():.2f}pt"
    if line.get_markerfacecolor() != "none" and mark in _FILLED:
        mark = _FILLED[mark]
        options += f", fill={colour(line.get_markerfacecolor())}"
    size = scale * line.get_markersize() / 2
    return f"mark={mark}, mark size={size:.2f}pt, mark options={{{options}}}"
