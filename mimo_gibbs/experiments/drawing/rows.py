"""A result's rows, with all that a figure needs in each, so that they can be picked and mixed."""

from collections.abc import Mapping
from dataclasses import replace

from mimo_gibbs.experiments.complexity.table import has_formula
from mimo_gibbs.experiments.drawing.titles import channel_conditions
from mimo_gibbs.report.result import Result, Row, ebn0_convention, snr_axis
from mimo_gibbs.support.errors import InputError

# Releases up to 1.3.0 had no column for the rule, and stated it only in the labels that they made.
_OLD_RULE_PHRASES = {"α+": "optimal", "α−": "lower", "α exact": "exact", "α = 1/SNR": "1/snr"}


def self_contained(result: Result) -> Result:
    """Each row gets its costs, `time` in µs and `macs`, and what a figure says of the config."""
    context = {
        "channel_conditions": channel_conditions(result.config),
        "baseline_metric": result.config.get("metric", "ber"),
    }
    rows = [
        {
            **context,
            "baseline": _baseline(row, result),
            "time": seconds and 1e6 * seconds,
            "macs": row.get("counted_macs"),
            "alpha_rule": _old_alpha_rule(row),
            "macs_kind": _old_macs_kind(row, result),
            **row,
        }
        for row, seconds in zip(result.rows, _own_seconds(result), strict=True)
    ]
    return replace(result, rows=rows, seconds_per_vector=[])


def overlay(results: Mapping[str, Result]) -> Result:
    """One result that holds the curves of all, each labelled with the name of its source."""
    first, *others = results.values()
    if not others:
        return first
    _check_common_axis(results)
    rows = [_from_source(row, name) for name, each in results.items() for row in each.rows]
    if snr_axis(first) == "ebn0_db":
        ebn0_convention(rows)
    return replace(first, rows=rows)


def _check_common_axis(results: Mapping[str, Result]) -> None:
    first, *others = results.values()
    cure = "; 'panels' puts them side by side"
    if any(other.experiment != first.experiment for other in others):
        kinds = ", ".join(f"{name} is {result.experiment}" for name, result in results.items())
        raise InputError(f"only results of one experiment can be overlaid, but {kinds}{cure}")
    varied = {name: each.rows[0].get("varied", "nothing") for name, each in results.items()}
    if first.experiment == "sweep" and len(set(varied.values())) > 1:
        keys = ", ".join(f"{name} varies {key}" for name, key in varied.items())
        raise InputError(f"only results that vary the same key can be overlaid, but {keys}{cure}")
    for name, result in results.items():
        if snr_axis(first) == "snr_ln_n" != snr_axis(result):
            raise InputError(f"the first result has the axis snr_ln_n, which {name} lacks{cure}")


def _from_source(row: Row, name: str) -> Row:
    label = {"label": f"{row['label']} ({name})"} if "label" in row else {}
    return row | label | {"source": f"({name})"}


def run_of(row: Row) -> tuple[object, ...]:
    """What the rows of one run share, which differ only in their iteration."""
    return tuple(map(row.get, ("label", "snr_db", "alpha", "alpha_rule", "value")))


def is_of_plugin(row: Row) -> bool:
    return ":" in row.get("detector", "")


def _baseline(row: Row, result: Result) -> object:
    return row["value"] if row.get("varied") == "baseline" else result.config.get("baseline")


def _own_seconds(result: Result) -> list[float | None]:
    """A time that stands at every iteration of a run is the whole run's, and so the last row's."""
    seconds = list(result.seconds_per_vector) or [None] * len(result.rows)
    runs: dict[tuple[object, ...], list[int]] = {}
    for index, row in enumerate(result.rows):
        if row.get("iteration"):
            runs.setdefault(run_of(row), []).append(index)
    for *earlier, last in runs.values():
        if all(seconds[index] == seconds[last] for index in earlier):
            for index in earlier:
                seconds[index] = None
    return seconds


def _old_alpha_rule(row: Row) -> str | None:
    phrases = row.get("label", "").split(", ")
    return next(filter(None, map(_OLD_RULE_PHRASES.get, phrases)), None)


def _old_macs_kind(row: Row, result: Result) -> str:
    if result.experiment == "complexity" and has_formula(row):
        return "paper"
    return "declared" if is_of_plugin(row) else "work"
