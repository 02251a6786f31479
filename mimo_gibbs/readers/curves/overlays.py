"""Curves from someone else's table, as digitisers, pandas, NumPy, MATLAB and AFF3CT write them."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.config.values import beside_config
from mimo_gibbs.readers.curves.layouts import Layout, Wanted, choose_layout, meaning
from mimo_gibbs.readers.curves.tables import read_sections
from mimo_gibbs.support.arrays import Flags, Floats
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning


class Overlay(NamedTuple):
    path: Path
    answer: str = ""  # how to read it, where the file does not say

    @classmethod
    def parse(cls, given: Any) -> "Overlay":
        """From FILE, or FILE::ANSWER."""
        if isinstance(given, str) and "::" in given:
            path, _, answer = given.rpartition("::")
            return cls(beside_config(path), answer.strip())
        return cls(beside_config(given))


class ReadCurve(NamedTuple):
    label: str
    points: Floats  # (points, 2), by ascending x
    origin: str  # which columns it came from, for the user to check


def read_curves(overlay: Overlay, wanted: Wanted) -> list[ReadCurve]:
    path = overlay.path
    try:
        layouts = [choose_layout(each, wanted, overlay.answer) for each in read_sections(path)]
        curves = [curve for layout in layouts for curve in _curves(layout, wanted, path)]
    except InputError:
        raise
    except ValueError as error:
        joint = "," if str(error).startswith("line ") else ":"
        raise InputError(f"{path}{joint} {error}") from None
    if not curves:
        raise InputError(f"{path}: has no points")
    for curve in curves:
        if len(np.unique(curve.points[:, 0])) < len(curve.points):
            warnings.warn(
                f"{path}: {curve.label!r} has several points at one x. If they are of several "
                "curves, add ::by=COLUMN to the file's name",
                MimoGibbsWarning,
                stacklevel=1,
            )
    return curves


def read_overlays(overlays: tuple[Overlay, ...], wanted: Wanted) -> list[ReadCurve]:
    """The curves of all the files, each under a label of its own."""
    curves: dict[str, ReadCurve] = {}
    for overlay in dict.fromkeys(overlays):
        for curve in read_curves(overlay, wanted):
            label = f"{curve.label} ({len(curves) + 1})" if curve.label in curves else curve.label
            origin = f"{overlay.path.name}: {label} is {curve.origin}, {len(curve.points)} points"
            curves[label] = ReadCurve(label, curve.points, origin)
    return list(curves.values())


def _curves(layout: Layout, wanted: Wanted, path: Path) -> Iterator[ReadCurve]:
    for x, y in layout.pairs:
        points = layout.points(x, y)
        origin = f"{layout.heading(y)} against {layout.heading(x)}"
        title = _title(layout, x, y, wanted, path)
        for group, is_member in _groups(layout).items():
            own = points[is_member & ~np.isnan(points).any(axis=1)]
            if len(own):
                label = f"{group} ({title})" if group else title
                yield ReadCurve(label, own[np.argsort(own[:, 0], kind="stable")], origin)


def _groups(layout: Layout) -> dict[str, Flags]:
    """By name, which lines belong to it."""
    lines = layout.section.lines
    if layout.by is None:
        return {"": np.ones(len(lines), bool)}
    names = np.array([line.cells[layout.by] for line in lines])
    prefix = f"{layout.section.names[layout.by]} = " if layout.by in layout.section.numeric else ""
    return {prefix + name: names == name for name in dict.fromkeys(names.tolist())}


def _title(layout: Layout, x: int, y: int, wanted: Wanted, path: Path) -> str:
    """A name such as Y or BER does not tell a curve from others, so the file's stands in."""
    names = layout.section.names
    titles = layout.section.titles
    if meaning(names[y]) not in ("", "y", meaning(wanted.y)):
        return names[y]
    if layout.name == "pairs" and any(titles[x : x + 1]):
        return titles[x]
    if layout.pairs[1:]:
        return f"{path.stem} {layout.pairs.index((x, y)) + 1}"
    return path.stem
