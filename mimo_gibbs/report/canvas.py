"""A figure of one or more panels, with one legend below them."""

import io
import math
import re
import sys
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mimo_gibbs.readers.curves.layouts import Wanted
from mimo_gibbs.readers.curves.overlays import ReadCurve, read_overlays
from mimo_gibbs.report.legend import add_legend, set_users_text
from mimo_gibbs.report.result import Row, ebn0_convention, is_of_real_system
from mimo_gibbs.report.style import COLUMN_INCHES, Look
from mimo_gibbs.report.view import View
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning

MAX_PANELS = 24
_MAX_LEGEND_ENTRIES = 40
_MOST_MARKERS = 20
_TITLE_CHARACTERS = 50
_PANEL_INCHES = 2.4


def column(rows: Sequence[Row], name: str) -> Floats:
    """One column as floats. Empty or absent cells become NaN, which is not drawn."""
    return np.array([row.get(name) for row in rows], dtype=float)


def folded(title: str) -> str:
    """A title on as many lines as one panel needs, broken after commas."""
    lines = [""]
    for part in re.split(r"(?<=, )(?!\d+\))", title):
        if lines[-1] and len(lines[-1] + part) > _TITLE_CHARACTERS:
            lines.append("")
        lines[-1] += part
    return "\n".join(map(str.strip, lines))


def log_x(axes: Axes) -> None:
    axes.set_xscale("log")


def log_y(axes: Axes, ceiling: float = math.inf) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, high / 2), min(high, ceiling))


def _label_plainly(axis: Axis, widest: float) -> None:
    """A logarithmic axis too short for powers of ten is labelled 1, 2, 5, 10 and so on."""
    low, high = sorted(axis.get_view_interval())
    if high / low < widest and (high < 1e4 or high / low < 12):  # long numbers would collide
        steps = (1, 2, 5) if high / low > 12 else (1, 1.5, 2, 3, 4, 6, 8)
        axis.set_major_locator(ticker.LogLocator(subs=steps))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())


class StyledFigure(Figure):
    """A figure that is saved with the fonts of its own style, and that a notebook shows."""

    def __init__(self, size: Any) -> None:
        super().__init__(size, layout="constrained")
        self._saving: dict[Any, Any] = dict(rcParams.find_all(r"fonttype|^mathtext|savefig.dpi"))

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(self._saving):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()


class Canvas:
    def __init__(self, panels: int, view: View, columns: int = 2) -> None:
        """`panels` is cut to `MAX_PANELS`; the data files hold the rest."""
        shown = min(panels, MAX_PANELS)
        columns = 1 if view.is_ieee else min(shown, columns)
        rows = math.ceil(shown / columns)
        width = COLUMN_INCHES * (1 if columns == 1 else max(2.05, columns * 0.68))
        self.view = view
        self._figure = StyledFigure(view.size or (width, rows * _PANEL_INCHES + 0.2))
        self.panels = [self._figure.add_subplot(rows, columns, i + 1) for i in range(shown)]
        if shown < panels:
            self._figure.suptitle(f"The first {shown} of {panels} panels")
        self.rows: list[Row] = []  # of the curves of rates so far
        self._legend: dict[str, Any] = {}
        self._keys: dict[str, Any] = {}  # what the special marks mean; listed last
        self._overlaid: list[ReadCurve] | None = None
        self._lowest: dict[Axes, float] = {}  # of the curves

    def overlaid(self, x_column: str, is_swept: bool) -> list[ReadCurve]:
        """The curves in the view's files. How they were read is printed once."""
        if not self.view.overlay:
            return []
        if self._overlaid is None:
            is_real = any(map(is_of_real_system, self.rows))
            wanted = Wanted(x_column, str(self.view.metric), is_real, is_swept)
            self._overlaid = read_overlays(self.view.overlay, wanted)
            for curve in self._overlaid:
                print(curve.origin, file=sys.stderr)
            if x_column == "ebn0_db":
                print(f"Their x is taken as {ebn0_convention(self.rows)}", file=sys.stderr)
        return self._overlaid

    def curve(
        self,
        axes: Axes,
        label: str,
        look: Look,
        x: Floats,
        y: Floats,
        interval: tuple[Floats, Floats] | None = None,
    ) -> None:
        look = look.for_print() if self.view.is_ieee else look
        every = None if len(x) <= _MOST_MARKERS else 0.12
        line = axes.plot(x, y, **look._asdict(), markevery=every, markerfacecolor="none")[0]
        is_renamed = label in self.view.labels.values()
        self._legend.setdefault(label if is_renamed else self.renamed(label), line)
        if interval is not None and self.view.bands:
            has_bars = len(x) <= _MOST_MARKERS
            if has_bars:
                axes.vlines(x, *interval, color=look.color, linewidth=0.7)
            if not (has_bars and self.view.is_ieee):  # pale bands print badly
                axes.fill_between(x, *interval, color=look.color, alpha=0.15, linewidth=0)

    def guide(self, axes: Axes, meaning: str, look: Look, x: Floats, y: Floats) -> None:
        """A thin line, which widens the axes only where it stays near the curves."""
        style: dict[str, Any] = {"color": look.color, "linestyle": look.linestyle}
        line = Line2D(x, np.where(y > 0, y, np.nan), linewidth=0.55, **style)
        axes.add_artist(line)
        lowest = self._lowest.setdefault(axes, axes.dataLim.minposy)
        axes.update_datalim(np.column_stack([x, y])[y > lowest / 10])
        self._keys.setdefault(meaning, line)

    def unused_label(self, label: str, look: Look) -> str:
        """A label for someone else's curve, which may have the name of one of ours."""
        line = self._legend.get(label)
        return f"{label} (overlay)" if line and line.get_color() != look.color else label

    def mark(self, axes: Axes, meaning: str, x: Floats, y: Floats, **style: Any) -> None:
        """Single out some points, and say why in the legend: in grey if they have many colours."""
        if len(x):
            axes.plot(x, y, linestyle="none", zorder=4, **style)
            key = self._keys.setdefault(meaning, Line2D([], [], linestyle="none", **style))
            if key.get_color() != style["color"]:
                key.set_color("0.3")

    def annotate(self, axes: Axes, meaning: str, x: Floats, y: Floats, sign: str) -> None:
        """Write a sign beside some points, and say in the legend what it means."""
        size = "medium" if self.view.is_ieee else "small"
        for place in zip(x, y, strict=True):
            axes.text(*place, sign, verticalalignment="bottom", fontsize=size)
            self._keys.setdefault(meaning, Line2D([], [], linestyle="none"))

    def mark_rootless(self, axes: Axes, x: Floats, y: Floats) -> None:
        square = {"marker": "s", "markersize": 7.5, "markerfacecolor": "none", "color": "0.3"}
        self.mark(axes, "no root: α = √2", x, y, **square)

    def vertical(self, axes: Axes, meaning: str, x: float, **style: Any) -> None:
        style.setdefault("color", "0.35")
        self._keys[meaning] = axes.axvline(x, linewidth=0.8, **style)

    def finish(self) -> Figure:
        for axes in self.panels:
            _set_limits(axes, self.view)
        self._set_texts()
        if len(self._legend) > _MAX_LEGEND_ENTRIES:
            message = f"the legend names {_MAX_LEGEND_ENTRIES} of the {len(self._legend)} curves"
            warnings.warn(message, MimoGibbsWarning, stacklevel=1)
        entries = dict(islice(self._legend.items(), _MAX_LEGEND_ENTRIES)) | self._keys
        legend_inches = add_legend(self._figure, entries, self.view)
        if not self.view.size:
            self._figure.set_figheight(self._figure.get_figheight() + legend_inches)
        return self._figure

    def _set_texts(self) -> None:
        view = self.view
        for axes in self.panels:
            for text, content in ((axes.xaxis.label, view.xlabel), (axes.yaxis.label, view.ylabel)):
                if content is not None:
                    set_users_text(text, content, view)
        if len(self.panels) > 1:
            if view.title:
                set_users_text(self._figure.suptitle(""), view.title, view)
        elif view.title is not None or view.is_ieee:  # in a paper, the caption says it
            set_users_text(self.panels[0].title, view.title or "", view)

    def renamed(self, label: str) -> str:
        return self.view.labels.get(label, label)


def _set_limits(axes: Axes, view: View) -> None:
    for name, axis, limits in (("xlim", axes.xaxis, view.xlim), ("ylim", axes.yaxis, view.ylim)):
        scale = axis.get_scale()
        if limits and scale == "log" and any(end is not None and end <= 0 for end in limits):
            raise InputError(f"{name}: this axis is logarithmic, so its limits must be above 0")
        if limits:
            axes.set(**{name: limits})
        if scale == "log":
            _label_plainly(axis, widest=2000 if name == "xlim" else 50)
