"""Someone else's text as rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from mimo_gibbs.config.values import number

_COMMENT = re.compile(r"%|sep=|#(?!N/A\b|DIV/0!|NUM!|VALUE!|REF!)")  # but not a spreadsheet's error
_RULING = ' ,;\t"|-=+:_'
_NUMBER = re.compile(r"(?<![\w.])\.?\d[\d.]*(?:[eE][-+]?\d+)?(?!\w)")
_any_number = number(-1e300, 1e300)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # of a terminal
_PLAIN = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # East Asian forms of ASCII
_PLAIN |= dict.fromkeys(map(ord, "\xa0\u202f\u3000"), ord(" "))
# A line ends at a line break, unless that is in a quoted cell, as a spreadsheet's heading may be.
_LINE = re.compile(r'((?:(?<![^\n,;\t])"[^"\n]*\n[^"\n]*"(?![^\n,;\t])|[^\n])*)\n')


class Cell(NamedTuple):
    text: str
    line: int
    value: float | None  # None for a word, and for an empty cell


Row = Sequence[Cell]


def parse_rows(content: str) -> tuple[list[Row], dict[int, str], str]:
    """The rows without titles, the comments by their lines, and the separator."""
    texts = dict(_numbered_lines(content))
    comments = {at: text for at, text in texts.items() if _COMMENT.match(text)}
    lines = {at: text for at, text in texts.items() if at not in comments and text.strip(_RULING)}
    if not lines:
        raise ValueError("the file is empty")
    separator = _separator(list(lines.values()))
    has_points = any(re.search(r"\d\.\d", text) for text in lines.values())

    def row_of(at: int, cells: list[str]) -> Row:
        return [Cell(cell, at, _value(cell, has_points)) for cell in cells]

    rows = [row_of(at, split(text, separator)) for at, text in lines.items()]
    if separator == " ":
        widths = [len(row) for row in rows if not _is_prose(row)]
        rows = [row_of(at, _aligned(text, min(widths, default=0))) for at, text in lines.items()]
    return list(_without_titles(rows)), comments, separator


def _numbered_lines(content: str) -> Iterator[tuple[int, str]]:
    plain = re.sub("\r\n?", "\n", _COLOUR.sub("", content)).translate(_PLAIN)
    at = 1
    for line in _LINE.findall(plain + "\n"):
        yield at, line.replace("\n", " ").strip(" ")
        at += 1 + line.count("\n")


def _separator(lines: list[str]) -> str:
    """One that most rows of numbers have. A comma beside a space between numbers is decimal."""
    unquoted = [re.sub('"[^"]*"', "0", line) for line in lines]
    numeric = [line for line in unquoted if re.search(r"\d", line)] or unquoted
    numeric = [line for line in numeric if len(_NUMBER.findall(line)) > 1] or numeric
    is_spaced = re.fullmatch(r"[^a-df-z]*\d +[-\d].*", lines[-1])
    for separator in "\t;|" if is_spaced else "\t;|,":
        if 2 * sum(separator in line for line in numeric) >= len(numeric):
            return separator
    return " "


def split(text: str, separator: str) -> list[str]:
    text = text.replace("||", "|")  # as AFF3CT groups its columns
    (cells,) = csv.reader([text], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in cells]


def _aligned(text: str, width: int) -> list[str]:
    """The cells of a line among others of `width`, where a name may have a space in it."""
    ways = [
        split(text, " "),
        re.split(r"\s{2,}", text),
        re.split(r"\s+(?![(\[]|%|dB\b)", text),  # a unit belongs to the name before it
    ]
    return next((cells for cells in ways if len(cells) == width), ways[0])


def _value(text: str, has_points: bool) -> float | None:
    """A comma is a decimal point, but for that of 1,000 in a file that has decimal points."""
    is_grouped = has_points and re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text)
    try:
        return _any_number(text.removesuffix("%").replace(",", "" if is_grouped else "."))
    except ValueError:
        return None


def _numbers(row: Row) -> int:
    return sum(cell.value is not None for cell in row)


def _is_prose(row: Row) -> bool:
    """Whether at most half of its cells are numbers, and no two of those are neighbours."""
    filled = [cell.value is not None for cell in row if cell.text]
    return 2 * sum(filled) <= len(filled) and (True, True) not in pairwise(filled)


def _without_titles(rows: list[Row]) -> Iterator[Row]:
    """Lines of words above a table may hold a number too, as "1000 frames" does.

    They begin the file or follow an empty line, so that none is a faulty row of another table.
    """
    runs = [list(run) for _, run in groupby(rows, _is_prose)]
    for above, run, below in zip([[], *runs], runs, [*runs[1:], []], strict=False):
        is_apart = not above or run[0][0].line > above[-1][0].line + 1
        if is_apart and below and _is_prose(run[0]):
            yield from _from_preamble(run, len(below[0]))
        else:
            yield from run


def _from_preamble(lines: list[Row], width: int) -> Iterator[Row]:
    """A line with a number is a title if it is above the header, or not as wide as a row."""
    headers = [row for row in lines if len(row) >= width and not _numbers(row)]
    for row in lines:
        widths_above = [len(header) for header in headers if header[0].line < row[0].line]
        is_below_all = len(widths_above) == len(headers)
        may_be_row = len(row) in widths_above or (is_below_all and (headers or len(row) == width))
        if may_be_row or not _numbers(row):
            yield row
