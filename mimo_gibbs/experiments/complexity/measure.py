"""Table I: what each detector spends, a sampler being run until it is as good as ML."""

from mimo_gibbs.detectors.sampling.sampler import Sampler
from mimo_gibbs.detectors.search.ml import MaximumLikelihood
from mimo_gibbs.experiments.comparison.entries import Entry
from mimo_gibbs.experiments.comparison.rows import Point, ber_rows, rounded
from mimo_gibbs.experiments.complexity.keys import Complexity
from mimo_gibbs.model.link import Link
from mimo_gibbs.report.result import Row
from mimo_gibbs.simulation.runner import Outcome, Runner
from mimo_gibbs.simulation.statistics import mean_of
from mimo_gibbs.simulation.stopping import StopRule
from mimo_gibbs.theory.published import TABLE_I, TABLE_I_BOUNDS

_ML = Entry(MaximumLikelihood())


def measure(settings: Complexity, runner: Runner) -> list[Row]:
    """ML runs to the stop rule. The others then see the same vectors, or the first of them."""
    seed = settings.seed
    leaders = runner.run([Point(link, _ML).task(seed, settings.rule) for link in settings.links])
    points, tasks, leader_of = [], [], []
    for link, leader in zip(settings.links, leaders, strict=True):
        for entry in settings.entries:
            sweeps = entry.detector.iterations if isinstance(entry.detector, Sampler) else 0
            points.append(Point(link, entry, range(1, sweeps + 1)))
            tasks.append(points[-1].task(seed, StopRule.exactly(leader.tally.trials)))
            leader_of.append(leader)
    rows = []
    for point, leader, outcome in zip(points, leader_of, runner.run(tasks), strict=True):
        is_capped = outcome.tally.trials < leader.tally.trials
        outcome = outcome._replace(stopped_by="max_trials" if is_capped else leader.stopped_by)
        if not point.iterations:
            rows.append(_row(point, ber_rows(point, outcome)[0], _counted_cost(outcome)))
            continue
        ml = Point(point.link, _ML)
        if is_capped:
            leader = runner.run([ml.task(seed, StopRule.exactly(outcome.tally.trials))])[0]
        rows.append(_sampler_row(settings, point, outcome, ber_rows(ml, leader)[0]))
    return rows


def _counted_cost(outcome: Outcome) -> Row:
    if "macs" not in outcome.tally.counts:
        return {}
    mean, error = mean_of(outcome.tally, "macs")
    return {
        "macs": rounded(mean),
        "macs_low": rounded(max(mean - 1.96 * error, 0)),
        "macs_high": rounded(mean + 1.96 * error),
        "macs_is_bound": int(outcome.tally.total("exhausted") > 0),
    }


def _sampler_row(settings: Complexity, point: Point, outcome: Outcome, ml: Row) -> Row:
    assert isinstance(point.entry.detector, Sampler)
    each = point.entry.detector.macs_per_iteration(point.link.shape)
    curve, target = ber_rows(point, outcome), settings.ber_ratio * ml["ber"] + settings.ber_slack
    low, reached, high = (
        next((row["iteration"] for row in curve if row[name] <= target), None)
        for name in ("ber_low", "ber", "ber_high")
    )
    iterations = reached or len(curve)
    cost = {
        "macs": each * iterations,
        "iterations": iterations,
        "macs_low": each * (low or iterations),
        "macs_high": high and each * high,
        "macs_is_bound": int(reached is None),
        "ml_ber": ml["ber"],
    }
    return _row(point, curve[iterations - 1] | {"exhausted": ml["exhausted"]}, cost)


def _row(point: Point, errors: Row, cost: Row) -> Row:
    link = point.link
    cell = (point.entry.name, link.tx, link.snr_db) if _is_the_papers(link) else None
    del errors["iteration"]
    row: Row = {"n": link.tx, **dict.fromkeys(["snr_db", "detector", "macs", "iterations"])}
    row |= {"paper_macs": TABLE_I.get(cell), "paper_is_bound": int(cell in TABLE_I_BOUNDS)}
    row |= {"macs_low": None, "macs_high": None, "macs_is_bound": 0, "ml_ber": None}
    return row | cost | errors


def _is_the_papers(link: Link) -> bool:
    is_real_iid = link.channel.name == "iid" and link.channel.field != "complex"
    return is_real_iid and link.rx == link.tx and link.constellation_name == "bpsk"
