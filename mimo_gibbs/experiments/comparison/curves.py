"""Curves and summaries of error rates."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.report.canvas import Canvas, column, log_y
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import AXIS_NAMES, Look
from mimo_gibbs.report.table import Table, cell
from mimo_gibbs.support.arrays import Floats


def ber_curve(
    canvas: Canvas, axes: Axes, label: str, look: Look, x: Floats, rows: Sequence[Row]
) -> None:
    seen = column(rows, "ber") > 0
    y, low, high = (
        np.where(seen, column(rows, name), np.nan) for name in ("ber", "ber_low", "ber_high")
    )
    # After one or two errors the lower limit is decades down, and would squash the rest.
    canvas.curve(axes, label, look, x, y, (np.maximum(low, y / 50), high))
    drawn, spacing = drawn_values(rows), None if len(rows) < 30 else 0.05
    bound = {"marker": "v", "color": look.color, "markersize": 4.5, "markevery": spacing}
    canvas.mark(axes, "no errors: upper bound", x[~seen], drawn[~seen], **bound)
    gave_up = column(rows, "exhausted") > 0
    ring = {"marker": "o", "color": look.color, "markersize": 8, "markerfacecolor": "none"}
    canvas.mark(axes, "node budget hit: not ML", x[gave_up], drawn[gave_up], **ring)


def level(canvas: Canvas, axes: Axes, label: str, look: Look, ends: Floats, row: Row) -> None:
    """A detector whose BER does not depend on the horizontal axis."""
    ber_curve(canvas, axes, label, look, np.geomspace(ends[0], ends[1], 5), [row] * 5)


def drawn_values(rows: Sequence[Row]) -> Floats:
    return np.array([row["ber"] or row["ber_high"] for row in rows], dtype=float)


def system(rows: Sequence[Row]) -> str:
    systems = grouped(rows, "rx", "tx", "constellation")
    names = [f"{rx}×{tx} {CONSTELLATIONS[name].title}" for rx, tx, name in systems]
    return ", ".join(names) if len(names) < 4 else "Several systems"


def point_title(result: Result, rows: Sequence[Row]) -> str:
    axis = snr_axis(result)
    return f"{system(rows)}, {AXIS_NAMES[axis]} = {rows[0][axis]:g} dB"


def label_axes(axes: Axes, title: str, x_label: str) -> None:
    axes.set(title=title, xlabel=x_label, ylabel="BER")
    log_y(axes, ceiling=1.3)


def summarise(result: Result) -> Table:
    """Each curve's last iteration."""
    axis = snr_axis(result)
    times = result.seconds_per_vector or [None] * len(result.rows)
    last = {
        (row["snr_db"], row["label"]): (row, t) for row, t in zip(result.rows, times, strict=True)
    }
    header = [
        axis,
        "detector",
        "alpha",
        "k",
        "BER",
        "95% interval",
        "VER",
        "vectors",
        "µs each",
        "stopped by",
    ]
    lines = [
        [
            *(cell(row[name]) for name in (axis, "label", "alpha", "iteration")),
            f"{row['ber']:.3e}",
            f"{row['ber_low']:.2e} to {row['ber_high']:.2e}",
            f"{row['ver']:.2e}",
            cell(row["trials"]),
            f"{seconds * 1e6:.1f}" if seconds else "-",
            row["stopped_by"],
        ]
        for row, seconds in last.values()
    ]
    return Table(header, lines)
