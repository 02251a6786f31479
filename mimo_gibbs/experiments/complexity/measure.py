"""Table I: what each detector spends, a sampler being run until it is as good as ML."""

from dataclasses import replace
from typing import Any

from mimo_gibbs.detectors.counting import PAPER
from mimo_gibbs.detectors.sampling.sweeping import Sweeping
from mimo_gibbs.detectors.search.ml import MaximumLikelihood
from mimo_gibbs.experiments.comparison.entry import Entry
from mimo_gibbs.experiments.comparison.points import Measured, Point, point_at
from mimo_gibbs.experiments.comparison.rows import SECONDS, ber_rows
from mimo_gibbs.experiments.complexity.keys import Complexity
from mimo_gibbs.model.link import Link
from mimo_gibbs.report.result import Row
from mimo_gibbs.simulation.execution.runner import Runner
from mimo_gibbs.simulation.execution.stopping import StopRule
from mimo_gibbs.simulation.execution.task import UNFINISHED, Outcome, Task
from mimo_gibbs.simulation.measurements.columns import rounded
from mimo_gibbs.simulation.measurements.error_counts import ErrorCounts
from mimo_gibbs.simulation.measurements.timing import seconds_per_vector
from mimo_gibbs.simulation.measurements.work import counted_name
from mimo_gibbs.simulation.statistics.intervals import mean_of
from mimo_gibbs.theory.published import TABLE_I, TABLE_I_BOUNDS

_ML = Entry(MaximumLikelihood())
_TIMED_TRIALS = 1000


def measure(settings: Complexity, runner: Runner) -> list[Row]:
    """ML runs to the stop rule. The others then see the same vectors, or the first of them."""

    ml_points = [point_at(settings, link, _ML, settings.rule) for link in settings.links]
    leaders = runner.run([point.task for point in ml_points])
    led = [
        (_as_far_as(leader, settings, link, entry), leader)
        for link, leader in zip(settings.links, leaders, strict=True)
        for entry in settings.entries
    ]
    outcomes = runner.run([point.task for point, _ in led])
    rows = (
        _row_of(settings, runner, (point, outcome), leader)
        for (point, leader), outcome in zip(led, outcomes, strict=True)
    )
    return [row for row in rows if row]


def _as_far_as(outcome: Outcome, settings: Complexity, link: Link, entry: Entry) -> Point:
    return point_at(settings, link, entry, StopRule.exactly(max(outcome.tally.trials, 1)))


def _row_of(settings: Complexity, runner: Runner, result: Measured, leader: Outcome) -> Row | None:
    """The row of one point, or None while the run is unfinished."""
    point, outcome = result
    if _has_mixed_macs(point, outcome):
        outcome = _with_current_macs(runner, point)
    if outcome.stopped_by == UNFINISHED or leader.stopped_by == UNFINISHED:
        return None
    is_capped = outcome.tally.trials < leader.tally.trials
    outcome = outcome._replace(stopped_by="max_trials" if is_capped else leader.stopped_by)
    curve = ber_rows(point, outcome)
    if point.entry.detector.finds_ml:
        return _row(point, curve[0], _counted_cost(point, outcome))

    ml_point = _as_far_as(outcome, settings, point.link, _ML)
    (reference,) = runner.run([ml_point.task]) if is_capped else [leader]  # on the same vectors
    if reference.stopped_by == UNFINISHED:
        return None
    ml = ber_rows(ml_point, reference)[0]
    if not point.task.iterations:
        verdict = {
            "ml_ber": ml["ber"],
            "macs_is_bound": int(curve[0]["ber"] > _target(settings, ml)),
        }
        return _row(point, curve[0], _counted_cost(point, outcome) | verdict)
    row = _sampler_row(settings, point, curve, ml)
    if not isinstance(point.entry.detector, Sweeping):
        row[SECONDS] = _seconds(runner, point, row["iterations"])
    return row


def _target(settings: Complexity, ml: Row) -> float:
    """The BER that passes for ML's."""
    return float(settings.ber_ratio * ml["ber"] + settings.ber_slack)


def _with_current_macs(runner: Runner, point: Point) -> Outcome:
    job = replace(point.task.job, measurement=replace(point.counts, needs_macs=True))
    (outcome,) = runner.run([replace(point.task, job=job)])
    return outcome


def _seconds(runner: Runner, point: Point, iterations: int) -> float | None:
    """The time for a vector, from a short run that ends at this iteration."""
    detector = point.entry.detector.model_copy(update={"iterations": iterations})
    job = replace(point.task.job, measurement=ErrorCounts(detector))
    rule = point.task.rule.capped(_TIMED_TRIALS)
    (outcome,) = runner.run([Task(job, rule, title=point.task.title)])
    return seconds_per_vector(outcome.tally, point.link)


def _macs_name(point: Point, outcome: Outcome) -> str | None:
    return counted_name(outcome.tally, point.entry.detector.count(point.link.shape))


def _has_mixed_macs(point: Point, outcome: Outcome) -> bool:
    """Whether releases whose searches do different work have each counted some of the vectors."""
    is_counted = "macs" in outcome.tally.counts and outcome.stopped_by != UNFINISHED
    return is_counted and not _macs_name(point, outcome)


def _counted_cost(point: Point, outcome: Outcome) -> Row:
    if formula := point.entry.detector.count(point.link.shape).formula:
        mean, error = formula(dict(point.entry.detector).get("iterations", 1)), 0.0
    elif (name := _macs_name(point, outcome)) and outcome.tally.has(f"{name}_squared"):
        mean, error = mean_of(outcome.tally, name)
    elif name:  # only the sum of each batch is known
        mean, error = outcome.tally.total(name) / outcome.tally.trials, 0.0
    else:
        return {}
    low = rounded(max(mean - 1.96 * error, 0))
    high = rounded(mean + 1.96 * error)
    return {
        "macs": rounded(mean),
        "macs_is_bound": int(outcome.tally.total("exhausted") > 0),
        "macs_low": low,
        "macs_high": high,
        "counted_low": low,
        "counted_high": high,
    }


def _sampler_row(settings: Complexity, point: Point, curve: list[Row], ml: Row) -> Row:
    detector = point.entry.detector

    def macs(row: Row) -> Any:
        if isinstance(detector, Sweeping):
            return detector.papers_macs(point.link.shape) * row["iteration"]
        return row["counted_macs"]

    target = _target(settings, ml)
    low, reached, high = (
        next((row for row in curve if row[name] <= target), None)
        for name in ("ber_low", "ber", "ber_high")
    )
    errors = reached or curve[-1]
    cost = {
        "macs": macs(errors),
        "macs_kind": PAPER if isinstance(detector, Sweeping) else errors["macs_kind"],
        "iterations": errors["iteration"],
        "macs_low": macs(low or errors),
        "macs_high": high and macs(high),
        "macs_is_bound": int(reached is None),
        "ml_ber": ml["ber"],
        "counted_low": (low or errors)["counted_macs"],
        "counted_high": high and high["counted_macs"],
        # The slack, and not the ratio, is then most of what the sampler is allowed.
        "needs_slack": int(
            bool(reached) and errors["ber"] > (2 * settings.ber_ratio - 1) * ml["ber"]
        ),
    }
    return _row(point, errors | {"exhausted": ml["exhausted"]}, cost)


def _row(point: Point, errors: Row, cost: Row) -> Row:
    link = point.link
    cell = (point.entry.name, link.tx, link.snr_db) if link.is_the_papers else None
    del errors["iteration"]
    row: Row = {"n": link.tx, **dict.fromkeys(["snr_db", "detector", "macs", "iterations"])}
    row |= {"paper_macs": TABLE_I.get(cell), "paper_is_bound": int(cell in TABLE_I_BOUNDS)}
    row |= {"macs_low": None, "macs_high": None, "macs_is_bound": 0, "ml_ber": None}
    return row | errors | {"counted_low": None, "counted_high": None, "needs_slack": 0} | cost
