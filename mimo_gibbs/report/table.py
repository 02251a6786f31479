"""A table of text, for the terminal, Markdown and LaTeX."""

import math
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest

from mimo_gibbs.report.latex import latex_text
from mimo_gibbs.support.console import as_printed

_COLUMNS = 80
_GAP = "  "
_LABELS = ("detector", "label", "Method")  # the headers of columns whose cells are never broken
_MOST_DIGITS = 6  # which the ends of an interval are stored with
_RULES = ("toprule", "midrule", "bottomrule")
_POWER = r"-?[\d.]+e[-+]?\d+"
_MATHEMATICS = re.compile(
    rf"(?P<value>{_POWER}) \((?P<low>{_POWER}|0) to (?P<high>{_POWER}|0)\)"
    rf"|(?P<number>{_POWER}|-\d[\d.]*)"
)


class Scientific(str):
    """A cell of our own numbers, whose powers of ten and minus signs may be typeset."""


def scientific(value: float, digits: int = 2) -> Scientific:
    """
    >>> scientific(9840.0)
    '9.8e3'
    """
    if not value:
        return Scientific("0")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return Scientific(f"{mantissa}e{int(exponent)}")


def interval(low: float, high: float) -> Scientific:
    """An interval as text, with enough digits to show its width.

    >>> interval(0.1204, 0.1238), interval(3e-4, 8e-4)
    ('1.204e-1 to 1.238e-1', '3.0e-4 to 8.0e-4')
    """
    digits = digits_for(max(abs(low), abs(high)), low, high)
    return Scientific(f"{scientific(low, digits)} to {scientific(high, digits)}")


def estimate(value: float, low: float, high: float) -> Scientific:
    """A value and its interval, each with the digits that show the interval's width.

    >>> estimate(0.0098432, 0.008713, 0.011149), estimate(2e-3, 5.6e-5, 0.0537)
    ('9.8e-3 (8.7e-3 to 1.11e-2)', '2.0e-3 (5.6e-5 to 5.4e-2)')
    """
    parts = (scientific(part, digits_for(part, low, high)) for part in (value, low, high))
    return Scientific("{} ({} to {})".format(*parts))


def digits_for(value: float, low: float, high: float) -> int:
    """The significant digits of a value whose interval spans at least five units of the last."""
    digits = 2
    while digits < _MOST_DIGITS and 0 < high - low < 5 * 10.0 ** (_exponent(value) - digits + 1):
        digits += 1
    return digits


def decimals_for(low: float, high: float, least: int) -> int:
    """How many it takes for the two ends of an interval to differ."""
    return next((n for n in range(least, 7) if not 0 < high - low < 2 * 10.0**-n), 7)


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def cell(value: object, digits: int = 4) -> str:
    if isinstance(value, float):
        return Scientific(f"{value:.{digits}g}")
    if isinstance(value, int):
        return Scientific(f"{value:,}")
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
    rules: Sequence[int] = ()  # the rows above which LaTeX draws a line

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
        """A tabular with the rules of booktabs, or plain ones without it. Notes are comments."""
        columns = "".join(
            _alignment([row[i] for row in self.rows]) for i in range(len(self.header))
        )
        lines = [f"% {latex_text(_on_one_line(note))}" for note in self.footnotes]
        lines += [rf"\providecommand{{\{rule}}}{{\hline}}%" for rule in _RULES]
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", _latex_row(self.header)]
        for position, row in enumerate(self.rows):
            if position == 0 or position in self.rules:
                lines.append(r"\midrule")
            lines.append(_latex_row(row))
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


FORMATS: dict[str, Callable[[Table], str]] = {".tex": Table.latex, ".md": Table.markdown}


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


def _on_one_line(text: str) -> str:
    return " ".join(text.split())


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_{}\[\]<>|$&~^])", r"\\\1", _on_one_line(text))


def _alignment(column: Sequence[str]) -> str:
    """Plain numbers go to the right, so that their last digits line up."""
    return "r" if all(re.fullmatch(r"-?[\d.,]*", text) for text in column) else "l"


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(map(_latex_cell, cells)) + r" \\"


def _latex_cell(text: str) -> str:
    if text == "-":
        return "--"
    escaped = latex_text(_on_one_line(text))
    return _MATHEMATICS.sub(_typeset, escaped) if isinstance(text, Scientific) else escaped


def _typeset(found: re.Match[str]) -> str:
    """A value shares its power of ten with the ends of its interval, which saves much room."""
    mantissa, _, exponent = (found["value"] or found["number"]).partition("e")
    shift = int(exponent or 0)
    if found["value"]:
        low, high = (Decimal(found[end]).scaleb(-shift) for end in ("low", "high"))
        mantissa += rf"\,({low:f}\mbox{{ to }}{high:f})"
    power = rf"{{\cdot}}10^{{{shift}}}" if shift else ""
    return f"${mantissa}{power}$"
