"""Curves from someone else's CSV file: a column of x, and a curve in each of the others."""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mimo_gibbs.config.schema import canonical_key
from mimo_gibbs.config.text_files import read_text
from mimo_gibbs.config.values import number
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import InputError

_MAX_BYTES = 20 * 10**6
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "-")
_STARTS_AS_NUMBER = re.compile(r"[-+−<>~ .]*\d")  # so that "5%" is refused, and not skipped
_Line = tuple[int, list[str]]


def read_curves(path: Path, x_name: str, y_name: str) -> dict[str, Floats]:
    """By label, (points, 2). Columns with these names, as our own files have, come first."""
    lines, has_decimal_comma = _table(path)

    def value(at: int, cell: str) -> float:
        try:
            return _number(cell, has_decimal_comma)
        except ValueError:
            raise InputError(f"{path}, line {at}: expected a number, not {cell[:40]!r}") from None

    def holds_numbers(cells: Iterable[str]) -> bool:
        return any(_is_number(cell, has_decimal_comma) for cell in cells)

    while lines[1:] and not any(lines[0][1][1:]) and not holds_numbers(lines[0][1]):
        del lines[0]  # a title
    width = len(lines[0][1])
    names = [""] * width if holds_numbers(lines[0][1][:1]) else lines.pop(0)[1]
    keys = [canonical_key(name) for name in names]
    if width < 2:
        raise InputError(f"{path}: needs a column of x and at least one of y, but has only one")
    x = _x_column(path, names, x_name)
    numeric = sorted(
        {
            i
            for _, cells in lines
            for i, cell in enumerate(cells[:width])
            if _STARTS_AS_NUMBER.match(cell)
        }
    )
    ys = [keys.index(y_name)] if y_name in keys else [i for i in numeric if i != x]
    if not ys:
        raise InputError(f"{path}: has no points; no column but that of x holds a number")
    titles = {y: path.stem if keys[y] == y_name else names[y] or f"{path.stem} {y}" for y in ys}
    titles = {ys[0]: path.stem} if width == 2 and not names[ys[0]] else titles
    if len(set(titles.values())) < len(titles) or keys.count(y_name) > 1:
        raise InputError(f"{path}: two columns have the same name; rename one")

    curves: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    for at, cells in lines:
        if any(cells[width:]) or len(cells) < width:
            raise InputError(
                f"{path}, line {at}: has {len(cells)} cells, but the first line has {width}"
            )
        for y in ys:
            point = value(at, cells[x]), value(at, cells[y])
            if not np.isnan(point).any():
                is_labelled = "label" in keys and y_name in keys
                curves[
                    f"{cells[keys.index('label')]} ({path.stem})" if is_labelled else titles[y]
                ].append(point)
    if not curves:
        raise InputError(f"{path}: has no points")
    return {label: np.array(sorted(points)) for label, points in curves.items()}


def _x_column(path: Path, names: list[str], x_name: str) -> int:
    """The one whose name means `x_name`, as "SNR (dB)" means snr_db; or else the first."""
    wanted, *meanings = (
        re.sub(r"(db|s)$", "", re.sub(r"[\W_]", "", name.lower())).replace("ebno", "ebn0")
        for name in (x_name, *names)
    )
    if wanted in meanings:
        return meanings.index(wanted)
    if {wanted, meanings[0]} == {"snr", "ebn0"}:
        raise InputError(
            f"{path}: its x is {names[0]!r}, but the figure's is {x_name}; convert that column"
        )
    return 0


def _table(path: Path) -> tuple[list[_Line], bool]:
    """The lines that hold cells, and whether a comma in a cell is a decimal point."""
    content = read_text(path, _MAX_BYTES).rstrip("\x1a\0")
    numbered = enumerate(re.split("\r\n?|\n", content), start=1)
    lines = [
        (n, line)
        for n, line in numbered
        if line.strip(' ,;\t"') and not line.lstrip().startswith(("#", "%", "sep="))
    ]
    if not lines:
        raise InputError(f"{path}: the file is empty")
    first, last = (re.sub('"[^"]*"', "", lines[end][1]).strip() for end in (0, -1))
    has_title = not re.search(r"[\t;,|]", first) and re.search(r"[\t;|]|^\S*,\S*$", last)
    separator = next((each for each in "\t;,|" if each in (last if has_title else first)), " ")
    table = []
    for at, line in lines:
        try:
            (cells,) = csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)
        except csv.Error as error:
            raise InputError(f"{path}, line {at}: {error}") from None
        table.append((at, [cell.strip() for cell in cells]))
    while all(cells[-1] == "" for _, cells in table):  # a separator ends each line
        table = [(at, cells[:-1]) for at, cells in table]
    return table, separator != ","


def _number(cell: str, has_decimal_comma: bool) -> float:
    if cell.lower() in _EMPTY:
        return math.nan
    is_decimal = has_decimal_comma or re.fullmatch(
        r"-?(0,\d+|\d+,(\d\d?|\d{4,}))|.*,.*[eE].*", cell
    )
    return number(-1e300, 1e300)(cell.replace(",", ".") if is_decimal else cell)


def _is_number(cell: str, has_decimal_comma: bool) -> bool:
    try:
        return not math.isnan(_number(cell, has_decimal_comma))
    except ValueError:
        return False
