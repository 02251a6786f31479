"""A table of text, for the terminal, Markdown and LaTeX."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from mimo_gibbs.support.console import as_printed

_COLUMNS = 80
_LATIN = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿčćšžłńřğş–—°"
_LATEX = {
    **{special: f"\\{special}" for special in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "*": "{*}",
    "α": r"$\alpha$",
    "−": "$-$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "√": r"$\surd$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "≫": r"$\gg$",
    "ᵀ": "$^T$",
    "²": "$^2$",
    "†": r"$\dagger$",
    "µ": r"$\mu$",
    "₁": "$_1$",
    "₀": "$_0$",
    "Ω": r"$\Omega$",
}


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


def cell(value: object, digits: int = 4) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    footnotes: Sequence[str] = ()

    def text(self) -> str:
        """Within 80 columns: the widest cells are wrapped."""
        lines = [list(map(as_printed, line)) for line in (self.header, *self.rows)]
        columns = list(zip(*lines, strict=True))
        widths = [max(map(len, column)) for column in columns]
        words = [
            max(len(word) for cell in column for word in cell.split(" ")) for column in columns
        ]
        while sum(widths) + 2 * (len(widths) - 1) > _COLUMNS and max(widths) > 1:
            widest = max(
                range(len(widths)), key=lambda i: (widths[i] > min(words[i], 20), widths[i])
            )
            widths[widest] -= 1
        aligned = [
            "  ".join(map(str.ljust, pieces, widths)).rstrip()
            for line in lines
            for pieces in zip_longest(*map(_wrapped, line, widths), fillvalue="")
        ]
        notes = (textwrap.fill(as_printed(note), _COLUMNS) for note in self.footnotes)
        return "\n".join([*aligned, *notes])

    def markdown(self) -> str:
        lines = [map(_markdown, line) for line in (self.header, *self.rows)]
        rows = [f"| {' | '.join(line)} |" for line in lines]
        rows.insert(1, "|" + " --- |" * len(self.header))
        return "\n".join([*rows, "", *(f"- {_markdown(note)}" for note in self.footnotes), ""])

    def latex(self) -> str:
        """A tabular that needs no package."""
        head, *body = (
            " & ".join(map(latex_text, line)) + r" \\" for line in (self.header, *self.rows)
        )
        begin = rf"\begin{{tabular}}{{{'l' * len(self.header)}}}"
        comments = [f"% {latex_text(note)}" for note in self.footnotes]
        rule = r"\hline"
        return "\n".join([*comments, begin, rule, head, rule, *body, rule, r"\end{tabular}", ""])


def _wrapped(cell: str, width: int) -> list[str]:
    return [cell] if len(cell) <= width else textwrap.wrap(cell, width, break_on_hyphens=False)


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_{}\[\]<>|$&~^])", r"\\\1", text)


def latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(character) or _spelt(character) for character in text)
    if isinstance(text, Scientific):
        return re.sub(r"(\d\.\d+)e(-?\d+)", r"$\1 \\cdot 10^{\2}$", escaped)
    return escaped


def _spelt(character: str) -> str:
    """pdfLaTeX knows the Latin letters. Greek ones become maths, and the rest their numbers."""
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    letter = name.rpartition(" ")[2].lower()
    if re.fullmatch("GREEK SMALL LETTER (?!OMICRON)[A-Z]+", name):
        return f"$\\{letter}$"
    if character in "ΓΔΘΛΞΠΣΦΨ":
        return f"$\\{letter.title()}$"
    is_known = character.isascii() or character in _LATIN
    return character if is_known else f"(U+{ord(character):04X})"
