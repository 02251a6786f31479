"""What the experiments that compare detectors share: their tasks, columns and caveats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.sampling.alpha import falls_back, resolve_alpha
from mimo_gibbs.detectors.sampling.sampler import Sampler
from mimo_gibbs.experiments.comparison.entries import Entry
from mimo_gibbs.experiments.comparison.keys import Comparison
from mimo_gibbs.model.link import Link
from mimo_gibbs.report.result import Row
from mimo_gibbs.simulation.error_counts import ErrorCounts
from mimo_gibbs.simulation.job import Job
from mimo_gibbs.simulation.runner import Outcome, Runner, Task
from mimo_gibbs.simulation.statistics import bit_error_rate, proportion
from mimo_gibbs.simulation.stopping import StopRule

SECONDS = "seconds_per_vector"  # travels in a row, but is kept out of the CSV: it never repeats


class Point(NamedTuple):
    """One detector on one link."""

    link: Link
    entry: Entry
    iterations: Sequence[int] = ()  # of a sampler, if more than its last are wanted

    def task(self, seed: int, rule: StopRule) -> Task:
        job = Job(self.link, seed, ErrorCounts(self.entry.detector, bool(self.iterations)))
        return Task(job, rule.capped(self.entry.max_trials), self.iterations)


def rounded(value: float) -> float:
    """Six digits: the rest would only show differences between versions of SciPy."""
    return float(f"{value:.6g}")


def alpha_columns(alpha: float | str | None, link: Link) -> Row:
    if alpha is None:
        return {"alpha": None, "alpha_fallback": 0}
    n, snr = link.shape.n, link.effective_snr
    value = float(resolve_alpha(alpha, n, np.array(snr)))
    return {"alpha": float(f"{value:.10g}"), "alpha_fallback": int(falls_back(alpha, n, snr))}


def ber_rows(point: Point, outcome: Outcome, label: str | None = None) -> list[Row]:
    """A row for each of the point's iterations, or one for the end."""
    (link, entry, iterations), (tally, stopped_by) = point, outcome
    sampler = entry.detector if isinstance(entry.detector, Sampler) else None
    at = np.array(iterations) if iterations else np.array([np.inf])
    bit_errors, vector_errors = tally.up_to("bit_errors", at), tally.up_to("vector_errors", at)
    ber, ver = bit_error_rate(tally, link.bits, at), proportion(tally.trials, vector_errors)
    alpha = alpha_columns(sampler.alpha if sampler else None, link)
    timed = tally.total("timed_trials")
    return [
        {
            "detector": entry.name,
            "label": label or entry.label(),
            "snr_db": round(link.snr_db, 10),
            "alpha": alpha["alpha"],
            "iteration": iteration,
            "trials": tally.trials,
            "bits": tally.trials * link.bits,
            "bit_errors": int(bit_errors[i]),
            "ber": float(ber.value[i]),
            "ber_low": rounded(ber.low[i]),
            "ber_high": rounded(ber.high[i]),
            "ber_se": rounded(ber.standard_error[i]),
            "vector_errors": int(vector_errors[i]),
            "ver": float(ver.value[i]),
            "ver_low": rounded(ver.low[i]),
            "ver_high": rounded(ver.high[i]),
            "stopped_by": stopped_by,
            "exhausted": tally.total("exhausted"),
            "alpha_fallback": alpha["alpha_fallback"],
            "ebn0_db": round(link.ebn0_db, 10) + 0.0,
            "rx": link.rx,
            "tx": link.tx,
            "constellation": link.constellation_name,
            SECONDS: tally.total("nanoseconds") / timed / 1e9 if timed else None,
        }
        for i, iteration in enumerate(iterations or [sampler.iterations if sampler else None])
    ]


def run_points(settings: Comparison, runner: Runner, traced: bool) -> list[tuple[Point, Outcome]]:
    points = []
    for link in settings.links:
        for entry in settings.entries_at(link):
            if traced and isinstance(entry.detector, Sampler):
                points.append(Point(link, entry, settings.reported_iterations(entry.detector)))
            else:
                points.append(Point(link, entry))
    outcomes = runner.run([point.task(settings.seed, settings.rule) for point in points])
    return list(zip(points, outcomes, strict=True))
