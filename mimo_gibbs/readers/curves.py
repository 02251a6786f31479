"""Curves from someone else's CSV file: x in the first column, and a curve in each of the others."""

import csv
import math
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from mimo_gibbs.config.schema import canonical_key
from mimo_gibbs.config.text_files import read_text
from mimo_gibbs.config.values import number
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import InputError

_MAX_BYTES = 20 * 10**6
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "-")
_Line = tuple[int, list[str]]


def read_curves(path: Path, x_name: str, y_name: str) -> dict[str, Floats]:
    """By label, (points, 2). Columns with these names, as our own files have, come first."""
    lines, has_decimal_comma = _table(path)

    def value(at: int, cell: str) -> float:
        try:
            return _number(cell, has_decimal_comma)
        except ValueError:
            raise InputError(f"{path}, line {at}: expected a number, not {cell[:40]!r}") from None

    width = len(lines[0][1])
    has_header = not _is_number(lines[0][1][0], has_decimal_comma)
    names = lines.pop(0)[1] if has_header else [""] * width
    keys = [canonical_key(name) for name in names]
    if width < 2:
        raise InputError(f"{path}: needs a column of x and at least one of y, but has only one")
    x = keys.index(x_name) if x_name in keys else 0
    ys = [keys.index(y_name)] if y_name in keys else [i for i in range(width) if i != x]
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
    unquoted = [re.sub('"[^"]*"', "", line) for _, line in lines]
    separator = next((each for each in "\t;,|" if each in unquoted[0].strip()), " ")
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
