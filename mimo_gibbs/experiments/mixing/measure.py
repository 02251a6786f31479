"""Quantiles, over channels, of the relaxation time and of the time to the sent cost."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from mimo_gibbs.detectors.sampling.alpha import alpha_label
from mimo_gibbs.detectors.sampling.gibbs import Gibbs
from mimo_gibbs.experiments.comparison.rows import alpha_columns
from mimo_gibbs.experiments.mixing.growth import curves_of, exponent_columns
from mimo_gibbs.experiments.mixing.keys import Mixing
from mimo_gibbs.experiments.square import Place
from mimo_gibbs.report.result import Row
from mimo_gibbs.simulation.execution.runner import Runner
from mimo_gibbs.simulation.execution.stopping import StopRule
from mimo_gibbs.simulation.execution.task import Task
from mimo_gibbs.simulation.measurements.chain_counts import ArrivalTime, RelaxationTime
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.statistics.intervals import median_levels, quantile_bin
from mimo_gibbs.simulation.statistics.tally import Tally


class Timing(NamedTuple):
    head: Row
    clock: ArrivalTime | RelaxationTime
    task: Task


def measure(settings: Mixing, runner: Runner) -> list[Row]:
    timings = [*_relaxations(settings), *_arrivals(settings)]
    outcomes = runner.run([timing.task for timing in timings])
    rows = [
        head | _quantiles(clock, outcome.tally, head["n"])
        for (head, clock, _), outcome in zip(timings, outcomes, strict=True)
        if outcome.tally.trials
    ]
    for curve in curves_of(rows).values():
        exponent = exponent_columns(curve)
        for row in curve:
            row.update(exponent)
    return rows


def _relaxations(settings: Mixing) -> Iterator[Timing]:
    rule = StopRule.exactly(settings.exact_trials)
    for at, alpha in product(settings.places, settings.alpha):
        if at.n <= settings.exact_up_to:
            head = _head("relaxation", at, alpha, None)
            clock = RelaxationTime(head["alpha"])
            yield Timing(head, clock, Task(Job(at.link, settings.seed, clock), rule))


def _arrivals(settings: Mixing) -> Iterator[Timing]:
    rule = StopRule.exactly(settings.trials)
    for at, alpha, start in product(settings.places, settings.alpha, settings.start):
        head = _head("arrival", at, alpha, start)
        chain = Gibbs(
            alpha=alpha, iterations=settings.iterations, order=settings.order, start=start
        )
        clock = ArrivalTime(chain)
        yield Timing(head, clock, Task(Job(at.link, settings.seed, clock), rule))


def _head(quantity: str, at: Place, alpha: float | str, start: str | None) -> Row:
    label = f"Gibbs, {alpha_label(alpha)}"
    if start not in (None, "random"):
        label += f", start = {start}"
    temperature = alpha_columns(alpha, at.link)
    return {"quantity": quantity, "label": label, **at.columns(), **temperature, "start": start}


def _quantiles(clock: ArrivalTime | RelaxationTime, tally: Tally, n: int) -> Row:
    """A quantile among the censored trials is given as the limit that it is known to exceed."""
    row: Row = {"trials": tally.trials, "censored": tally.trials - tally.total("time")}
    for name, level in {"q10": 0.1, "median": 0.5, "q90": 0.9}.items():
        found = quantile_bin(tally, "time", level)
        row |= {name: clock.sweeps(found, n), f"{name}_is_bound": int(found is None)}
    low, high = (quantile_bin(tally, "time", level) for level in median_levels(tally.trials))
    bounded_below = median_levels(tally.trials)[0] > 0
    return row | {
        "median_low": clock.sweeps(low, n) if bounded_below else None,
        "median_high": None if high is None else clock.sweeps(high, n),
    }
