"""What the legend lists: each curve, with the one look that it has in all panels."""

import warnings
from itertools import cycle, islice
from typing import NamedTuple

from matplotlib import rcParams, rcParamsDefault
from matplotlib.lines import Line2D

from mimo_gibbs.report.look import MOST_LOOKS, Look
from mimo_gibbs.report.view import View
from mimo_gibbs.support.errors import MimoGibbsWarning


class Name(NamedTuple):
    """What a curve is called. A user's choice may give the label alone, or with its ending."""

    label: str
    ending: str = ""  # tells apart the curves of one label, as ", pilots = 8" does


class Entries:
    def __init__(self, view: View) -> None:
        self._view = view
        self.curves: dict[str, Line2D] = {}
        self.keys: dict[str, Line2D] = {}  # what the special marks mean; listed last
        self.names: set[str] = set()  # all by which a user's choice could mean a curve
        self.foreign: set[str] = set()  # the labels of other people's curves
        self._looks: dict[str, Look] = {}
        self._colours_of_style: dict[str, str] = {}  # in place of each of ours
        self._next_colours = cycle(_colours_of_style())

    def text(self, name: Name) -> str:
        labels = self._view.labels
        return labels.get("".join(name), labels.get(name.label, name.label) + name.ending)

    def look(self, name: Name, usual: Look) -> Look:
        """The look that this curve got first, unlike all others, with the user's choices."""
        text = self.text(name)
        if text not in self._looks:
            self._looks[text] = usual.unlike(self._looks.values())
        look = self._in_style(self._looks[text])
        for each in dict.fromkeys([name.label, "".join(name), text]):
            self.names.add(each)
            look = look._replace(**self._view.looks.get(each, {}))  # type: ignore[arg-type]
        return look

    def _in_style(self, look: Look) -> Look:
        """A line of theory takes a colour of the style only to match a curve."""
        if look.marker and look.color not in self._colours_of_style:
            self._colours_of_style[look.color] = next(self._next_colours, look.color)
        look = look._replace(color=self._colours_of_style.get(look.color, look.color))
        return look.for_print() if self._view.is_ieee else look

    def listed(self) -> list[tuple[str, Line2D]]:
        if len(self.curves) > MOST_LOOKS:
            message = f"the legend names {MOST_LOOKS} of the {len(self.curves)} curves"
            warnings.warn(message, MimoGibbsWarning, stacklevel=1)
        return [*islice(self.curves.items(), MOST_LOOKS), *self.keys.items()]


def _colours_of_style() -> list[str]:
    """Those of the Matplotlib style in force, if it has any of its own."""
    cycler = rcParams["axes.prop_cycle"]
    is_default = cycler == rcParamsDefault["axes.prop_cycle"]
    return [] if is_default else list(cycler.by_key().get("color", []))
