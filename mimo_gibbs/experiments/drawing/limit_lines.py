"""The limits of theory, as thin lines behind the detectors' curves."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mimo_gibbs.report.canvas import Canvas, column
from mimo_gibbs.report.result import Row
from mimo_gibbs.support.arrays import Floats

_FEWEST_STREAMS = 4  # with fewer, a limit for large systems would only mislead
_LIMITS = {
    "matched_filter_ber": ("matched filter (a bound)", "-"),
    "large_system_ber": ("optimum, N → ∞ (no bound)", "--"),
    "amp_limit_ber": ("AMP, N → ∞", ":"),
}


def draw_limits(canvas: Canvas, axes: Axes, x: Floats, rows: Sequence[Row]) -> None:
    """`rows` are of one case, with one for each x. AMP's limit is drawn only where it differs."""
    limits = {name: column(rows, name) for name in _LIMITS}
    if canvas.view.metric != "ber" or np.isnan(limits["large_system_ber"]).all():
        return
    differs = limits["amp_limit_ber"] > 1.001 * limits["large_system_ber"]
    with_neighbours = np.convolve(differs, [1, 1, 1])[1:-1] > 0  # so that the lines meet
    limits["amp_limit_ber"][~with_neighbours] = np.nan
    if rows[0]["tx"] < _FEWEST_STREAMS:
        limits["large_system_ber"][:] = limits["amp_limit_ber"][:] = np.nan
    for name, (meaning, dash) in _LIMITS.items():
        if (limits[name] > 0).any():
            canvas.guide(axes, meaning, x, limits[name], dash)


def draw_level_limits(canvas: Canvas, axes: Axes, ends: Floats, rows: Sequence[Row]) -> None:
    """Where they do not depend on the horizontal axis."""
    for row in {row.get("large_system_ber"): row for row in rows}.values():
        draw_limits(canvas, axes, ends, [row, row])
