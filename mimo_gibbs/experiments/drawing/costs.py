"""The figure of any comparison against its time or its MACs, and the notes that costs need."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from mimo_gibbs.experiments.drawing.curves import COSTS, label_axes, rate_curve
from mimo_gibbs.experiments.drawing.limit_lines import draw_level_limits
from mimo_gibbs.experiments.drawing.rows import is_of_plugin, run_of
from mimo_gibbs.experiments.drawing.series import series_of
from mimo_gibbs.experiments.drawing.titles import point_title
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning

_KINDS_OF_MACS = {
    "paper": "MACs by the paper's formula",
    "declared": "MACs that a plug-in declares",
}


def with_families(result: Result) -> list[Row]:
    """Against a cost, the values of a labelled list, or those of a sweep, lie along one curve."""
    if result.experiment == "ber-vs-snr":
        return [row | {"label": _family(row)} for row in result.rows]
    if result.experiment == "sweep":
        return [row | {"varied": None} for row in result.rows]
    return result.rows


def draw_costs(result: Result, canvas: Canvas) -> None:
    """The metric against time or MACs, with a panel for each SNR."""
    cost = str(canvas.view.x)
    rows = [row for row in result.rows if row[cost]]
    if not rows:
        raise InputError(f"x: this result has no record of {cost}")
    _warn_of_lacking(result.rows, cost)
    points = grouped(rows, snr_axis(result))
    for axes, at_point in zip(canvas.add_panels(len(points)), points.values(), strict=False):
        for name, look, curve in series_of(canvas, at_point, rows):
            curve.sort(key=lambda row: row[cost])
            rate_curve(canvas, axes, name, look, column(curve, cost), curve)
        spent = column(at_point, cost)
        draw_level_limits(canvas, axes, np.array([spent.min(), spent.max()]), at_point)
        log_x(axes)
        label_axes(canvas, axes, point_title(result, at_point), COSTS[cost], cost)


def _warn_of_lacking(rows: list[Row], cost: str) -> None:
    """Of a run against iterations, the cost of the last is enough."""
    last = {run_of(row): row for row in rows}
    if lacking := grouped((row for row in last.values() if not row[cost]), "label"):
        message = f"some points are not drawn, for lack of {cost}: {'; '.join(lacking)}"
        warnings.warn(message, MimoGibbsWarning, stacklevel=1)


def _family(row: Row) -> str:
    if not row.get("family"):
        return str(row["label"])
    return f"{row['family']} {row.get('source', '')}".strip()


def cost_notes(canvases: Sequence[Canvas]) -> list[str]:
    """What a reader must know before comparing the costs that were drawn."""

    def drawn(cost: str) -> list[Row]:
        return [
            row | {"label": canvas.text(Name(row["label"]))}
            for canvas in canvases
            if cost in (canvas.metric, canvas.view.x)
            for row in canvas.rows
            if row[cost]
        ]

    return [*_about_time(drawn("time")), *_about_macs(drawn("macs"))]


def _about_time(rows: list[Row]) -> Iterator[str]:
    of_plugins = list(filter(is_of_plugin, rows))
    if 0 < len(of_plugins) < len(rows):
        yield (
            f"Timed as a plug-in in Python: {_listed(of_plugins)}. The other detectors are "
            "compiled, so this is no fair comparison of methods."
        )


def _about_macs(rows: list[Row]) -> Iterator[str]:
    by_kind = grouped(rows, "macs_kind")
    unusual = [kind for kind in _KINDS_OF_MACS if kind in by_kind]
    for kind in unusual:
        yield f"{_KINDS_OF_MACS[kind]}: {_listed(by_kind[kind])}."
    if unusual and "work" in by_kind:
        yield "The other counts are of the work that was done."


def _listed(rows: list[Row]) -> str:
    return "; ".join(grouped(rows, "label"))
