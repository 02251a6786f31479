"""What a user can choose about a figure."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from mimo_gibbs.config.schema import Settings, optional
from mimo_gibbs.config.values import as_list, describe, number, text, word
from mimo_gibbs.readers.curves.overlays import Overlay


def _two(value: Any, separators: str) -> list[Any]:
    items = re.split(separators, value.strip("[]() ")) if isinstance(value, str) else as_list(value)
    if len(items) != 2:
        raise ValueError(f"expected two numbers, as in 4,12, not {describe(value)}")
    return [None if item in (None, "") else item for item in items]


def _limits(value: Any) -> tuple[float | None, ...]:
    parse = number(-1e300, 1e300)
    low, high = (None if item is None else parse(item) for item in _two(value, "[,:]"))
    if low == high:
        raise ValueError("the two limits must differ")
    return low, high


def _size(value: Any) -> tuple[float, ...]:
    items = _two(value, "[,x×]")
    if None in items:
        raise ValueError("needs both a width and a height, in inches")
    return tuple(map(number(1, 50), items))


def _labels(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise ValueError("expected a mapping from each old label to its new one")
    return {text(old): text(new) for old, new in value.items()}


def _each(parse: Callable[[Any], Any]) -> BeforeValidator:
    return BeforeValidator(lambda value: tuple(map(parse, as_list(value))))


Limits = Annotated[tuple[float | None, ...] | None, optional(_limits)]


_CORNERS = [f"{height} {side}" for height in ("upper", "lower") for side in ("left", "right")]
LEGEND_PLACES = ("below", "best", *_CORNERS, "none")


class View(Settings):
    metric: Annotated[str | None, optional(lambda value: text(value).lower())] = None
    x: Annotated[str | None, optional(word("x axis", ["time", "macs"]))] = None
    curves: Annotated[tuple[str, ...], _each(text)] = ()
    labels: Annotated[dict[str, str], BeforeValidator(_labels)] = Field(default_factory=dict)
    xlim: Limits = None
    ylim: Limits = None
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    legend: Annotated[str | None, optional(word("place of the legend", LEGEND_PLACES))] = None
    math: bool = False  # whether $...$ in a user's text is set as mathematics
    size: Annotated[tuple[float, ...] | None, optional(_size)] = None
    bands: bool = True
    style: Any = None
    overlay: Annotated[tuple[Overlay, ...], _each(Overlay.parse)] = ()
    ml_bound: bool | None = None  # by default, for `ver` where no detector is exact

    @property
    def styles(self) -> list[Any]:
        if self.style is None:
            return []
        return list(self.style) if isinstance(self.style, list | tuple) else [self.style]

    @property
    def is_ieee(self) -> bool:
        return any(style == "ieee" for style in self.styles)
