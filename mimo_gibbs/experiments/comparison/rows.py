"""The columns of the experiments that compare detectors."""

import math
from typing import Any

import numpy as np

from mimo_gibbs.detectors.iterating import OpenEnded, traced_iterations
from mimo_gibbs.detectors.sampling.alpha import falls_back, resolve_alpha
from mimo_gibbs.experiments.comparison.keys import Comparison
from mimo_gibbs.experiments.comparison.points import Point
from mimo_gibbs.model.link import Link
from mimo_gibbs.report.result import Row
from mimo_gibbs.simulation.execution.task import Outcome
from mimo_gibbs.simulation.measurements.columns import Columns, Counted, rounded
from mimo_gibbs.simulation.measurements.error_counts import TRACED
from mimo_gibbs.simulation.measurements.importance import union_bounds
from mimo_gibbs.simulation.measurements.timing import seconds_per_vector
from mimo_gibbs.theory.bounds import log_union_bound
from mimo_gibbs.theory.limits import amp_limit_ber, large_system_ber, matched_filter_ber
from mimo_gibbs.theory.one_flip import one_flip_ver

SECONDS = "seconds_per_vector"  # travels in a row, but is kept out of the CSV: it never repeats


# These columns come first, in this order.
_LEADING = [
    "detector",
    "label",
    "snr_db",
    "alpha",
    "iteration",
    "trials",
    "bits",
    "bit_errors",
    "ber",
    "ber_low",
    "ber_high",
    "ber_se",
    "vector_errors",
    "ver",
    "ver_low",
    "ver_high",
    "stopped_by",
    "exhausted",
    "alpha_fallback",
    "ebn0_db",
]


def alpha_columns(alpha: float | str | None, link: Link) -> Row:
    columns: Row = {"alpha": None, "alpha_fallback": 0}
    rule = alpha if isinstance(alpha, str) else None
    # On uneven columns a rule gives each vector its own α.
    if alpha is not None and (link.is_even or not rule):
        n = link.shape.n
        snr = link.effective_snr
        value = float(resolve_alpha(alpha, n, np.array(snr)))
        columns = {
            "alpha": float(f"{value:.10g}"),
            "alpha_fallback": int(falls_back(alpha, n, snr)),
        }
    return columns | {"alpha_rule": rule}


def ber_rows(point: Point, outcome: Outcome, label: str | None = None) -> list[Row]:
    """A row for each of the point's iterations, or one for the end. None without trials."""
    link, entry, counts, task = point
    tally = outcome.tally
    if not tally.trials:
        return []
    detector = entry.detector
    if task.iterations and tally.has(TRACED):
        iteration: Any = np.array(task.iterations)
        counted = Counted(tally, link, iteration)
    else:
        iteration = detector.iterations if isinstance(detector, OpenEnded) else None
        counted = Counted(tally, link, np.array([np.inf]))

    seconds = seconds_per_vector(tally, link)  # of the whole run
    is_at_end = counted.iterations >= traced_iterations(detector)
    columns = dict.fromkeys(_LEADING) | {
        "detector": entry.name,
        "label": label or entry.label(),
        "snr_db": round(link.snr_db, 10),
        "ebn0_db": round(link.ebn0_db, 10) + 0.0,
        **alpha_columns(detector.temperature, link),
        "iteration": iteration,
        "trials": tally.trials,
        "bits": tally.trials * link.bits,
        "stopped_by": outcome.stopped_by,
        **({"family": entry.family} if entry.family else {}),
        **link.columns(),
        **counts.columns(counted),
        SECONDS: np.array([seconds if is_last else None for is_last in is_at_end], object),
    }
    return rows_of(columns, len(counted.iterations))


def rows_of(columns: Columns, count: int) -> list[Row]:
    cells = (_for_each_row(value, count) for value in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def _for_each_row(value: Any, rows: int) -> list[Any]:
    return list(value.tolist()) if isinstance(value, np.ndarray) else [value] * rows


def formula_columns(settings: Comparison, link: Link) -> Row:
    """What theory says about the link, whatever the detector."""
    columns = _limit_columns(link) if settings.limits else {}
    if getattr(settings, "method", None) == "importance":
        columns |= _bound_columns(link)
    return columns


def _bound_columns(link: Link) -> Row:
    """Upper bounds on ML, where they can be given."""
    ver, ber = union_bounds(link)
    papers = math.inf
    if link.is_the_papers:
        papers = math.exp(min(log_union_bound(link.tx, link.snr), 700))
    bounds = {"union_ber": ber, "union_ver": ver, "paper_bound": papers}
    return {name: rounded(value) if value < 1e300 else None for name, value in bounds.items()}


def _limit_columns(link: Link) -> Row:
    rx, n, levels = link.shape
    system = levels, rx / n, link.snr
    columns = {
        "matched_filter_ber": matched_filter_ber(*system, link.channel_parts * link.rx),
        "large_system_ber": large_system_ber(*system),
        "amp_limit_ber": amp_limit_ber(*system),
    }
    if link.constellation_name == "bpsk":  # the columns of QPSK's real form are not independent
        columns["one_flip_ver"] = one_flip_ver(n, rx, link.effective_snr / rx)
    return {name: rounded(value) for name, value in columns.items()}
