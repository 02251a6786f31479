"""A row for each chain, origin and iteration."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from mimo_gibbs.detectors.sampling.chain import Chain
from mimo_gibbs.experiments.comparison.cases import case_columns, shared_labels
from mimo_gibbs.experiments.comparison.rows import alpha_columns, rows_of
from mimo_gibbs.experiments.convergence.findings import findings
from mimo_gibbs.experiments.convergence.keys import Convergence
from mimo_gibbs.experiments.convergence.verdicts import Sums
from mimo_gibbs.model.link import Link
from mimo_gibbs.report.result import Row
from mimo_gibbs.simulation.execution.runner import Runner
from mimo_gibbs.simulation.execution.task import Task
from mimo_gibbs.simulation.measurements.chain_states import UNIT, ChainStates
from mimo_gibbs.simulation.measurements.columns import Columns, all_rounded, interval_columns
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.statistics.intervals import Bursts
from mimo_gibbs.simulation.statistics.tally import Tally


def measure(settings: Convergence, runner: Runner) -> list[Row]:
    labels = shared_labels(settings)
    points = [
        (value, case, link, entry, ChainStates(entry.detector))
        for value, case in settings.cases
        for link in case.links
        for entry in case.entries
        if isinstance(entry.detector, Chain)
    ]
    tasks = [
        Task(Job(link, case.seed, states), case.rule.capped(entry.max_trials), title=entry.label())
        for _, case, link, entry, states in points
    ]
    points_of = Counter(labels[id(entry)] for _, _, _, entry, _ in points)
    rows = []
    for (value, _, link, entry, states), outcome in zip(points, runner.run(tasks), strict=True):
        if not (tally := outcome.tally).trials:
            continue
        label = labels[id(entry)]
        chain = states.detector
        leading = case_columns(settings, value) | {"detector": entry.name, "label": label}
        leading |= {"snr_db": round(link.snr_db, 10), "ebn0_db": round(link.ebn0_db, 10) + 0.0}
        leading |= alpha_columns(chain.temperature, link)
        trailing = {"trials": tally.trials, **link.columns(), **chain.columns()}
        curves = list(_curves(states, link, tally))
        found = findings(chain, link, tally, curves, points_of[label])
        words = found.pop("finding")
        own = [leading | row | found | trailing for row in curves]
        own[-1]["finding"] = words
        rows += own
    return rows


def _curves(states: ChainStates, link: Link, tally: Tally) -> Iterator[Row]:
    length = states.detector.iterations
    n = link.shape.n
    for origin in states.origins:
        columns: Columns = {"origin": origin, "iteration": np.arange(1, length + 1)}
        for name in ("cost", "energy"):
            excess = Sums.of(tally, f"{origin}_{name}", length).mean().times(1 / UNIT)
            columns |= interval_columns(
                f"{name}_excess", excess._replace(value=all_rounded(excess.value))
            )
        _, first, second = Sums.of(tally, f"{origin}_distance", length)
        away = tally.series(f"{origin}_away", length)
        columns |= interval_columns("distance", Bursts(tally.trials, n, first, second, away).rate())
        columns["moved"] = tally.series(f"{origin}_moved", length) / (tally.trials * n)
        rows = rows_of(columns, length)
        if not states.detector.can_be_started:
            rows[0]["moved"] = None
        yield from rows
