"""What a user's words mean for a result: its metric, and the curves that a name stands for."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace

from mimo_gibbs.experiments.comparison.notes import curve_name
from mimo_gibbs.experiments.drawing.curves import COSTS
from mimo_gibbs.experiments.drawing.limit_lines import LIMITS
from mimo_gibbs.report.result import Result, Row
from mimo_gibbs.report.view import View
from mimo_gibbs.simulation.measurements.registry import METRICS
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning, unknown


def metric_of(result: Result, asked: str, view: View) -> str:
    """The metric to draw. It is empty for a result whose figure leaves no choice."""
    is_complexity = result.experiment == "complexity"
    if is_complexity or "ber" not in result.rows[0]:
        own = "macs" if is_complexity else ""
        choices = {"metric": asked not in ("", own), "x": view.x}
        choices |= {"overlay": view.overlay, "ml_bound": view.ml_bound}  # type: ignore[dict-item]
        for key in filter(choices.get, choices):
            raise InputError(
                f"{key}: this is for error rates, not for a result of {result.experiment}"
            )
        return own
    metric: str = asked or ("ver" if view.ml_bound else result.config.get("metric", "ber"))
    present = [
        name
        for name in (*METRICS, "excess", *COSTS)
        if any(row.get(name) is not None for row in result.rows)
    ]
    if metric not in present:
        raise InputError(f"metric: this result has no {metric}, only {', '.join(present)}")
    if view.x and metric in COSTS:
        raise InputError(f"x: this is for error rates, not for {metric}")
    return metric


def check_curves(names: Sequence[str], rows: Sequence[Row]) -> None:
    for name in names:
        if _known(rows) and name not in _known(rows) and not _labels_named(name, rows):
            raise InputError(unknown("curve", name, _known(rows)))


def with_curves(result: Result, names: Sequence[str], all_rows: Sequence[Row]) -> Result:
    """The result with only these curves, in this order. `all_rows` are those of the figure."""
    if names and "label" not in result.rows[0]:
        raise InputError(f"curves: a result of {result.experiment} has no detectors to choose from")
    names = [name for name in names if name not in _limits_in(all_rows)]
    if not names:
        return result
    kept = dict.fromkeys(
        index
        for name in names
        for label in _labels_named(name, all_rows)
        for index, row in enumerate(result.rows)
        if label in (row["label"], curve_name(row))
    )
    if not kept:
        raise InputError(
            f"curves: this result has none of them, only {'; '.join(_known(result.rows))}"
        )
    return replace(result, rows=[result.rows[index] for index in kept])


def by_label(view: View, rows: Sequence[Row]) -> View:
    """The view, with its new labels and its looks under the label of each curve that they mean."""

    def meant(name: str) -> list[str]:
        if name in _limits_in(rows):
            return [LIMITS[name].label]
        return [*_labels_named(name, rows), *_families_named(name, rows)] or [name]

    labels = {label: new for name, new in view.labels.items() for label in meant(name)}
    looks: dict[str, dict[str, str]] = {}
    for name, choice in view.looks.items():
        for label in meant(name):
            looks[label] = looks.get(label, {}) | choice
    return view.model_copy(update={"labels": labels, "looks": looks})


def check_names(view: View, rows: Sequence[Row], drawn: Collection[str]) -> None:
    """Refuse a new label or a look for a curve that is neither drawn nor among the rows."""
    known = [*_known(rows), *sorted(drawn)]
    for name in (*view.looks, *view.labels):
        if name in known or _labels_named(name, rows):
            continue
        message = unknown("curve", name, dict.fromkeys(known))
        # Earlier releases took any name in these figures, and a script may give one.
        if name in view.looks or ("label" in rows[0] and not view.overlay):
            raise InputError(message)
        warnings.warn(message, MimoGibbsWarning, stacklevel=1)


def _labels_named(name: str, rows: Sequence[Row]) -> list[str]:
    """The label itself, also with the value of a varied key, or else those of a detector."""
    labelled = [row for row in rows if "label" in row]
    if any(name in (row["label"], curve_name(row)) for row in labelled):
        return [name]
    return list(dict.fromkeys(row["label"] for row in labelled if _is_of(row, name)))


def _families_named(name: str, rows: Sequence[Row]) -> list[str]:
    """Against a cost, the values of a labelled list are one curve, which has that label."""
    return [row["family"] for row in rows if row.get("family") and _is_of(row, name)]


def _is_of(row: Row, detector: str) -> bool:
    return bool(row.get("detector", "").lower() == detector.lower())


def _limits_in(rows: Sequence[Row]) -> list[str]:
    return [name for name in LIMITS if any(name in row for row in rows)]


def _known(rows: Sequence[Row]) -> list[str]:
    return [*dict.fromkeys(row["label"] for row in rows if "label" in row), *_limits_in(rows)]
