"""The bounds by formula, and what they bound by simulation or enumeration."""

import math
from collections.abc import Sequence

import numpy as np

from mimo_gibbs.detectors.search.ml import MaximumLikelihood
from mimo_gibbs.experiments.bounds.keys import DEFAULT_ALPHA_COUNT, Bounds
from mimo_gibbs.experiments.square import Place
from mimo_gibbs.report.result import Row
from mimo_gibbs.simulation.execution.runner import Runner
from mimo_gibbs.simulation.execution.stopping import StopRule
from mimo_gibbs.simulation.execution.task import Outcome, Task
from mimo_gibbs.simulation.measurements.chain_counts import PROBABILITY_UNIT, SentProbability
from mimo_gibbs.simulation.measurements.columns import rounded
from mimo_gibbs.simulation.measurements.error_counts import ErrorCounts
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.statistics.intervals import Estimate, bounded_mean, proportion
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.theory.bounds import log_jensen_bound, log_saddle_point, log_union_bound
from mimo_gibbs.theory.one_flip import one_flip_ver
from mimo_gibbs.theory.temperature import alpha_plus, beta_of, default_zeta


def measure(settings: Bounds, runner: Runner) -> list[Row]:
    rows = _error_rates(settings, runner) + _sent_probabilities(settings, runner)
    for at in settings.places:
        bound = one_flip_ver(at.n, at.n, at.link.snr / at.n)
        rows.append(_formula("one_flip_ver", at, _log(bound)))
    return rows


def _error_rates(settings: Bounds, runner: Runner) -> list[Row]:
    places = settings.places
    rows = [_formula("union_bound", at, log_union_bound(at.n, at.link.snr)) for at in places]
    small = [at for at in places if at.n <= settings.measure_up_to]
    ml = ErrorCounts(MaximumLikelihood())
    outcomes = runner.run([Task(Job(at.link, settings.seed, ml), settings.rule) for at in small])
    for at, outcome in zip(small, outcomes, strict=True):
        if not outcome.tally.trials:
            continue
        rate = proportion(outcome.tally.trials, outcome.tally.total("vector_errors"))
        rows.append(_measured("ml_ver", at, outcome, rate))
    return rows


def _sent_probabilities(settings: Bounds, runner: Runner) -> list[Row]:
    rows: list[Row] = []
    enumerated: list[tuple[Task, Place, Row]] = []
    for at in settings.pi_places:
        n = at.n
        plus = alpha_plus(n, at.snr_db, settings.zeta)
        for alpha in _alphas(settings.alpha, plus):
            beta = beta_of(at.link.snr, alpha)
            temperature = {"alpha": alpha, "is_alpha_plus": int(alpha == plus)}
            claim = -(settings.zeta or default_zeta(n)) * math.log(n)
            rows.append(_formula("pi_claim", at, claim) | temperature)
            rows.append(_formula("pi_jensen", at, log_jensen_bound(n, beta)) | temperature)
            if beta > 0:
                rows.append(_formula("pi_saddle", at, log_saddle_point(n, beta)) | temperature)
            if n <= settings.exact_up_to:
                job = Job(at.link, settings.seed, SentProbability(alpha))
                enumerated.append(
                    (Task(job, StopRule.exactly(settings.exact_trials)), at, temperature)
                )
    outcomes = runner.run([task for task, *_ in enumerated])
    for (_, at, temperature), outcome in zip(enumerated, outcomes, strict=True):
        if not outcome.tally.trials:
            continue
        tally = outcome.tally
        unit = float(PROBABILITY_UNIT)
        moments = float(tally.total("probability")), float(tally.total("probability_squared"))
        mean = bounded_mean(tally.trials, *moments, unit, unit)
        rows.append(_measured("pi_exact", at, outcome, mean) | temperature)
    return rows


def _alphas(given: Sequence[float] | None, plus: float) -> list[float]:
    """α+ is always among them, where it exists."""
    highest = 3.0 if math.isnan(plus) else 2 * plus
    grid = given or [float(f"{a:.3g}") for a in np.geomspace(1, highest, DEFAULT_ALPHA_COUNT)]
    return sorted({*grid} if math.isnan(plus) else {*grid, plus})


def _formula(quantity: str, at: Place, log_value: float) -> Row:
    """A formula's row.

    `value` is empty where it is beyond the range of a float, and its logarithm where it is 0.
    """
    in_range = abs(log_value) < 700 or log_value == -math.inf
    return {
        "quantity": quantity,
        **at.columns(),
        "alpha": None,
        "value": float(f"{math.exp(log_value):.10g}") if in_range else None,
        "log10_value": float(f"{log_value / math.log(10):.10g}")
        if math.isfinite(log_value)
        else None,
        **dict.fromkeys(["low", "high", "trials", "stopped_by"]),
        "exhausted": 0,
        "is_alpha_plus": 0,
    }


def _log(value: Floats | float) -> float:
    return math.log(value) if value else -math.inf


def _measured(quantity: str, at: Place, outcome: Outcome, mean: Estimate) -> Row:
    return _formula(quantity, at, _log(mean.value)) | {
        "low": rounded(float(mean.low)),
        "high": rounded(float(mean.high)),
        "trials": outcome.tally.trials,
        "stopped_by": outcome.stopped_by,
        "exhausted": outcome.tally.total("exhausted"),
    }
