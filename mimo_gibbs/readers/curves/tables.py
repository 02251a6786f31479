"""Someone else's text file as tables of named columns."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from mimo_gibbs.readers.curves.headings import QUANTITIES, meaning, without_unit
from mimo_gibbs.readers.curves.rows import Row, parse_rows, split
from mimo_gibbs.support.arrays import Floats

_EMPTY = ("", "nan", "na", "n/a", "#n/a", "-")
_UNIT = re.compile(r"[(\[]?(db|%|linear)[)\]]?", re.IGNORECASE)
_LARGEST_RATE = 1.05  # a digitised 1 may come out a little higher


class Column:
    """One column of a table.

    `number` counts from 1. The `unit` stands below the name, and the `title` above it.
    """

    def __init__(self, number: int, name: str, cells: Row, unit: str = "", title: str = "") -> None:
        self.number, self.name, self.cells, self.title = number, name, cells, title
        self.heading = f"{name} {unit}".strip().rstrip(" -")
        self.texts = [cell.text for cell in cells]
        self.bare_name, _ = without_unit(name)
        bare, self.unit = without_unit(self.heading)
        is_quantity = self.unit and meaning(bare) in QUANTITIES
        self.meaning = meaning(bare if is_quantity else self.heading)
        if any(cell.text.endswith("%") and cell.value is not None for cell in cells):
            self.unit = "%"
        sizes = [abs(cell.value) for cell in cells if cell.value is not None]
        self.has_numbers = bool(sizes)
        self.largest = max(sizes, default=math.nan)
        known = np.array([cell.value for cell in cells if cell.value is not None])
        self.may_be_rates = self.has_numbers and abs(self._as_rates(known)).max() <= _LARGEST_RATE

    def __str__(self) -> str:
        return repr(self.heading[:40]) if self.name else f"number {self.number}"

    def numbers(self) -> Floats:
        """NaN stands for an empty cell. Raises `ValueError` at a word."""
        for cell in self.cells:
            if cell.value is None and cell.text.lower() not in _EMPTY:
                raise ValueError(f"line {cell.line}: expected a number, not {cell.text[:40]!r}")
        return np.array([cell.value for cell in self.cells], float)

    def rates(self) -> Floats:
        """Its numbers, converted if it says that they are in per cent or logarithms."""
        return self._as_rates(self.numbers())

    def _as_rates(self, numbers: Floats) -> Floats:
        if self.unit == "log10":
            return np.asarray(10 ** numbers.clip(max=300))
        return numbers / 100 if self.unit == "%" else numbers


def transposed(table: list[Column]) -> list[Column]:
    """The rows as columns. Words in the first column become their names."""
    rows = enumerate(zip(*(column.cells for column in table), strict=True), 1)
    if table[0].has_numbers:
        return [Column(i, "", row) for i, row in rows]
    return [Column(i, row[0].text, row[1:]) for i, row in rows]


def parse_tables(content: str) -> Iterator[list[Column]]:
    """One table for each header. Raises `ValueError` or `csv.Error` for a fault in a line."""
    rows, comments, separator = parse_rows(content)
    for headers, body in _sections(rows):
        above = [text for at, text in comments.items() if at < body[0][0].line]
        yield _columns(headers or [_commented_names(above, separator, len(body[0]))], body)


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
            names = split(comment.lstrip("#% "), each)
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
            raise ValueError(
                f"line {row[0].line}: has {len(row)} cells, but the first has {width}. Quote a "
                "name that has a space or a comma in it, and begin a remark with #"
            )
    return [
        Column(i + 1, names[i], [row[i] for row in body], units.get(i, ""), titles.get(i, ""))
        for i in range(width)
    ]
