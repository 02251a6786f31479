"""Curves from someone else's table. What neither it nor the user states gets a warning."""

import csv
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.config.text_files import read_text
from mimo_gibbs.config.values import beside_config
from mimo_gibbs.readers.curves.headings import words
from mimo_gibbs.readers.curves.layouts import Layout, Wanted, choose_layout
from mimo_gibbs.readers.curves.tables import Column, parse_tables
from mimo_gibbs.support.arrays import Floats, Ints
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning

_MAX_BYTES = 20 * 10**6
_WAYS = "::x=COLUMN,y=COLUMN,by=COLUMN, ::columns, ::pairs (x, y, x, y) or ::rows"
_ADVICE = f"To say how to read it, write after the file's name {_WAYS}"


class Overlay(NamedTuple):
    path: Path
    answer: str = ""  # how to read it, where the file does not say

    @classmethod
    def parse(cls, given: Any) -> "Overlay":
        """An overlay from FILE, or FILE::ANSWER."""
        if isinstance(given, str) and "::" in given:
            path, _, answer = given.rpartition("::")
            return cls(beside_config(path), answer.strip())
        return cls(beside_config(given))


class ReadCurve(NamedTuple):
    label: str
    points: Floats  # (points, 2), by ascending x
    origin: str  # which columns it came from, for the user to check


def read_overlays(overlays: tuple[Overlay, ...], wanted: Wanted) -> list[ReadCurve]:
    """The curves of all the files, each under a label of its own."""
    curves: dict[str, ReadCurve] = {}
    for overlay in dict.fromkeys(overlays):
        for curve in _read(overlay, wanted):
            label = f"{curve.label} ({len(curves) + 1})" if curve.label in curves else curve.label
            origin = f"{overlay.path.name}: {label} is {curve.origin}, {len(curve.points)} points"
            curves[label] = ReadCurve(label, curve.points, origin)
    return list(curves.values())


def _read(overlay: Overlay, wanted: Wanted) -> list[ReadCurve]:
    path = overlay.path
    text = read_text(path, _MAX_BYTES).rstrip("\x1a\0")
    curves: list[ReadCurve] = []
    doubts: list[str] = []
    question = ""
    try:
        for table in parse_tables(text):
            contents = ", ".join(f"{each} ({each.texts[0][:20]}, ...)" for each in table[:12])
            question = f". Its columns are {contents}. {_ADVICE}"
            layout = choose_layout(table, wanted, overlay.answer)
            curves += _curves(layout, wanted, path.stem)
            doubts += layout.doubts
            question = ""
    except (ValueError, csv.Error) as error:
        joint = "," if str(error).startswith("line ") else ":"
        raise InputError(f"{path}{joint} {error}{question}") from None
    if not curves:
        raise InputError(f"{path}: has no points")
    if doubts:
        message = f"{path}: {'; '.join(dict.fromkeys(doubts))}. {_ADVICE}"
        warnings.warn(message, MimoGibbsWarning, stacklevel=1)
    return curves


def _curves(layout: Layout, wanted: Wanted, stem: str) -> Iterator[ReadCurve]:
    """Adds to the layout's doubts."""
    for position, (x, y) in enumerate(layout.pairs, 1):
        # A name such as BER tells no curve from others, so a title or the file's name stands in.
        title = f"{stem} {position}" if layout.pairs[1:] else stem
        if words(y.bare_name).replace("fer", "bler") not in ("", "y", wanted.y):
            title = y.bare_name
        elif x.title and x is not layout.pairs[position - 2][0]:
            title = x.title
        points = np.column_stack([x.numbers(), y.rates()])
        has_x, has_y = ~np.isnan(points.T)
        if (has_y & ~has_x).any():
            layout.doubts.append(f"left out the values of {y} that have no x")
        block = np.cumsum(np.diff([cell.line for cell in x.cells], prepend=0) > 1)
        group = np.array([_group(layout.keys, row) for row in range(len(points))])
        for name in dict.fromkeys(group[has_x & has_y].tolist()):
            label = f"{name} ({title})" if name else title
            own = has_x & has_y & (group == name)
            for curve in _parted(points[own], block[own], label, layout.doubts):
                yield ReadCurve(label, curve, f"{y} against {x}")


def _group(keys: list[Column], row: int) -> str:
    prefixes = (f"{key.name} = " if key.has_numbers else "" for key in keys)
    return ", ".join(prefix + key.texts[row] for prefix, key in zip(prefixes, keys, strict=True))


def _parted(points: Floats, block: Ints, label: str, doubts: list[str]) -> list[Floats]:
    """Blocks between empty lines are curves of their own if their ranges of x overlap."""
    blocks = np.split(points, np.flatnonzero(np.diff(block)) + 1)
    overlap = sum(np.ptp(each[:, 0]) for each in blocks) > np.ptp(points[:, 0])
    if blocks[1:]:
        doubts.append(f"{'split' if overlap else 'joined'} {label!r} at its empty lines")
    if len(points) == 1:  # as where a name is mistyped in one row
        doubts.append(f"{label!r} has only one point")
    curves = blocks if overlap else [points]
    if any(len(set(curve[:, 0])) < len(curve) for curve in curves):
        doubts.append(f"{label!r} has several points at one x")
    return [curve[np.argsort(curve[:, 0], kind="stable")] for curve in curves]
