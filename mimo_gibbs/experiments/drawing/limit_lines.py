"""The limits of theory, as thin lines behind the detectors' curves."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mimo_gibbs.experiments.drawing.series import System, systems_of
from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.result import Row
from mimo_gibbs.report.style import Look
from mimo_gibbs.support.arrays import Floats

_FEWEST_STREAMS = 4  # with fewer, a limit for large systems would only mislead
LIMITS = {
    "matched_filter_ber": ("lower bound (matched filter)", "-"),
    "large_system_ber": ("best detector as N → ∞", "--"),
    "amp_limit_ber": ("AMP as N → ∞", ":"),
}


def draw_limits(canvas: Canvas, axes: Axes, rows: Sequence[Row], axis: str) -> None:
    """Draw each system's limits against a column."""
    for system in systems_of(rows, axis, *LIMITS):
        points = system.points(axis)
        _draw(canvas, axes, column(points, axis), system._replace(rows=points))


def draw_level_limits(canvas: Canvas, axes: Axes, ends: Floats, rows: Sequence[Row]) -> None:
    """Draw limits that do not depend on the horizontal axis."""
    for system in systems_of(rows, *LIMITS):
        for row in {row.get("large_system_ber"): row for row in system.rows}.values():
            _draw(canvas, axes, ends, system._replace(rows=[row, row]))


def _draw(canvas: Canvas, axes: Axes, x: Floats, system: System) -> None:
    """Draw the limits, given a row for each x. AMP's is drawn only where it differs."""
    limits = {name: column(system.rows, name) for name in LIMITS}
    if canvas.view.metric != "ber" or np.isnan(limits["large_system_ber"]).all():
        return
    differs = limits["amp_limit_ber"] > 1.001 * limits["large_system_ber"]
    with_neighbours = np.convolve(differs, [1, 1, 1])[1:-1] > 0  # so that the lines meet
    limits["amp_limit_ber"][~with_neighbours] = np.nan
    if system.rows[0]["tx"] < _FEWEST_STREAMS:
        limits["large_system_ber"][:] = limits["amp_limit_ber"][:] = np.nan
    chosen = canvas.view.curves or LIMITS
    for name, (meaning, dash) in LIMITS.items():
        if name in chosen and (limits[name] > 0).any():
            label = canvas.view.labels.get(name, meaning) + system.ending
            canvas.guide(axes, label, system.coloured(Look("0.2", "", dash)), x, limits[name])
