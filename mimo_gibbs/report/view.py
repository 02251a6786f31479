"""What a user can choose about a figure."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mimo_gibbs.config.schema import Settings, optional
from mimo_gibbs.config.values import SettingError, as_list, describe, number, text, whole, word
from mimo_gibbs.readers.curves.overlays import Overlay
from mimo_gibbs.report.chosen_looks import parse_looks

MAX_PANELS = 24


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


def _size(value: Any) -> tuple[float | None, ...]:
    is_width = not re.search("[,x×]", value) if isinstance(value, str) else len(as_list(value)) == 1
    width, height = (*as_list(value), None) if is_width else _two(value, "[,x×]")
    if width is None:
        raise ValueError("needs a width, in inches")
    inches = number(1, 50)
    return inches(width), None if height is None else inches(height)


def _panels(value: Any) -> tuple[int, ...]:
    items = re.split("[,xX×]", value) if isinstance(value, str) else as_list(value)
    if len(items) != 2:
        raise ValueError(f"expected rows and columns, as in 1x3, not {describe(value)}")
    rows, columns = map(whole(1, MAX_PANELS), items)
    if rows * columns > MAX_PANELS:
        raise ValueError(f"a figure may have {MAX_PANELS}, not {rows * columns}")
    return rows, columns


def _metrics(value: Any) -> tuple[str, ...]:
    items = value.split(",") if isinstance(value, str) else as_list(value)
    return tuple(text(item).lower() if item else "" for item in items)


def _axes(value: Any) -> tuple[Any, ...]:
    from matplotlib.axes import Axes  # it is slow to import

    given = () if value is None else tuple(np.ravel(np.array(value, dtype=object)))
    if not all(isinstance(each, Axes) and each.name == "rectilinear" for each in given):
        raise ValueError(f"expected Matplotlib's Axes, or a list of them, not {describe(value)}")
    return given


def _labels(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise ValueError("expected a mapping from each old label to its new one")
    return {text(old): text(new) for old, new in value.items()}


def _each(parse: Callable[[Any], Any]) -> BeforeValidator:
    return BeforeValidator(lambda value: tuple(map(parse, as_list(value))))


def _limits_of_panels(value: Any) -> tuple[Any, ...]:
    """A list of pairs has one for each panel."""
    has_pairs = any(map(_is_pair, as_list(value)))
    items = as_list(value) if has_pairs else [value]
    return tuple(None if item is None else _limits(item) for item in items)


def _is_pair(value: Any) -> bool:
    return bool(re.search("[,:]", value) if isinstance(value, str) else np.ndim(value))


Limits = Annotated[tuple[tuple[float | None, ...] | None, ...], BeforeValidator(_limits_of_panels)]
Texts = Annotated[tuple[str | None, ...], _each(lambda given: given)]
FOR_EACH_PANEL = ("xlim", "ylim", "title", "xlabel", "ylabel")  # one for all, or one for each


_CORNERS = [f"{height} {side}" for height in ("upper", "lower") for side in ("left", "right")]
LEGEND_PLACES = ("below", "best", *_CORNERS, "none")


class View(Settings):
    metric: Annotated[tuple[str, ...], BeforeValidator(_metrics)] = ()  # an empty one is the run's
    x: Annotated[str | None, optional(word("x axis", ["time", "macs"]))] = None
    curves: Annotated[tuple[str, ...], _each(text)] = ()
    labels: Annotated[dict[str, str], BeforeValidator(_labels)] = Field(default_factory=dict)
    looks: Annotated[dict[str, dict[str, str]], BeforeValidator(parse_looks)] = Field(
        default_factory=dict
    )
    panels: Annotated[tuple[int, ...] | None, optional(_panels)] = None
    ax: Annotated[tuple[Any, ...], BeforeValidator(_axes)] = ()
    xlim: Limits = (None,)
    ylim: Limits = (None,)
    title: Texts = (None,)
    xlabel: Texts = (None,)
    ylabel: Texts = (None,)
    legend: Annotated[str | None, optional(word("place of the legend", LEGEND_PLACES))] = None
    math: bool = False  # whether $...$ in a user's text is set as mathematics
    size: Annotated[tuple[Any, ...] | None, optional(_size)] = None
    bands: bool = True
    style: Any = None
    overlay: Annotated[tuple[Overlay, ...], _each(Overlay.parse)] = ()
    ml_bound: bool | None = None  # by default, for `ver` where no detector is exact

    @model_validator(mode="after")
    def _leaves_the_users_figure_alone(self) -> Self:
        of_figure = {"panels": self.panels, "size": self.size, "legend": self.legend == "below"}
        for key, is_given in of_figure.items():
            if self.ax and is_given:
                raise SettingError(
                    "this would change your figure, and 'ax' is drawn into alone", key
                )
        return self

    def in_panel(self, key: str, position: int) -> Any:
        """A choice of `FOR_EACH_PANEL`, or None where the figure keeps its own."""
        choices = getattr(self, key)
        return choices[position if len(choices) > 1 else 0]

    @property
    def has_grid(self) -> bool:
        """Whether each result gets panels of its own."""
        return bool(self.panels) or len(self.ax) > 1

    @property
    def styles(self) -> list[Any]:
        if self.style is None:
            return []
        return list(self.style) if isinstance(self.style, list | tuple) else [self.style]

    @property
    def is_ieee(self) -> bool:
        return any(style == "ieee" for style in self.styles)
