"""A figure: its panels, their one legend, and the notes below that."""

import io
import math
import re
from string import ascii_lowercase
from typing import Any

from matplotlib import rc_context, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from mimo_gibbs.report.entries import Entries
from mimo_gibbs.report.legend import add_footer, add_to_users_axes, entries_in, set_users_text
from mimo_gibbs.report.view import FOR_EACH_PANEL, MAX_PANELS, View
from mimo_gibbs.support.errors import InputError

_COLUMN_INCHES, _TWO_COLUMNS_INCHES = 3.5, 7.16  # of the IEEE's page
_NARROWEST_INCHES, _PANEL_HEIGHT_INCHES = 2.38, 2.4
_TITLE_CHARACTERS, _IN_TIMES = 115, 130  # in an inch, at a size of one point


class StyledFigure(Figure):
    """A figure that is saved with the fonts of its own style, and that a notebook shows."""

    def __init__(self) -> None:
        super().__init__(layout="constrained")
        read_late = r"fonttype|^mathtext|savefig.dpi|^font.size|tick.labelsize"
        self._saving: dict[Any, Any] = dict(rcParams.find_all(read_late))

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(self._saving):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()


class Page:
    """A figure of our own, or else the user's axes, outside which nothing is changed."""

    def __init__(self, view: View) -> None:
        self.view = view
        self.entries = Entries(view)
        self.figure: Figure = view.ax[0].figure.figure if view.ax else StyledFigure()
        self._panels: list[Axes] = []
        self._free: list[Any] = list(view.ax)  # the user's axes, or the cells of a grid
        self._panel_inches = math.inf
        self._users_entries = entries_in(view.ax[0]) if view.ax else []
        if view.panels:
            self._lay_out(*view.panels)

    def add_panels(self, count: int, columns: int) -> list[Axes]:
        """Unless the user has laid them out, they are cut to `MAX_PANELS`, in these columns."""
        view = self.view
        if not (view.panels or view.ax):
            if count > MAX_PANELS:
                self.figure.suptitle(f"The first {MAX_PANELS} of {count} panels")
                count = MAX_PANELS
            columns = 1 if view.is_ieee else min(count, columns)
            self._lay_out(math.ceil(count / columns), columns)
        if count > len(self._free):
            raise InputError(
                f"{'ax' if view.ax else 'panels'}: this result has {count} "
                f"panel{'s' * (count > 1)}, and there is room for {len(self._free)}"
                f"{' more' * bool(self._panels)}"
            )
        taken, self._free = self._free[:count], self._free[count:]
        panels = taken if view.ax else list(map(self.figure.add_subplot, taken))
        self._panels += panels
        return panels

    def _lay_out(self, rows: int, columns: int) -> None:
        width, height = self.view.size or (self._width(columns), None)
        self._panel_inches = width / columns
        panel_height = min(_PANEL_HEIGHT_INCHES, 1.05 * self._panel_inches)
        self.figure.set_size_inches(width, height or rows * panel_height + 0.2)
        grid = self.figure.add_gridspec(rows, columns)
        self._free = [grid[cell] for cell in range(rows * columns)]

    def _width(self, columns: int) -> float:
        if columns == 1:
            return _COLUMN_INCHES
        if self.view.is_ieee:
            return _TWO_COLUMNS_INCHES
        return max(_TWO_COLUMNS_INCHES, columns * _NARROWEST_INCHES)

    def finish(self, notes: list[str], alarm: str = "") -> Figure:
        """`alarm` is what no reader may miss."""
        view = self.view
        self._check_counts()
        for position, axes in enumerate(self._panels):
            _set_limits(axes, view, position)
            self._set_texts(axes, position)
        entries = self.entries.listed()
        if view.ax:
            notes = [alarm, *notes] if alarm else notes
            add_to_users_axes(view.ax[0], self._users_entries, entries, notes, view)
            return self.figure
        if len(view.title) == 1 < len(self._panels) and view.title[0]:
            set_users_text(self.figure.suptitle(""), view.title[0], view)
        if alarm:
            self.figure.suptitle(f"{self.figure.get_suptitle()} {alarm}".strip(), color="#D55E00")
        add_footer(self.figure, entries, notes, view)
        return self.figure

    def _check_counts(self) -> None:
        panels = len(self._panels)
        for key in FOR_EACH_PANEL:
            if (count := len(getattr(self.view, key))) not in (1, panels):
                raise InputError(
                    f"{key}: give one, or one for each panel, of which there are {panels}, "
                    f"not {count}"
                )

    def _set_texts(self, axes: Axes, position: int) -> None:
        view = self.view
        for key, text in (("xlabel", axes.xaxis.label), ("ylabel", axes.yaxis.label)):
            if (content := view.in_panel(key, position)) is not None:
                set_users_text(text, content, view)
        is_alone = len(self._panels) == 1
        letter = f"({ascii_lowercase[position]}) " if view.panels and not is_alone else ""
        chosen = view.in_panel("title", position)
        if chosen and (is_alone or view.ax or len(view.title) > 1):
            set_users_text(axes.set_title(""), letter + chosen, view)
            return
        is_left_to_caption = chosen == "" or (is_alone and view.is_ieee)
        own = "" if is_left_to_caption else axes.get_title(rcParams["axes.titlelocation"])
        title = letter + own
        inches = axes.bbox.width / self.figure.dpi if view.ax else self._panel_inches
        characters = inches * (_IN_TIMES if view.is_ieee else _TITLE_CHARACTERS)
        text = axes.set_title("")
        text.set_text(_folded(title, characters / float(text.get_fontsize())))


def _folded(title: str, characters: float) -> str:
    """A title on as many lines as it needs, broken after commas."""
    lines = [""]
    for part in re.split(r"(?<=, )(?!\d+\))", title):
        if lines[-1] and len(lines[-1] + part) > characters:
            lines.append("")
        lines[-1] += part
    return "\n".join(map(str.strip, lines))


def _set_limits(axes: Axes, view: View, position: int) -> None:
    for name, axis in (("xlim", axes.xaxis), ("ylim", axes.yaxis)):
        limits = view.in_panel(name, position)
        scale = axis.get_scale()
        if limits and scale == "log" and any(end is not None and end <= 0 for end in limits):
            raise InputError(f"{name}: this axis is logarithmic, so its limits must be above 0")
        if limits:
            axes.set(**{name: limits})
        if scale == "log":
            _label_plainly(axis, widest=2000 if name == "xlim" else 50)


def _label_plainly(axis: Axis, widest: float) -> None:
    """A logarithmic axis too short for powers of ten is labelled 1, 2, 5, 10 and so on."""
    low, high = sorted(axis.get_view_interval())
    if high / low < widest and (high < 1e4 or high / low < 12):  # long numbers would collide
        steps = (1, 2, 5) if high / low > 12 else (1, 1.5, 2, 3, 4, 6, 8)
        axis.set_major_locator(ticker.LogLocator(subs=steps))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())
