"""Matplotlib's mathematics as LaTeX's, which is stricter and has fewer commands."""

import re
from collections.abc import Iterable, Iterator

from mimo_gibbs.report.latex import latex_text
from mimo_gibbs.report.latex_commands import BUILT_IN, STAND_INS, SYMBOLS

_FORMULA = re.compile(r"(?<!\\)\$((?:\\.|[^$\\])+)\$")
_COMMAND = re.compile(r"\\([A-Za-z]+)")
_TOKEN = re.compile(r"\\text\s*\{[^{}]*\}|\\hspace\s*\{[^{}]*\}|\\[A-Za-z]+|\\.|.")
_RESPELT = {
    r"\mathdefault": "",
    "&": r"\&",
    r"\"": r"\ddot ",
    r"\`": r"\grave ",
    r"\'": r"\acute ",
    r"\~": r"\tilde ",
    r"\.": r"\dot ",
    r"\^": r"\hat ",
}
_ACCENT = r"\\(?:wide)?(?:hat|bar|tilde|d?dot|vec|check|breve|acute|grave|mathring)"
_INDEX = r"\s*(?:\{[^{}]*\}|\\[A-Za-z]+|[^{\\])\s*"
# What Matplotlib accepts, and LaTeX may not.
_LOOSE = (
    r"[_^]\s*(?:'|\\(?!math(?!ring)|frac|text)[A-Za-z]+)",  # a whole command as an index
    rf"(?:{_ACCENT}|\\over(?:left|right)arrow)\s*(?:'|\\[A-Za-z]+)",  # or under an accent
    rf"\^{_INDEX}(?:_{_INDEX})?'",  # a prime after a power
    r"\\math(?:bb|frak)\{[A-Za-z\d ]*[^A-Za-z\d }]",  # more than letters in these fonts
)
_BRACES_IN_TEXT = re.compile(r"\\text\s*\{[^{}]*\{")


def pieces(text: str) -> list[str]:
    """Text and formulas in turn. As in Matplotlib, an odd number of $ starts no formula."""
    is_math = len(re.findall(r"(?<!\\)\$", text)) % 2 == 0
    parts = _FORMULA.split(text) if is_math else [text]
    parts[::2] = [part.replace(r"\$", "$") for part in parts[::2]]
    return parts


def latex_math(formula: str) -> str:
    tokens = _TOKEN.findall(formula)
    source = []
    for before, token in zip(["", *tokens], tokens, strict=False):
        is_index = before in ("_", "^") and token[1:] in SYMBOLS
        source.append(f"{{{token}}}" if is_index else _spelt(token))
    return "".join(source)


def _spelt(token: str) -> str:
    command, _, argument = token.removesuffix("}").partition("{")
    if command.strip() == r"\text":
        return rf"\text{{{latex_text(argument)}}}"
    if command.strip() == r"\hspace":
        return rf"\hspace{{{argument}em}}"
    if token.isascii():
        return _RESPELT.get(token, token)
    spelt = latex_text(token)
    is_symbol = re.fullmatch(r"\$[^$]+\$", spelt)
    return f"{{{spelt[1:-1]}}}" if is_symbol else rf"\text{{{spelt}}}"


def _commands(formulas: Iterable[str]) -> list[str]:
    """Definitions of the commands that LaTeX lacks without a package.

    Text in a formula has only LaTeX's own.
    """
    tokens = (token for formula in formulas for token in _TOKEN.findall(formula))
    found = filter(None, (_COMMAND.match(_spelt(token).lstrip("{")) for token in tokens))
    return sorted({command[1] for command in found} - BUILT_IN)


def stand_ins(formulas: Iterable[str]) -> list[str]:
    """Definitions that hold only where the document has none of its own."""
    names = [name for name in _commands(formulas) if name in STAND_INS]
    return [rf"\providecommand{{\{name}}}{STAND_INS[name]}" for name in names]


def foreign_commands(formulas: Iterable[str]) -> list[str]:
    """The commands that neither LaTeX nor a stand-in defines."""
    return [f"\\{name}" for name in _commands(formulas) if name not in STAND_INS]


def doubts(formulas: Iterable[str]) -> Iterator[str]:
    """Why LaTeX may refuse these formulas."""
    for formula in formulas:
        if foreign := foreign_commands([formula]):
            yield (
                f"${formula}$: LaTeX by itself cannot set {', '.join(foreign)} as Matplotlib does. "
                "The .tex file compiles alone only if amsmath or amssymb can, and through \\input "
                "only if your document loads a package that can"
            )
        loose = re.findall("|".join(_LOOSE), latex_math(formula)) + _BRACES_IN_TEXT.findall(formula)
        if loose := [each for each in loose if each.rpartition("\\")[2] not in SYMBOLS]:
            yield (
                f"${formula}$: the .tex file may not compile, since LaTeX is stricter than "
                f"Matplotlib at {loose[0]}; put each argument in braces, and keep it simple"
            )
