"""The limits of theory, as thin lines behind the detectors' curves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mimo_gibbs.experiments.drawing.series import System, systems_of
from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.look import Look
from mimo_gibbs.report.result import Row
from mimo_gibbs.support.arrays import Flags, Floats


class Limit(NamedTuple):
    label: str
    metric: str
    dash: str
    fewest_streams: int = 1  # with fewer, a limit for large systems would only mislead


LIMITS = {
    "matched_filter_ber": Limit("lower bound (matched filter)", "ber", "-"),
    "large_system_ber": Limit("best detector as N → ∞", "ber", "--", fewest_streams=4),
    "amp_limit_ber": Limit("AMP as N → ∞", "ber", ":", fewest_streams=4),
    "one_flip_ver": Limit("lower bound (one flip)", "ver", "-."),
}


def draw_limits(canvas: Canvas, axes: Axes, rows: Sequence[Row], axis: str) -> None:
    """Draw each system's limits against a column."""
    for system in systems_of(rows, axis, *_columns(canvas)):
        points = system.points(axis)
        _draw(canvas, axes, column(points, axis), system._replace(rows=points))


def draw_level_limits(canvas: Canvas, axes: Axes, ends: Floats, rows: Sequence[Row]) -> None:
    """Draw limits that do not depend on the horizontal axis."""
    names = _columns(canvas)
    for system in systems_of(rows, *names):
        for row in {tuple(map(row.get, names)): row for row in system.rows}.values():
            _draw(canvas, axes, ends, system._replace(rows=[row, row]))


def _columns(canvas: Canvas) -> list[str]:
    """Those of the limits on this metric that the user has not left out."""
    chosen = canvas.view.curves or LIMITS
    return [name for name in LIMITS if name in chosen and LIMITS[name].metric == canvas.metric]


def _draw(canvas: Canvas, axes: Axes, x: Floats, system: System) -> None:
    """Draw the limits, given a row for each x."""
    for name in _columns(canvas):
        limit = LIMITS[name]
        is_shown = column(system.rows, "tx") >= limit.fewest_streams
        if name == "amp_limit_ber":
            is_shown &= _is_amp_worse(system.rows)
        y = np.where(is_shown, column(system.rows, name), np.nan)
        if (y > 0).any():
            look = system.coloured(Look("0.2", "", limit.dash))
            canvas.guide(axes, Name(limit.label, system.ending), look, x, y)


def _is_amp_worse(rows: Sequence[Row]) -> Flags:
    """Where it differs from the best detector, and one point to each side, so that they meet."""
    differs = column(rows, "amp_limit_ber") > 1.001 * column(rows, "large_system_ber")
    return np.convolve(differs, [1, 1, 1])[1:-1] > 0
