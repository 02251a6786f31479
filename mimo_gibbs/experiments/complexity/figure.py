"""Table I, and its figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mimo_gibbs.experiments.complexity.table import AS_RUN, BY_FORMULA, summarise, ways_of_counting
from mimo_gibbs.experiments.drawing.titles import system
from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.look import Look
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import axis_label
from mimo_gibbs.support.arrays import Floats

__all__ = ["draw", "summarise"]

_PAPER_MARKS = {"gibbs": (-1, "0.3"), "sphere": (1, "white")}  # the side and the fill
_DASHES = {BY_FORMULA: ":", AS_RUN: "-"}
_OPEN_REACH = 2.5  # how far up an interval without an upper limit is drawn


def draw(result: Result, canvas: Canvas) -> None:
    """The costs against SNR, each curve moved a little sideways so that none hides another."""
    sizes = grouped(result.rows, "rx", "tx")
    axis = snr_axis(result)
    curves = len(grouped(result.rows, "label"))
    points = sorted(grouped(result.rows, axis))
    step = min(np.diff(points), default=1) / max(4 * curves, 20)
    outermost = step * (curves + 1) / 2
    for axes, of_size in zip(canvas.add_panels(len(sizes)), sizes.values(), strict=False):
        axes.set(title=system(of_size), ylabel="MACs per vector")
        axes.set_xlabel(f"{axis_label(axis, result.config)}, points spread sideways")
        axes.set_xticks(points[:: len(points) // 9 + 1])
        for place, (label, rows) in enumerate(grouped(of_size, "label").items(), start=1):
            rows.sort(key=lambda row: row[axis])
            x = column(rows, axis) + place * step - outermost
            _draw_costs(canvas, axes, canvas.looks[label], x, rows)
            if any(row["paper_macs"] for row in rows):
                _mark_published(canvas, axes, rows, axis, outermost)
        axes.set_yscale("log")  # last, since a lone point would leave it without a range


def _draw_costs(canvas: Canvas, axes: Axes, look: Look, x: Floats, rows: Sequence[Row]) -> None:
    is_bound = column(rows, "macs_is_bound") > 0
    needs_slack = column(rows, "needs_slack") > 0
    for way in ways_of_counting(rows):
        macs, low, high = (column(rows, name) for name in (way.value, way.low, way.high))
        if np.isnan(macs).all():
            continue
        is_open = np.isnan(high) & ~np.isnan(low) & ~is_bound
        top = np.where(is_open, _OPEN_REACH * macs, np.fmax(high, macs))
        name = Name(rows[0]["label"], way.ending)
        dash = _DASHES.get(way, look.linestyle)
        colour = canvas.curve(axes, name, look._replace(linestyle=dash), x, macs, (low, top)).color
        as_drawn = {"label": canvas.text(name)} | ({"macs_kind": "work"} if way == AS_RUN else {})
        canvas.rows += [row | as_drawn for row in rows]
        canvas.mark(axes, "lower bound", x[is_bound], macs[is_bound], marker=6, color=colour)
        arrow = {"marker": "2", "markersize": 6, "color": colour}
        canvas.mark(axes, "no upper limit", x[is_open], top[is_open], **arrow)
        meaning = "† passes for ML only by the slack"
        canvas.annotate(axes, meaning, x[needs_slack], macs[needs_slack], " †")


def _mark_published(
    canvas: Canvas, axes: Axes, rows: Sequence[Row], axis: str, shift: float
) -> None:
    name = rows[0]["detector"]
    macs = column(rows, "paper_macs")
    side, fill = _PAPER_MARKS[name]
    x = column(rows, axis) + side * shift
    canvas.mark(axes, f"paper: {name.title()}", x, macs, marker="D", color="0.3", mfc=fill)
    bound = column(rows, "paper_is_bound") > 0
    canvas.mark(axes, "lower bound", x[bound], macs[bound] * 1.3, marker=6, color="0.3")
