"""From results, and a user's choices, to a figure."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from mimo_gibbs.experiments.drawing.choices import (
    by_label,
    check_curves,
    check_names,
    metric_of,
    with_curves,
)
from mimo_gibbs.experiments.drawing.costs import cost_notes, draw_costs, with_families
from mimo_gibbs.experiments.drawing.curves import COSTS, warn_of_missing
from mimo_gibbs.experiments.drawing.rows import overlay, self_contained
from mimo_gibbs.experiments.registry import listing_of
from mimo_gibbs.report.canvas import Canvas
from mimo_gibbs.report.page import Page
from mimo_gibbs.report.result import PARTIAL_NOTE, Result, Row
from mimo_gibbs.report.style import IEEE_RC, RC, looks
from mimo_gibbs.report.view import View
from mimo_gibbs.support.errors import InputError, unknown


class _Part(NamedTuple):
    """A result that has panels of its own."""

    name: str  # by which a message tells it from the others, if there are any
    result: Result
    metric: str


@contextmanager
def styled(view: View) -> Iterator[None]:
    """A user's Matplotlib settings count only in their own axes, or as the view's style."""
    with matplotlib.style.context([] if view.ax else ["default", RC]):
        for style in view.styles:
            try:
                matplotlib.style.use(IEEE_RC if style == "ieee" else style)
            except (OSError, KeyError, TypeError, ValueError) as error:
                known = unknown("style", str(style), ["ieee", *matplotlib.style.available])
                is_name = isinstance(style, str) and not Path(style).exists()
                raise InputError(f"style: {known if is_name else error}") from None
        yield


def figure_of(results: Mapping[str, Result], view: View) -> Figure:
    """The results side by side if the view has panels, and else overlaid.

    Call this, and save the figure, inside `styled`.
    """
    parts = list(_parts(results, view))
    _check_metrics([part.metric for part in parts], view)
    all_rows = [row for part in parts for row in part.result.rows]
    check_curves(view.curves, all_rows)
    page = Page(by_label(view, all_rows))
    parts = [_chosen(part, view, all_rows) for part in parts]
    look_of = looks(row for part in parts for row in part.result.rows if "label" in row)
    canvases = [Canvas(page, part.metric, look_of) for part in parts]
    for part, canvas in zip(parts, canvases, strict=True):
        draw = draw_costs if view.x else listing_of(part.result.experiment).part("figure").draw
        with _naming(part.name):
            draw(part.result, canvas)
    check_names(view, all_rows, page.entries.names)
    is_partial = any(PARTIAL_NOTE in result.notes for result in results.values())
    return page.finish(cost_notes(canvases), "PARTIAL: the run had not finished" * is_partial)


def _parts(results: Mapping[str, Result], view: View) -> Iterator[_Part]:
    """A list of metrics has one for each result, or gives a lone result panels for each."""
    metrics = view.metric or ("",)
    named = [(name, self_contained(result)) for name, result in results.items()]
    if not view.has_grid and len(metrics) > 1:
        raise InputError("metric: several metrics need a panel each, which 'panels' gives them")
    if len(named) == 1 or not view.has_grid:
        named = [("", overlay(dict(named)))] * len(metrics)
    if len(metrics) == 1:
        metrics *= len(named)
    if len(metrics) != len(named):
        raise InputError(f"metric: give one, or one for each of the {len(named)} results")
    for (name, result), asked in zip(named, metrics, strict=True):
        with _naming(name):
            metric = metric_of(result, asked, view)
        yield _Part(name, result, metric)


def _check_metrics(metrics: list[str], view: View) -> None:
    if view.ml_bound and "ver" not in metrics:
        raise InputError(
            f"ml_bound: it bounds the vector error rate, so it needs metric ver, not {metrics[0]}"
        )
    if view.overlay and set(metrics) <= COSTS.keys():
        raise InputError(f"overlay: this is for error rates, not for {metrics[0]}")


def _chosen(part: _Part, view: View, all_rows: list[Row]) -> _Part:
    with _naming(part.name):
        result = with_curves(part.result, view.curves, all_rows)
    if part.metric:
        warn_of_missing(result.rows, part.metric)
    return part._replace(result=replace(result, rows=with_families(result)) if view.x else result)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}" if name else str(error)) from None
