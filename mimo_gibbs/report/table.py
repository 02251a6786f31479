"""A table of text, for the terminal, Markdown and LaTeX."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from mimo_gibbs.report.latex import latex_text
from mimo_gibbs.support.console import as_printed

_COLUMNS = 80
_GAP = "  "
_LABELS = ("detector", "label", "Method")  # the headers of columns whose cells are never broken


class Scientific(str):
    """A cell of our own, whose 1.2e5 may be typeset as a power of ten."""


def scientific(value: float, digits: int = 2) -> str:
    """
    >>> scientific(9840.0)
    '9.8e3'
    """
    if not value:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def interval(low: float, high: float) -> str:
    """An interval as text, with enough digits to show its width.

    >>> interval(0.1204, 0.1238), interval(3e-4, 8e-4)
    ('1.204e-1 to 1.238e-1', '3.0e-4 to 8.0e-4')
    """
    digits = 2
    while digits < 6 and 0 < high - low < 5 * _last_place(max(abs(low), abs(high)), digits):
        digits += 1
    return f"{scientific(low, digits)} to {scientific(high, digits)}"


def decimals_for(low: float, high: float, least: int) -> int:
    """How many it takes for the two ends of an interval to differ."""
    return next((n for n in range(least, 7) if not 0 < high - low < 2 * 10.0**-n), 7)


def _last_place(value: float, digits: int) -> float:
    return 10.0 ** (math.floor(math.log10(value)) - digits + 1)


def cell(value: object, digits: int = 4) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, int):
        return f"{value:,}"
    return "-" if value is None else str(value)


def name_in_case(label: str, varied: str | None, value: object) -> str:
    """The name of a detector's curve for one value of the varied key, if there is one."""
    if not varied:
        return label
    if varied in ("pilots", "csi_error_db") and value in ("none", "null"):
        return f"{label}, perfect CSI"
    return f"{label}, {varied.rpartition('.')[2]} = {cell(value)}"


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    footnotes: Sequence[str] = ()

    def text(self) -> str:
        """The table within 80 columns.

        A long label gets a line of its own, and other cells are wrapped.
        """
        lines = [list(map(as_printed, line)) for line in (self.header, *self.rows)]
        label = next((i for i, name in enumerate(self.header) if name in _LABELS), None)
        widths = _fitted_widths(lines, label)
        printed = []
        for line in lines:
            if label is not None and len(line[label]) > widths[label]:
                printed += _wrapped(_aligned(line[: label + 1], widths), _COLUMNS)
                line = [""] * (label + 1) + line[label + 1 :]
            pieces = zip_longest(*map(_wrapped, line, widths), fillvalue="")
            printed += [_aligned(piece, widths) for piece in pieces]
        notes = (textwrap.fill(as_printed(note), _COLUMNS) for note in self.footnotes)
        return "\n".join([*printed, *notes])

    def markdown(self) -> str:
        lines = [map(_markdown, line) for line in (self.header, *self.rows)]
        rows = [f"| {' | '.join(line)} |" for line in lines]
        rows.insert(1, "|" + " --- |" * len(self.header))
        return "\n".join([*rows, "", *(f"- {_markdown(note)}" for note in self.footnotes), ""])

    def latex(self) -> str:
        """A tabular that needs no package."""
        head, *body = (
            " & ".join(map(_latex_cell, line)) + r" \\" for line in (self.header, *self.rows)
        )
        begin = rf"\begin{{tabular}}{{{'l' * len(self.header)}}}"
        comments = [f"% {latex_text(note)}" for note in self.footnotes]
        rule = r"\hline"
        return "\n".join([*comments, begin, rule, head, rule, *body, rule, r"\end{tabular}", ""])


def _fitted_widths(lines: list[list[str]], label: int | None) -> list[int]:
    """The label's column gives way first, and then the widest that need not break a word."""
    columns = list(zip(*lines, strict=True))
    widths = [max(map(len, column)) for column in columns]
    excess = sum(widths) + len(_GAP) * (len(widths) - 1) - _COLUMNS
    if label is not None and excess > 0:
        narrowed = max(widths[label] - excess, len(lines[0][label]))
        excess -= widths[label] - narrowed
        widths[label] = narrowed
    longest_words = [max(map(len, " ".join(column).split(" "))) for column in columns]
    for _ in range(excess):
        may_wrap = [
            width > min(word, 20) for width, word in zip(widths, longest_words, strict=True)
        ]
        widest = max(range(len(widths)), key=lambda i: (may_wrap[i], widths[i]))
        widths[widest] = max(widths[widest] - 1, 1)
    return widths


def _aligned(cells: Sequence[str], widths: list[int]) -> str:
    return _GAP.join(map(str.ljust, cells, widths)).rstrip()


def _wrapped(cell: str, width: int) -> list[str]:
    return [cell] if len(cell) <= width else textwrap.wrap(cell, width, break_on_hyphens=False)


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_{}\[\]<>|$&~^])", r"\\\1", text)


def _latex_cell(text: str) -> str:
    escaped = latex_text(text)
    if isinstance(text, Scientific):
        return re.sub(r"(\d\.\d+)e(-?\d+)", r"$\1 \\cdot 10^{\2}$", escaped)
    return escaped
