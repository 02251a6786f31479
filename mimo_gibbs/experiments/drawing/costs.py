"""The figure of any comparison against its time or its MACs."""

import warnings

import numpy as np
from matplotlib.figure import Figure

from mimo_gibbs.experiments.drawing.curves import COSTS, label_axes, rate_curve
from mimo_gibbs.experiments.drawing.limit_lines import draw_level_limits
from mimo_gibbs.experiments.drawing.series import series_of
from mimo_gibbs.experiments.drawing.titles import point_title
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.view import View
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning


def draw_costs(result: Result, view: View) -> Figure:
    """The metric against time or MACs, with a panel for each SNR."""
    cost = str(view.x)
    rows = result.rows
    if not (column(rows, cost) > 0).any():
        raise InputError(f"x: this result has no record of {cost}")
    _warn_of_lacking(rows, cost)
    rows = [row for row in rows if row[cost]]
    if result.experiment == "ber-vs-snr":  # the values of a list lie along one curve
        rows = [row | {"label": _family(row)} for row in rows]
    if result.experiment == "sweep":  # its values lie along each curve
        rows = [row | {"varied": None} for row in rows]
    points = grouped(rows, snr_axis(result))
    canvas = Canvas(len(points), view)
    for axes, at_point in zip(canvas.panels, points.values(), strict=False):
        for name, look, curve in series_of(canvas, at_point, rows):
            curve.sort(key=lambda row: row[cost])
            rate_curve(canvas, axes, name, look, column(curve, cost), curve)
        spent = column(at_point, cost)
        draw_level_limits(canvas, axes, np.array([spent.min(), spent.max()]), at_point)
        log_x(axes)
        label_axes(canvas, axes, point_title(result, at_point), COSTS[cost], cost)
    return canvas.finish()


def _warn_of_lacking(rows: list[Row], cost: str) -> None:
    """Of a run against iterations, the cost of the last is enough."""
    last = {(row["label"], row["snr_db"], row["alpha"], row.get("value")): row for row in rows}
    if lacking := grouped((row for row in last.values() if not row[cost]), "label"):
        message = f"some points are not drawn, for lack of {cost}: {'; '.join(lacking)}"
        warnings.warn(message, MimoGibbsWarning, stacklevel=1)


def _family(row: Row) -> str:
    if not row.get("family"):
        return str(row["label"])
    return f"{row['family']} {row.get('source', '')}".strip()
