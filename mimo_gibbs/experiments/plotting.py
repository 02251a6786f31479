"""From results, and a user's choices, to a figure."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from mimo_gibbs.experiments.comparison.notes import curve_name
from mimo_gibbs.experiments.drawing.costs import draw_costs
from mimo_gibbs.experiments.drawing.curves import COSTS, warn_of_missing
from mimo_gibbs.experiments.drawing.limit_lines import LIMITS
from mimo_gibbs.experiments.drawing.rows import self_contained
from mimo_gibbs.experiments.registry import listing_of
from mimo_gibbs.report.result import PARTIAL_NOTE, Result, Row, ebn0_convention, grouped, snr_axis
from mimo_gibbs.report.style import IEEE_RC, RC
from mimo_gibbs.report.view import View
from mimo_gibbs.simulation.measurements.registry import METRICS
from mimo_gibbs.support.errors import InputError, unknown


@contextmanager
def styled(view: View) -> Iterator[None]:
    """A user's Matplotlib settings count only if they are given as the view's style."""
    with matplotlib.style.context(["default", RC]):
        for style in view.styles:
            try:
                matplotlib.style.use(IEEE_RC if style == "ieee" else style)
            except (OSError, KeyError, TypeError, ValueError) as error:
                known = unknown("style", str(style), ["ieee", *matplotlib.style.available])
                is_name = isinstance(style, str) and not Path(style).exists()
                raise InputError(f"style: {known if is_name else error}") from None
        yield


def figure_of(result: Result, view: View) -> Figure:
    """Call this, and save the figure, inside `styled`."""
    result, view = _chosen(self_contained(result), view)
    drawing = listing_of(result.experiment).part("figure")
    figure: Figure = (draw_costs if view.x else drawing.draw)(result, view)
    if PARTIAL_NOTE in result.notes:
        figure.suptitle(
            f"{figure.get_suptitle()} PARTIAL: the run had not finished".strip(), color="#D55E00"
        )
    return figure


def _chosen(result: Result, view: View) -> tuple[Result, View]:
    """The result with only the chosen curves, and the view with its metric and labels settled."""
    metric = _metric(result, view)
    renamed = {
        label: new for old, new in view.labels.items() for label in _labels_named(result, old, view)
    }
    if view.curves:
        result = _with_curves(result, view)
    if metric:
        warn_of_missing(result.rows, metric)
    return result, view.model_copy(update={"metric": metric, "labels": renamed})


def _metric(result: Result, view: View) -> str | None:
    if "ber" not in result.rows[0] or result.experiment == "complexity":
        for key in ("metric", "x", "overlay", "ml_bound"):
            if getattr(view, key):
                raise InputError(
                    f"{key}: this is for error rates, not for a result of {result.experiment}"
                )
        return None
    metric: str = view.metric or ("ver" if view.ml_bound else result.config.get("metric", "ber"))
    present = [
        name
        for name in (*METRICS, "excess", *COSTS)
        if any(row.get(name) is not None for row in result.rows)
    ]
    if metric not in present:
        raise InputError(f"metric: this result has no {metric}, only {', '.join(present)}")
    if metric in COSTS and (view.x or view.overlay):
        raise InputError(
            f"{'x' if view.x else 'overlay'}: this is for error rates, not for {metric}"
        )
    if view.ml_bound and metric != "ver":
        raise InputError(
            f"ml_bound: it bounds the vector error rate, so it needs metric ver, not {metric}"
        )
    return metric


def _with_curves(result: Result, view: View) -> Result:
    if "label" not in result.rows[0]:
        raise InputError(f"curves: a result of {result.experiment} has no detectors to choose from")
    names = [name for name in view.curves if not _is_limit(result, name)]
    if not names:
        return result
    wanted = [label for name in names for label in _labels_named(result, name, view)]
    kept = dict.fromkeys(
        i
        for label in dict.fromkeys(wanted)
        for i, row in enumerate(result.rows)
        if label in (row["label"], curve_name(row))
    )
    return replace(result, rows=[result.rows[i] for i in kept])


def _labels_named(result: Result, name: str, view: View) -> list[str]:
    """The label itself, or those of a detector. Where the legend has other text, that text."""
    if "label" not in result.rows[0] or _is_limit(result, name):
        return [name]
    labels = grouped(result.rows, "label")
    in_legend = dict.fromkeys(curve_name(row) for row in result.rows)
    if name in labels or (name in in_legend and result.experiment != "sweep"):
        return [name]
    detectors = {label: rows[0].get("detector", "").lower() for label, rows in labels.items()}
    if found := [label for label in labels if detectors[label] == name.lower()]:
        return found
    if view.overlay and name in view.labels:
        return [name]
    limits = [limit for limit in LIMITS if _is_limit(result, limit)]
    raise InputError(unknown("curve", name, [*labels, *limits]))


def _is_limit(result: Result, name: str) -> bool:
    return name in LIMITS and any(name in row for row in result.rows)


def overlay(results: Mapping[str, Result]) -> Result:
    """One result that holds the curves of all, each labelled with the name of its source."""
    first, *others = results.values()
    if not others:
        return first
    if any(other.experiment != first.experiment for other in others):
        kinds = ", ".join(f"{name} is {result.experiment}" for name, result in results.items())
        raise InputError(f"only results of one experiment can be overlaid, but {kinds}")
    varied = {name: each.rows[0].get("varied", "nothing") for name, each in results.items()}
    if first.experiment == "sweep" and len(set(varied.values())) > 1:
        keys = ", ".join(f"{name} varies {key}" for name, key in varied.items())
        raise InputError(f"only results that vary the same key can be overlaid, but {keys}")
    rows = [
        _from_source(row, name)
        for name, result in results.items()
        for row in self_contained(result).rows
    ]
    if snr_axis(first) == "ebn0_db":
        ebn0_convention(rows)
    notes = [note for each in results.values() for note in each.notes]
    return replace(first, rows=rows, seconds_per_vector=[], notes=notes)


def _from_source(row: Row, name: str) -> Row:
    label = {"label": f"{row['label']} ({name})"} if "label" in row else {}
    return row | label | {"source": f"({name})"}
