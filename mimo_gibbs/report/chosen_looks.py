"""The colours, markers and lines that a user may give a curve: those that every format can draw."""

from collections.abc import Callable, Mapping
from typing import Any

from mimo_gibbs.config.values import describe, text, word

MARKERS = tuple("osDd^v<>x+*PXph12.")
_LINES = {"solid": "-", "dashed": "--", "dotted": ":", "dashdot": "-."}


def parse_looks(given: Any) -> dict[str, dict[str, str]]:
    """Raises `ValueError`."""
    if not isinstance(given, Mapping) or not all(isinstance(v, Mapping) for v in given.values()):
        raise ValueError('expected a mapping for each curve, as in {"ML": {"color": "k"}}')
    return {text(name): _look(name, choices) for name, choices in given.items()}


def _look(name: str, choices: Mapping[Any, Any]) -> dict[str, str]:
    try:
        stated = {_key(key): value for key, value in choices.items()}
        look = {key: _PARSERS[key](value) for key, value in stated.items()}
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if look.get("marker") == look.get("linestyle") == "None":
        raise ValueError(f"{name}: without a marker and a line it would not show")
    return look


def _colour(value: Any) -> str:
    from matplotlib.colors import is_color_like, to_hex  # it is slow to import

    if not is_color_like(value) or _is_none(value):
        raise ValueError(f"expected a color such as k, tab:red or #0072B2, not {describe(value)}")
    return value if isinstance(value, str) else to_hex(value)


def _marker(value: Any) -> str:
    if _is_none(value):
        return "None"
    if value not in MARKERS:
        raise ValueError(f"expected a marker among {' '.join(MARKERS)} none, not {describe(value)}")
    return str(value)


def _line(value: Any) -> str:
    if _is_none(value):
        return "None"
    if value not in [*_LINES, *_LINES.values()]:
        known = " ".join(_LINES.values())
        raise ValueError(f"expected a linestyle among {known} none, not {describe(value)}")
    return _LINES.get(value, str(value))


def _is_none(value: Any) -> bool:
    return str(value).lower() in ("", "none")


_PARSERS: dict[str, Callable[[Any], str]] = {
    "color": _colour,
    "marker": _marker,
    "linestyle": _line,
}
_key = word("key", _PARSERS, colour="color", ls="linestyle")
