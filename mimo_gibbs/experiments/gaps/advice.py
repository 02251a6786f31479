"""What would narrow the interval of a crossing, in the keys of its run's config."""

from collections.abc import Iterator

import numpy as np

from mimo_gibbs.experiments.comparison.summary import axis_of_points
from mimo_gibbs.experiments.gaps.crossing import Crossing
from mimo_gibbs.report.result import Result, Row

# Four times the trials halve an interval.
_FACTORS = {"trials": 4, "stop.min_errors": 4, "stop.rel_error": 0.5, "stop.max_trials": 4}


def cures(at: Crossing, result: Result, row: Row, axis: str) -> Iterator[str]:
    """`at` is on this axis, and `row` is any of its curve."""
    if at.lacks_trials:
        yield _more_trials(result)
    if at.wanted:
        key = axis_of_points(result)
        values = [_moved(row, key, decibels=x - row[axis]) for x in at.wanted]
        if _is_skipped(values, result, key):
            yield "lower stop.floor"
        else:
            yield f"add {', '.join(f'{value:.4g}' for value in values)} to {key}"


def _is_skipped(values: list[float], result: Result, key: str) -> bool:
    """A point that the config has and the curve lacks was skipped by the floor."""
    has_floor = bool((result.config.get("stop") or {}).get("floor"))
    return has_floor and bool(np.isclose(np.c_[values], result.config.get(key) or []).any())


def _more_trials(result: Result) -> str:
    stop = result.config.get("stop") or {}
    stated = result.config | {f"stop.{key}": value for key, value in stop.items()}
    longer = {key: factor * stated[key] for key, factor in _FACTORS.items() if key in stated}
    if not longer or result.rows[0].get("varied") in ("stop", *longer):
        return "run more trials"
    return "run more trials, with " + " ".join(f"--set {k}={v:.15g}" for k, v in longer.items())


def _moved(row: Row, key: str, decibels: float) -> float:
    """The value of this key at an SNR so much above the row's."""
    return float(row[key] * 10 ** (decibels / 10) if key == "snr_ln_n" else row[key] + decibels)
