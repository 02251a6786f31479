"""A table of text, for the terminal, Markdown and LaTeX."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from mimo_gibbs.support.console import as_printed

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
    "²": "$^2$",
    "Ω": r"$\Omega$",
}


class Scientific(str):
    """A cell of our own, whose 1.2e5 may be typeset as a power of ten."""


def scientific(value: float, digits: int = 2) -> str:
    """
    >>> scientific(9840.0)
    '9.8e3'
    """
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
        lines = [list(map(as_printed, line)) for line in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([*aligned, *self.footnotes])

    def markdown(self) -> str:
        lines = [map(_markdown, line) for line in (self.header, *self.rows)]
        rows = [f"| {' | '.join(line)} |" for line in lines]
        rows.insert(1, "|" + " --- |" * len(self.header))
        return "\n".join([*rows, "", *(f"- {_markdown(note)}" for note in self.footnotes), ""])

    def latex(self) -> str:
        """A tabular that needs no package."""
        head, *body = (" & ".join(map(_latex, line)) + r" \\" for line in (self.header, *self.rows))
        begin = rf"\begin{{tabular}}{{{'l' * len(self.header)}}}"
        comments = [f"% {_latex(note)}" for note in self.footnotes]
        rule = r"\hline"
        return "\n".join([*comments, begin, rule, head, rule, *body, rule, r"\end{tabular}", ""])


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_{}\[\]<>|$&~^])", r"\\\1", text)


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in text)
    if isinstance(text, Scientific):
        return re.sub(r"(\d\.\d+)e(-?\d+)", r"$\1 \\cdot 10^{\2}$", escaped)
    return escaped
