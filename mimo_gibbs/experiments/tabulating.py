"""A saved result as a table for a paper."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from mimo_gibbs.experiments.ber_vs_iter.excess import placed_excesses
from mimo_gibbs.experiments.comparison.notes import about_searches, hides_failures
from mimo_gibbs.experiments.comparison.summary import (
    AXIS_HEADERS,
    CURVES_OF_RATES,
    axis_of_points,
    with_conventions,
)
from mimo_gibbs.experiments.outputs import summary
from mimo_gibbs.report.result import Result, Row, ebn0_convention, grouped
from mimo_gibbs.report.table import Scientific, Table, cell, decimals_for, estimate, scientific
from mimo_gibbs.simulation.measurements.registry import METRICS
from mimo_gibbs.support.errors import InputError

EXCESS = "excess"
_MOST_ACROSS = 4  # cells with intervals that fit on a page


class Side(NamedTuple):
    """The rows or the columns of a table."""

    headers: list[str]  # over its names, if they run down the page
    names: list[list[str]]
    titles: list[str]  # its names, if they run across


def table_of(result: Result, metric: str | None = None) -> Table:
    """A metric of each detector at each point. Other experiments give their own summary."""
    own_metric = result.config.get("metric")
    if result.experiment in CURVES_OF_RATES:
        return with_conventions(_rates(result, metric or own_metric or "ber"), result)
    if metric and metric != own_metric:
        raise InputError(f"--metric {metric}: a result of {result.experiment} has only one table")
    return summary(result)


def _rates(result: Result, metric: str) -> Table:
    """The points go down the page and the detectors across, unless the points are fewer."""
    _check_has(result, metric)
    rows = [row for row in _shown_rows(result, metric) if row.get(metric) is not None]
    headers, shared = _without_shared(_headers_of_places(result), rows)
    places = _places(rows, list(headers))
    labels = list(grouped(rows, "label"))
    texts = {key: _cell(own[-1], metric) for key, own in grouped(rows, "label", *headers).items()}
    cells = [[texts.get((label, *place), "-") for label in labels] for place in places]
    points = _side_of_points(list(headers.values()), places)
    detectors = Side(["detector"], [[label] for label in labels], labels)
    notes = [_caption(result, metric, shared), *_notes(result, rows, metric)]
    if len(places) < len(labels):
        return _in_blocks(detectors, points, list(zip(*cells, strict=True)), notes)
    return _in_blocks(points, detectors, cells, notes)


def _check_has(result: Result, metric: str) -> None:
    rows = result.rows
    known = [name for name in (*METRICS, EXCESS) if any(r.get(name) is not None for r in rows)]
    if metric not in known:
        raise InputError(f"--metric: this result has no {metric}, only {', '.join(known)}")


def _headers_of_places(result: Result) -> dict[str, str]:
    """The columns that tell the points apart, with their headers."""
    axis = axis_of_points(result)
    varied = result.rows[0].get("varied")
    headers = {}
    if varied not in (None, axis):
        headers["value"] = str(varied).rpartition(".")[2]
    headers[axis] = AXIS_HEADERS[axis]
    if result.experiment == "ber-vs-iter":
        headers["iteration"] = "k"
    return headers


def _without_shared(
    headers: dict[str, str], rows: Sequence[Row]
) -> tuple[dict[str, str], list[str]]:
    """The columns in which the rows differ, if any; and what the others say, for the caption."""
    kept = {name: text for name, text in headers.items() if len(grouped(rows, name)) > 1} or headers
    shared = (name for name in headers if name not in kept)
    return kept, [_title(headers[name], cell(rows[0][name], digits=6)) for name in shared]


def _shown_rows(result: Result, metric: str) -> list[Row]:
    """Against iterations, those at 1, 2, 5, 10 and so on, and each curve's last.

    A detector that does not iterate has its one value at each of them.
    """
    if result.experiment != "ber-vs-iter":
        return result.rows
    steps = {row["iteration"] for row in result.rows} - {None}
    lasts = {own[-1]["iteration"] for own in grouped(result.rows, "label").values()}
    shown = sorted(k for k in steps if k in lasts or str(k).rstrip("0") in ("1", "2", "5"))
    rows = placed_excesses(result.rows) if metric == EXCESS else result.rows
    return [
        row | {"iteration": k}
        for row in rows
        for k in shown or [None]
        if row["iteration"] in (k, None)
    ]


def _places(rows: Sequence[Row], columns: Sequence[str]) -> list[tuple[Any, ...]]:
    """The values of a varied key stay in the user's order, and the rest ascends."""
    values = list(dict.fromkeys(row.get("value") for row in rows))

    def position(row: Row) -> list[float]:
        return [values.index(row[name]) if name == "value" else row[name] or 0 for name in columns]

    ordered = sorted(rows, key=position)
    return list(dict.fromkeys(tuple(row[name] for name in columns) for row in ordered))


def _side_of_points(headers: list[str], places: Sequence[tuple[Any, ...]]) -> Side:
    names = [[cell(part, digits=6) for part in place] for place in places]
    titles = [", ".join(map(_title, headers, parts)) for parts in names]
    return Side(headers, names, titles)


def _title(header: str, value: str) -> str:
    """
    >>> _title("SNR (dB)", "10"), _title("rx", "4")
    ('SNR = 10 dB', 'rx = 4')
    """
    name = header.removesuffix(" (dB)")
    return f"{name} = {value}" if name == header else f"{name} = {value} dB"


def _in_blocks(down: Side, across: Side, cells: Sequence[Sequence[str]], notes: list[str]) -> Table:
    """Columns that do not fit go into further blocks below, each with its own heading."""
    blocks = math.ceil(len(across.titles) / _MOST_ACROSS)
    width = math.ceil(len(across.titles) / blocks)
    lines: list[list[str]] = []
    rules = []
    for first in range(0, len(across.titles), width):
        part = slice(first, first + width)
        if lines:
            rules += [len(lines) - 1, len(lines)]
        lines.append([*down.headers, *across.titles[part]])
        for names, row in zip(down.names, cells, strict=True):
            if set(row[part]) != {"-"}:
                lines.append([*names, *row[part]])
    header, *body = (line + [""] * (len(lines[0]) - len(line)) for line in lines)
    return Table(header, body, notes, rules)


def _cell(row: Row, metric: str) -> str:
    value, low, high = (row[metric + ending] for ending in ("", "_low", "_high"))
    if _is_only_bounded(row, metric):
        return Scientific(f"≤ {scientific(high)}")
    if metric == EXCESS or METRICS[metric].is_rate:
        return estimate(value, low, high)
    form = f"z.{decimals_for(low, high, least=2)}f"
    return Scientific(f"{value:{form}} ({low:{form}} to {high:{form}})")


def _is_only_bounded(row: Row, metric: str) -> bool:
    is_rate = metric != EXCESS and METRICS[metric].is_rate
    return is_rate and (not row[metric] or hides_failures(row))


def _caption(result: Result, metric: str, shared: list[str]) -> str:
    if metric == EXCESS:
        own = METRICS[result.config.get("metric", "ber")].title
        what = f"The {own} less that of {result.config['baseline']}"
    else:
        what = METRICS[metric].axis_label
    where = f" at {' and '.join(shared)}" if shared else ""
    return f"{what}{where}, with its 95% interval."


def _notes(result: Result, rows: Sequence[Row], metric: str) -> Iterator[str]:
    if any(_is_only_bounded(row, metric) for row in rows):
        yield "≤: too few errors were seen for more than the upper end of the interval."
    if "ebn0_db" in _headers_of_places(result):
        yield f"The points are in {ebn0_convention(result.rows)}."
    for note in about_searches(result.rows, result.config):
        yield f"Note: {note}."
