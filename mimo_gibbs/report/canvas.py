"""What an experiment draws on: some panels of a page, and the kinds of line and mark."""

import math
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from mimo_gibbs.readers.curves.layouts import Wanted
from mimo_gibbs.readers.curves.overlays import ReadCurve, read_overlays
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.look import Look
from mimo_gibbs.report.page import Page
from mimo_gibbs.report.result import Row, ebn0_convention, is_of_real_system
from mimo_gibbs.support.arrays import Floats

_MOST_MARKERS = 20
_EDGE = 0.02  # the height at which a logarithmic panel shows a 0, as a share of its own
_SIDESTEP_INCHES = 0.04


def column(rows: Sequence[Row], name: str) -> Floats:
    """One column as floats. Empty or absent cells become NaN, which is not drawn."""
    return np.array([row.get(name) for row in rows], dtype=float)


def log_x(axes: Axes) -> None:
    axes.set_xscale("log")


def log_y(axes: Axes, ceiling: float = math.inf) -> None:
    if not (axes.dataLim.y1 > 0 or axes.get_yscale() == "log"):  # nothing is drawn
        axes.set_ylim(0.1, 1, auto=None)
        axes.update_datalim([(0, 0.1), (0, 1)], updatex=False)
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, high / 2), min(high, ceiling), auto=None)


class Canvas:
    """One result's share of a page."""

    def __init__(self, page: Page, metric: str, looks: Mapping[str, Look]) -> None:
        self.view = page.view
        self.metric = metric  # on the vertical axis, where the result leaves a choice
        self.looks = looks  # the usual one of each label on the page
        self.rows: list[Row] = []  # of the detectors' curves so far
        self._page = page
        self._entries = page.entries
        self._overlaid: list[ReadCurve] | None = None
        self._lowest: dict[Axes, float] = {}  # of the curves
        self._zeros: Counter[tuple[Axes, float]] = Counter()  # at each place

    def add_panels(self, count: int, columns: int = 2) -> list[Axes]:
        """They are fewer than `count` if that is above `MAX_PANELS`."""
        return self._page.add_panels(count, columns)

    def text(self, name: Name) -> str:
        """What the legend calls this curve."""
        return self._entries.text(name)

    def overlaid(self, x_column: str, is_swept: bool) -> list[ReadCurve]:
        """The curves in the view's files. How they were read is printed once."""
        if not self.view.overlay:
            return []
        if self._overlaid is None:
            is_real = any(map(is_of_real_system, self.rows))
            wanted = Wanted(x_column, self.metric, is_real, is_swept)
            self._overlaid = read_overlays(self.view.overlay, wanted)
            for curve in self._overlaid:
                print(curve.origin, file=sys.stderr)
            if x_column == "ebn0_db":
                print(f"Their x is taken as {ebn0_convention(self.rows)}", file=sys.stderr)
        return self._overlaid

    def foreign_name(self, label: str) -> Name:
        """A name for someone else's curve, which may have the label of one of ours."""
        if label in self._entries.names - self._entries.foreign:
            label += " (overlay)"
        self._entries.foreign.add(label)
        return Name(label)

    def curve(
        self,
        axes: Axes,
        name: Name,
        look: Look,
        x: Floats,
        y: Floats,
        interval: tuple[Floats, Floats] | None = None,
    ) -> Look:
        """Returns the look that the curve really got, which is the one for its marks."""
        look = self._entries.look(name, look)
        has_bars = len(x) <= _MOST_MARKERS
        every = None if has_bars else 0.12
        (line,) = axes.plot(x, y, **look._asdict(), markevery=every, markerfacecolor="none")
        self._list(self._entries.curves, self.text(name), line)
        if interval is not None and self.view.bands:
            if has_bars:
                axes.vlines(x, *interval, color=look.color, linewidth=0.7)
            if not (has_bars and self.view.is_ieee):  # pale bands print badly
                axes.fill_between(x, *interval, color=look.color, alpha=0.15, linewidth=0)
        return look

    def guide(self, axes: Axes, name: Name, look: Look, x: Floats, y: Floats) -> None:
        """A thin line, which widens the axes only where it stays near the curves."""
        look = self._entries.look(name, look)
        line = Line2D(x, np.where(y > 0, y, np.nan), linewidth=0.55, **look._asdict())
        axes.add_artist(line)
        lowest = self._lowest.setdefault(axes, axes.dataLim.minposy)
        axes.update_datalim(np.column_stack([x, y])[y > lowest / 10])
        self._list(self._entries.keys, self.text(name), line)

    def mark(self, axes: Axes, meaning: str, x: Floats, y: Floats, **style: Any) -> None:
        """Single out some points, and say why in the legend."""
        if len(x):
            (marks,) = axes.plot(x, y, linestyle="none", zorder=4, **style)
            self._explain(marks, meaning, style)

    def mark_on_edge(
        self, axes: Axes, meaning: str, x: Floats, inches_aside: float = 0, **style: Any
    ) -> None:
        """Single out points at 0 on a logarithmic axis, which show only with the intervals."""
        if len(x) and self.view.bands:
            marks = Line2D(x, np.full(len(x), _EDGE), linestyle="none", zorder=4, **style)
            marks.set_transform(axes.get_xaxis_transform() + self._shift(inches_aside))
            axes.add_artist(marks)
            self._explain(marks, meaning, style)

    def _explain(self, marks: Line2D, meaning: str, style: dict[str, Any]) -> None:
        """Their key is grey if they have many colours."""
        if meaning not in self._entries.keys:
            self._label(marks, meaning)
        key = self._entries.keys.setdefault(meaning, Line2D([], [], linestyle="none", **style))
        if key.get_color() != style["color"]:
            key.set_color("0.3")

    def zeros(self, axes: Axes, meaning: str, look: Look, x: Floats, highs: Floats) -> None:
        """Rates of 0: a triangle on the lower edge, with a bar up to each new upper limit.

        A mark at that limit could stand above the curve's last point, and be taken for a rise.
        """
        if not (len(x) and self.view.bands):
            return
        tops = np.column_stack([x, highs])
        axes.update_datalim(tops)
        axes.autoscale_view()
        if len(tops) > _MOST_MARKERS:
            tops = tops[np.linspace(0, len(tops) - 1, 5).astype(int)]
        aside = self._sidestep(axes, x)
        new = tops[np.diff(tops[:, 1], prepend=0) != 0]
        bars = LineCollection([[(top[0], 1e-300), top] for top in new], color=look.color)
        bars.set(linewidth=0.5, transform=axes.transData + self._shift(aside))
        axes.add_collection(bars, autolim=False)
        triangle = {"marker": "v", "markersize": 1.3 * rcParams["lines.markersize"]}
        self.mark_on_edge(axes, meaning, tops[:, 0], aside, color=look.color, **triangle)

    def _sidestep(self, axes: Axes, x: Floats) -> float:
        """Curves that are 0 at the same place step to the right and the left in turn."""
        places = [(axes, place) for place in x]
        earlier = max(self._zeros[place] for place in places)
        for place in places:
            self._zeros[place] = earlier + 1
        return _SIDESTEP_INCHES * ((earlier + 1) // 2) * (1 if earlier % 2 else -1)

    def _shift(self, inches: float) -> ScaledTranslation:
        return ScaledTranslation(inches, 0, self._page.figure.dpi_scale_trans)

    def annotate(self, axes: Axes, meaning: str, x: Floats, y: Floats, sign: str) -> None:
        """Write a sign beside some points, and say in the legend what it means."""
        size = "medium" if self.view.is_ieee else "small"
        for place in zip(x, y, strict=True):
            axes.text(*place, sign, verticalalignment="bottom", fontsize=size)
            self._entries.keys.setdefault(meaning, Line2D([], [], linestyle="none"))

    def vertical(self, axes: Axes, meaning: str, x: float, **style: Any) -> None:
        style.setdefault("color", "0.35")
        self._list(self._entries.keys, meaning, axes.axvline(x, linewidth=0.8, **style))

    def _list(self, entries: dict[str, Line2D], text: str, line: Line2D) -> None:
        entries.setdefault(text, line)
        self._label(line, text)

    def _label(self, line: Line2D, text: str) -> None:
        """For a user who makes a legend of their own."""
        line.set_label(text if self.view.math else text.replace("$", r"\$"))


def around(marker: str, color: str) -> dict[str, Any]:
    """The style of a mark that encloses a curve's own marker."""
    size = 2.2 * rcParams["lines.markersize"]
    return {"marker": marker, "color": color, "markersize": size, "markerfacecolor": "none"}
