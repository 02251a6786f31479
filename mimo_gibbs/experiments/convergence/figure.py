"""The figure and summary of `convergence`."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from mimo_gibbs.experiments.comparison.notes import curve_name
from mimo_gibbs.experiments.comparison.summary import AXIS_HEADERS
from mimo_gibbs.experiments.convergence.findings import may_differ_twofold
from mimo_gibbs.experiments.drawing.series import series_of
from mimo_gibbs.experiments.drawing.titles import point_title
from mimo_gibbs.report.canvas import Canvas, column, log_x
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.look import VALUE_COLOURS, Look
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import point_name
from mimo_gibbs.report.table import Table, cell, estimate

_ORIGINS = {"sent": (", from the sent vector", "-"), "start": (", from its start", "--")}
_VERDICTS = {None: "none", 0: "not rejected", 1: "rejected"}


def draw(result: Result, canvas: Canvas) -> None:
    """For each SNR, the two distances; and beside them the cost, from the sent vector."""
    points = list(grouped(result.rows, snr_axis(result)).values())
    panels = iter(canvas.add_panels(2 * len(points)))
    for at_point, distances, costs in zip(points, panels, panels, strict=False):
        for number, (name, look, rows) in enumerate(series_of(canvas, at_point, result.rows)):
            if rows[0].get("varied"):  # the kind of line is needed for the origin
                look = look._replace(color=VALUE_COLOURS[number % len(VALUE_COLOURS)])
            for origin, curve in grouped(rows, "origin").items():
                ending, linestyle = _ORIGINS[origin]
                own = name._replace(ending=name.ending + ending), look._replace(linestyle=linestyle)
                _curve(canvas, distances, *own, curve, "distance")
                if origin == "sent":
                    _curve(canvas, costs, *own, curve, "cost_excess")
        costs.axhline(0, color="0.3", linewidth=0.8, zorder=1)
        distances.set(ylabel="Distance from the sent vector", ylim=(0, None))
        costs.set(ylabel="Cost above the sent vector's")
        for axes in (distances, costs):
            axes.set(title=point_title(result, at_point), xlabel="Iterations")
            log_x(axes)


def _curve(
    canvas: Canvas, axes: Axes, name: Name, look: Look, rows: Sequence[Row], quantity: str
) -> None:
    band = column(rows, f"{quantity}_low"), column(rows, f"{quantity}_high")
    canvas.curve(axes, name, look, column(rows, "iteration"), column(rows, quantity), band)


def summarise(result: Result) -> Table:
    """Each chain's last iteration from the sent vector, and then what was found."""
    axis = snr_axis(result)
    named = (row | {"name": curve_name(row)} for row in result.rows)
    has_points = len(grouped(result.rows, axis)) > 1
    lines = []
    sentences = []
    for (place, name), rows in grouped(named, axis, "name").items():
        last = rows[-1]
        sent = [row for row in rows if row["origin"] == "sent"]
        excess = [sent[-1][f"cost_excess{end}"] for end in ("", "_low", "_high")] if sent else None
        mixed = _mixing(rows) if sent else "-"
        verdict = _VERDICTS[last["posterior_rejected"]]
        lines.append([cell(place), name, estimate(*excess) if excess else "-", verdict, mixed])
        where = f", {point_name(axis, place, result.config)}" if has_points else ""
        sentences.append(f"{name}{where}: {last['finding']}")
    return Table(
        [AXIS_HEADERS[axis], "detector", "cost excess", "verdict", "mixed at"], lines, sentences
    )


def _mixing(rows: list[Row]) -> str:
    if not (iteration := rows[-1]["mixed_at"]):
        return "not yet"
    return "unknown" if may_differ_twofold(rows) else cell(iteration)
