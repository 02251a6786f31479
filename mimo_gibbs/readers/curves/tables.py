"""Someone else's text file as tables of named columns."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mimo_gibbs.config.values import number
from mimo_gibbs.readers.curves.headings import meaning
from mimo_gibbs.support.arrays import Floats

_EMPTY = ("", "nan", "na", "n/a", "#n/a", "-")
_COMMENT = ("#", "%", "sep=")
_RULING = ' ,;\t"|-=+:_'
_UNIT = re.compile(r"[(\[]?(db|%|linear)[)\]]?", re.IGNORECASE)
_LARGEST_RATE = 1.05  # a digitised 1 may come out a little higher
_any_number = number(-1e300, 1e300)


class Cell(NamedTuple):
    text: str
    line: int
    value: float | None  # None for a word, and for an empty cell


Row = Sequence[Cell]


class Column:
    """One column of a table.

    `number` counts from 1. The `unit` stands below the name, and the `title` above it.
    """

    def __init__(self, number: int, name: str, cells: Row, unit: str = "", title: str = "") -> None:
        self.number, self.name, self.cells, self.title = number, name, cells, title
        self.heading = f"{name} {unit}".strip(" -")
        self.meaning = meaning(self.heading)
        self.texts = [cell.text for cell in cells]
        sizes = [abs(cell.value) for cell in cells if cell.value is not None]
        self.has_numbers = bool(sizes)
        self.largest = max(sizes, default=math.nan)
        self.may_be_rates = self.largest <= _LARGEST_RATE

    def __str__(self) -> str:
        return repr(self.heading[:40]) if self.name else f"number {self.number}"

    def numbers(self) -> Floats:
        """NaN stands for an empty cell. Raises `ValueError` at a word."""
        for cell in self.cells:
            if cell.value is None and cell.text.lower() not in _EMPTY:
                raise ValueError(f"line {cell.line}: expected a number, not {cell.text[:40]!r}")
        return np.array([cell.value for cell in self.cells], float)


def transposed(table: list[Column]) -> list[Column]:
    """The rows as columns. Words in the first column become their names."""
    rows = enumerate(zip(*(column.cells for column in table), strict=True), 1)
    if table[0].has_numbers:
        return [Column(i, "", row) for i, row in rows]
    return [Column(i, row[0].text, row[1:]) for i, row in rows]


def parse_tables(content: str) -> Iterator[list[Column]]:
    """One table for each header. Raises `ValueError` or `csv.Error` for a fault in a line."""
    texts = {at: text.strip(" ") for at, text in enumerate(re.split("\r\n?|\n", content), 1)}
    comments = {at: text for at, text in texts.items() if text.startswith(_COMMENT)}
    lines = {at: text for at, text in texts.items() if at not in comments and text.strip(_RULING)}
    if not lines:
        raise ValueError("the file is empty")
    separator = _separator(list(lines.values()))
    has_points = any(re.search(r"\d\.\d", text) for text in lines.values())
    rows = [
        [Cell(cell, at, _value(cell, has_points)) for cell in _split(text, separator)]
        for at, text in lines.items()
    ]
    for headers, body in _sections(rows):
        above = [text for at, text in comments.items() if at < body[0][0].line]
        yield _columns(headers or [_commented_names(above, separator, len(body[0]))], body)


def _separator(lines: list[str]) -> str:
    """One that most rows of numbers have. A comma beside a space between numbers is decimal."""
    unquoted = [re.sub('"[^"]*"', "0", line) for line in lines]
    numeric = [line for line in unquoted if re.search(r"\d", line)] or unquoted
    is_spaced = re.fullmatch(r"[^a-df-z]*\d +[-\d].*", lines[-1])
    for separator in "\t;|" if is_spaced else "\t;|,":
        if 2 * sum(separator in line for line in numeric) >= len(numeric):
            return separator
    return " "


def _split(text: str, separator: str) -> list[str]:
    text = text.replace("||", "|")  # as AFF3CT groups its columns
    (cells,) = csv.reader([text], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in cells]


def _value(text: str, has_points: bool) -> float | None:
    """A comma is a decimal point, but for that of 1,000 in a file that has decimal points."""
    is_grouped = has_points and re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text)
    try:
        return _any_number(text.replace(",", "" if is_grouped else "."))
    except ValueError:
        return None


def _sections(rows: Sequence[Row]) -> list[tuple[list[list[str]], list[Row]]]:
    """Each run of rows with numbers, and the headers above it. A title of one cell is none."""
    sections: list[tuple[list[list[str]], list[Row]]] = [([], [])]
    for row, following in zip(rows, [*rows[1:], rows[-1]], strict=True):
        headers, body = sections[-1]
        may_head = not headers and not body and following[0].value is not None
        if any(cell.value is not None for cell in row) and not (may_head and _heads(row)):
            body.append(row)
        elif any(cell.text.lower() not in _EMPTY for cell in row):
            if body:
                sections.append(([], []))
            if any(cell.text for cell in row[1:]):
                sections[-1][0].append([cell.text for cell in row])
    return [(headers, body) for headers, body in sections if body]


def _heads(row: Row) -> bool:
    """A header may hold numbers, as SNR,4,8 and pandas' ,0,1 do; "about -2" is a mistyped x."""
    first, *others = (cell.text for cell in row)
    if first.lower() in _EMPTY:
        return others == list(map(str, range(len(others))))
    has_fractions = any((cell.value or 0) % 1 for cell in row)
    return row[0].value is None and not (has_fractions and re.search(r"\b\d", first))


def _commented_names(comments: list[str], separator: str, width: int) -> list[str]:
    """NumPy and AFF3CT write the header as a comment."""
    for comment in reversed(comments):
        for each in (separator, ",", " "):
            names = _split(comment.lstrip("#% "), each)
            if len(names) == width and all(name[:1].isalpha() for name in names):
                return names
    return [""] * width


def _columns(headers: list[list[str]], body: list[Row]) -> list[Column]:
    """The last header gives the names, unless it gives their units."""
    has_units = headers[1:] and any(map(_UNIT.fullmatch, headers[-1]))
    units = dict(enumerate(headers.pop() if has_units else []))
    titles = dict(enumerate(headers[-2] if headers[1:] else []))
    names = headers[-1]
    # A separator at the end of each line leaves empty cells, which are no column.
    rows = [names, *([cell.text for cell in row[: len(names)]] for row in body)]
    width = max((i + 1 for row in rows for i, text in enumerate(row) if text), default=0)
    for row in body:
        if len(row) < width or any(cell.text for cell in row[width:]):
            raise ValueError(f"line {row[0].line}: has {len(row)} cells, but the first has {width}")
    return [
        Column(i + 1, names[i], [row[i] for row in body], units.get(i, ""), titles.get(i, ""))
        for i in range(width)
    ]
