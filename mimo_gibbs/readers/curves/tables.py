"""Someone else's table of numbers, as a text file: its cells, its headers and its numbers."""

import csv
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mimo_gibbs.config.text_files import read_text
from mimo_gibbs.config.values import number
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import InputError

_MAX_BYTES = 20 * 10**6
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "-")
_COMMENT = ("#", "%", "sep=")
_any_number = number(-1e300, 1e300)


class Line(NamedTuple):
    number: int
    cells: list[str]
    values: list[float | None]  # NaN for an empty cell, and None for text

    @property
    def numeric(self) -> set[int]:
        return {i for i, v in enumerate(self.values) if v is not None and not math.isnan(v)}


@dataclass
class Section:
    """A header, if there is one, and the lines under it."""

    names: list[str]
    titles: list[str]  # the line above the names
    lines: list[Line]

    def column(self, index: int) -> Floats:
        for line in self.lines:
            if line.values[index] is None:
                cell = line.cells[index][:40]
                raise ValueError(f"line {line.number}: expected a number, not {cell!r}")
        return np.array([line.values[index] for line in self.lines], float)

    @property
    def numeric(self) -> list[int]:
        return sorted(set().union(*(line.numeric for line in self.lines)))

    def transposed(self) -> "Section":
        """Text in the first column gives the names."""
        has_names = 0 not in self.numeric
        names = [line.cells[0] if has_names else "" for line in self.lines]
        lines = [
            Line(
                self.lines[0].number,
                [line.cells[i] for line in self.lines],
                [line.values[i] for line in self.lines],
            )
            for i in range(int(has_names), len(self.names))
        ]
        return Section(names, [], lines)


def read_sections(path: Path) -> list[Section]:
    """Raises `ValueError` for a fault in a line."""
    content = read_text(path, _MAX_BYTES).rstrip("\x1a\0")
    texts = {at: text.strip(" ") for at, text in enumerate(re.split("\r\n?|\n", content), 1)}
    comments = {at: text for at, text in texts.items() if text.startswith(_COMMENT)}
    rows = {at: text for at, text in texts.items() if at not in comments and text.strip(' ,;\t"')}
    if not rows:
        raise InputError(f"{path}: the file is empty")
    separator = _separator(list(rows.values()))
    cells = {at: _split(text, separator, at) for at, text in rows.items()}
    has_points = any(re.search(r"\d\.\d", text) for text in rows.values())
    lines = [Line(at, row, [_value(c, has_points) for c in row]) for at, row in cells.items()]
    sections = _sections(lines)
    if sections and not any(sections[0].names):
        above = [text for at, text in comments.items() if at < sections[0].lines[0].number]
        sections[0].names = _commented_names(above, separator, sections[0].names)
    return sections


def _separator(rows: list[str]) -> str:
    """One that most rows of numbers have. A comma beside a space between numbers is decimal."""
    unquoted = [re.sub('"[^"]*"', "0", row) for row in rows]
    numeric = [row for row in unquoted if re.search(r"\d", row)] or unquoted
    for separator in "\t;|,":
        is_usual = 2 * sum(separator in row for row in numeric) >= len(numeric)
        if is_usual and not (separator == "," and re.fullmatch(r"[^a-df-z]*\d +[-\d].*", rows[-1])):
            return separator
    return " "


def _split(text: str, separator: str, at: int) -> list[str]:
    text = text.replace("||", "|")  # as AFF3CT groups its columns
    try:
        (cells,) = csv.reader([text], delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise ValueError(f"line {at}: {error}") from None
    return [cell.strip() for cell in cells]


def _value(cell: str, has_points: bool) -> float | None:
    """A comma is a decimal point, but for that of 1,000 in a file that has decimal points."""
    if cell.lower() in _EMPTY:
        return math.nan
    is_grouped = has_points and re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", cell)
    try:
        return _any_number(cell.replace(",", "" if is_grouped else "."))
    except ValueError:
        return None


def _sections(lines: list[Line]) -> list[Section]:
    """A new header starts a new section. Lines that have no numbers under them are dropped."""
    sections: list[Section] = []
    headers: list[Line] = []
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        is_data = bool(line.numeric) and (bool(sections) or not _heads(line, following))
        if not is_data:
            headers.append(line)
            continue
        if headers or not sections:
            names = headers[-1].cells if headers and any(headers[-1].cells[1:]) else []
            sections.append(Section(names, headers[-2].cells if headers[1:] else [], []))
            headers = []
        sections[-1].lines.append(line)
    return [_rectangular(section) for section in sections]


def _heads(line: Line, following: Line | None) -> bool:
    """A header may hold numbers, as SNR,4,8 does, and as that of a pandas frame without names."""
    if following is None:
        return False
    is_unnamed_frame = line.cells == ["", *map(str, range(len(line.cells) - 1))]
    return is_unnamed_frame or (line.values[0] is None and 0 in following.numeric)


def _rectangular(section: Section) -> Section:
    """Without the empty cells that a separator at the end of each line leaves."""
    first = section.names or section.lines[0].cells
    rows = [first, *(line.cells for line in section.lines)]
    width = max(i + 1 for row in rows for i, cell in enumerate(row[: len(first)]) if cell)
    for line in section.lines:
        if len(line.cells) < width or any(line.cells[width:]):
            raise ValueError(
                f"line {line.number}: has {len(line.cells)} cells, but the first line has {width}"
            )
    return replace(section, names=section.names[:width] or [""] * width)


def _commented_names(comments: list[str], separator: str, unnamed: list[str]) -> list[str]:
    """NumPy and AFF3CT write the header as a comment. A line of units may follow it."""
    for comment in reversed(comments):
        for each in (separator, ",", " "):
            names = _split(comment.lstrip("#% "), each, 0)
            if len(names) == len(unnamed) and all(name[:1].isalpha() for name in names):
                return names
    return unnamed
