"""The look of a curve, and what it takes for two to be told apart."""

from collections.abc import Collection, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_hex, to_rgb

DASHES = ("-", "--", ":", "-.")
# Of Okabe and Ito, and of Paul Tol.
VALUE_COLOURS = ("#332288", "#0072B2", "#009E73", "#999933", "#E69F00", "#D55E00", "#882255")
COLOURS = (*VALUE_COLOURS, "#56B4E9", "#8C510A", "#CC79A7", "#888888")
MOST_LOOKS = 40  # that a reader can tell apart, and that a legend names

_MARKERS = "s^Do>x*P<+1"  # the downward triangle is kept for points without a rate
_SAME_WHEN_SMALL = {"p": "o", "h": "o", "d": "D", "X": "P", "2": "1"}
_SAME_WHEN_SMALL |= dict.fromkeys(["#44AA99", "#117733"], "#009E73") | {"#AA4499": "#882255"}
_LIGHTEST_IN_PRINT = 0.42


class Look(NamedTuple):
    color: str
    marker: str
    linestyle: str = "-"
    zorder: float = 2

    def for_print(self) -> "Look":
        """This look, dark enough to be seen in greyscale."""
        colour = np.array(to_rgb(self.color))
        lightness = colour @ [0.299, 0.587, 0.114]
        return self._replace(color=to_hex(tuple(colour / max(lightness / _LIGHTEST_IN_PRINT, 1))))

    def unlike(self, others: Collection["Look"]) -> "Look":
        """This look, changed until it differs from each other in two of colour, marker and line.

        One of the two then shows in greyscale. A line without markers need differ in only one.
        """
        if len(others) >= MOST_LOOKS:
            return self
        for needed in (2, 1) if self.marker else (1,):
            for look in self._variants(others):
                if all(look._differences(other) >= needed for other in others):
                    return look
        return self

    def _variants(self, others: Collection["Look"]) -> Iterator["Look"]:
        """The marker changes first, since the colour and the line may stand for something."""
        used = {_as_seen(other.marker) for other in others}
        markers = sorted(_MARKERS, key=used.__contains__) if self.marker else []
        choices = [self.color, *COLOURS], [self.linestyle, *DASHES], [self.marker, *markers]
        for colour, dash, marker in product(*choices):
            yield Look(colour, marker, dash, self.zorder)

    def _differences(self, other: "Look") -> int:
        pairs = zip(self[:3], other[:3], strict=True)
        return sum(_as_seen(mine) != _as_seen(theirs) for mine, theirs in pairs)


def is_new_colour(colour: str, others: Collection[Look]) -> bool:
    return all(_as_seen(colour) != _as_seen(other.color) for other in others)


def _as_seen(feature: str) -> str:
    return _SAME_WHEN_SMALL.get(feature, feature)
