"""The errors of a detector, with what they cost."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.history import History
from mimo_gibbs.detectors.iterating import Iterating, traced_iterations
from mimo_gibbs.detectors.plugins.plugin import Plugin
from mimo_gibbs.model.link import Link, Sample
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.simulation.measurements.columns import (
    Columns,
    Counted,
    all_rounded,
    interval_columns,
)
from mimo_gibbs.simulation.measurements.job import Measurement
from mimo_gibbs.simulation.measurements.judging import (
    Changes,
    RunningVerdicts,
    Verdicts,
    add_verdicts,
    judge_counted,
)
from mimo_gibbs.simulation.measurements.metrics import BER, SER, VER, Metric
from mimo_gibbs.simulation.measurements.probe import Prober, Sketch
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.measurements.work import add_macs, macs_columns
from mimo_gibbs.simulation.statistics.intervals import (
    Bursts,
    Estimate,
    paired_difference,
    proportion,
    weight_of,
)
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Ints
from mimo_gibbs.support.fingerprint import digest

TRACED = "traced_trials"
_ALL = slice(None)


@dataclass
class Assessment:
    """How a detector did on some trials."""

    verdicts: Verdicts = field(default_factory=dict)  # on each trial's last answer
    other_counts: Tally = field(default_factory=Tally)  # after a trace, with all the verdicts
    is_traced: bool = False
    changes: Changes | None = None  # of the metric's count, if it is compared in step
    nanoseconds: int = 0  # that the detector would have taken alone


@dataclass(frozen=True)
class ErrorCounts(Measurement):
    name = "errors"
    metrics: ClassVar[dict[str, Metric]] = {"ber": BER, "ser": SER, "ver": VER}
    method: ClassVar[str] = "plain"
    is_coded: ClassVar[bool] = False
    is_soft: ClassVar[bool] = False

    detector: Detector
    every_iteration: bool = False
    metric: str = "ber"  # which the stop rule watches, and a baseline is compared by
    baseline: "ErrorCounts | None" = None
    needs_macs: bool = False
    is_in_step: bool = False  # each iteration is compared with the same one of the baseline

    def identity(self) -> dict[str, Any]:
        return {"detector": self.detector.identity()}

    def basis(self, link: Link) -> dict[str, Any]:
        return self.detector.basis(link)

    def plugins(self) -> list[Plugin]:
        own = [self.detector] if isinstance(self.detector, Plugin) else []
        return own + (self.baseline.plugins() if self.baseline else [])

    def behaviour(self, link: Link, prober: Prober) -> dict[str, Sketch]:
        sketches = self.baseline.behaviour(link, prober) if self.baseline else {}
        if isinstance(self.detector, Plugin):
            is_soft = self.is_soft or self.detector.is_marginal
            sketches[self.detector.label()] = prober.sketch(self.detector, link, is_soft)
        return sketches

    def needs(self, link: Link) -> dict[str, str]:
        counted = self.metrics[self.metric].counted
        needs = {}
        if self.every_iteration:
            needs[TRACED] = "the errors at every iteration"
        if self.metric == "ser":
            needs[counted] = "symbol errors"
        if self.needs_macs:
            needs[self.detector.count(link.shape).names[0]] = "the MACs of this release"
        if self.baseline:
            needs[self._sides(link, self.is_in_step)[0] + counted] = (
                "the difference from this baseline"
            )
        return needs

    def count(self, trials: Trials, tally: Tally) -> None:
        own = self.assessment(trials)
        tally.merge(own.other_counts)
        if not own.is_traced:
            add_verdicts(tally, own.verdicts | self._against_baseline(trials, own.verdicts))
        if self.baseline and self.is_in_step:
            self._count_in_step(own, self.baseline.assessment(trials), trials, tally)
        if self.baseline:
            exhausted = self.baseline.assessment(trials).other_counts.total("exhausted")
            tally.add(self._baseline_exhausted(trials.link), exhausted)

    def _count_in_step(
        self, own: Assessment, baseline: Assessment, trials: Trials, tally: Tally
    ) -> None:
        assert own.changes
        assert baseline.changes
        history, excess = own.changes.less(baseline.changes)
        verdicts = self._by_side(excess, self._sides(trials.link, is_in_step=True))
        RunningVerdicts(len(trials), tally).add(history, verdicts)

    def detector_time(self, trials: Trials) -> int:
        return self.assessment(trials).nanoseconds

    def assessment(self, trials: Trials) -> Assessment:
        """Made once, however many rows have this detector as their baseline."""
        link = trials.link
        sides = self.baseline and self._sides(link)
        wanted = self.every_iteration, self.is_in_step and self.metric, sides
        name = repr((self.name, self.identity(), self.basis(link), wanted))
        return trials.once(name, lambda: self.assess(trials))

    def assess(self, trials: Trials) -> Assessment:
        detector = self.detector
        if (
            isinstance(detector, Iterating)
            and traced_iterations(detector)
            and (self.every_iteration or detector.is_always_traced)
        ):
            return self._assess_each_iteration(detector, trials)
        result = Assessment()
        found = self.spend(self.detector.decide, self.as_told(trials.sample), result)
        result.verdicts = judge_counted(trials, found.symbols)
        return result

    def _assess_each_iteration(self, detector: Iterating, trials: Trials) -> Assessment:
        """Answers are judged as they come, so that none need be kept."""
        problems = self.as_told(trials.sample)
        result = Assessment(is_traced=True)
        followed = self.metrics[self.metric].counted if self.is_in_step else None
        running = RunningVerdicts(len(trials), result.other_counts, followed)

        def count(history: History) -> None:
            own = judge_counted(trials, history.symbols, history.problem, detector.improves)
            running.add(history, own | self._against_baseline(trials, own, history.problem))

        def report(history: History) -> None:
            problems.shared.untimed(partial(count, history))

        self.spend(partial(detector.trace, report=report), problems, result)
        result.other_counts.add(TRACED, len(trials))
        result.verdicts = running.latest
        result.changes = Changes.joined(running.changes) if followed else None
        return result

    def as_told(self, sample: Sample) -> Problems:
        if self.detector.uses_genie:
            return replace(sample.problems, genie=sample.sent)
        return sample.problems

    def spend(
        self, detect: Callable[[Problems], Detection], problems: Problems, result: Assessment
    ) -> Detection:
        """Run the detector, and add its costs to `result`."""
        found, nanoseconds = problems.shared.timed(lambda: detect(problems))
        result.nanoseconds += nanoseconds
        tally = result.other_counts
        if found.macs is not None:
            add_macs(tally, self.detector.count(problems.shape), found.macs, result.is_traced)
        if found.exhausted is not None:
            tally.add("exhausted", int(found.exhausted.sum()))
        return found

    def _against_baseline(
        self, trials: Trials, own: Verdicts, problem_of: Ints | slice = _ALL
    ) -> Verdicts:
        if not self.baseline:
            return {}
        counted = self.metrics[self.metric].counted
        theirs = self.baseline.assessment(trials).verdicts[counted]
        return self._by_side(own[counted] - theirs[problem_of], self._sides(trials.link))

    def _by_side(self, excess: Ints, sides: tuple[str, str]) -> Verdicts:
        verdicts = {}
        for side, sign in zip(sides, (1, -1), strict=True):
            part = np.maximum(sign * excess, 0)
            verdicts[side + self.metrics[self.metric].counted] = part
            verdicts[side + "vector_errors"] = np.sign(part)
        return verdicts

    def _sides(self, link: Link, is_in_step: bool = False) -> tuple[str, str]:
        """The prefixes of the counts above and below the baseline's, by default at its end."""
        assert self.baseline
        known_as = [self.metric, self.baseline.identity(), self.baseline.basis(link)]
        tag = digest(json.dumps(known_as, sort_keys=True))[:12] + ("_in_step" if is_in_step else "")
        return f"over_{tag}_", f"under_{tag}_"

    def _baseline_exhausted(self, link: Link) -> str:
        return self._sides(link)[0] + "exhausted"

    def rate(self, tally: Tally, link: Link, iterations: ArrayLike = math.inf) -> Estimate:
        return self.estimate(self.metric, Counted(tally, link, np.asarray(iterations)))

    def estimate(self, metric: str, counted: Counted) -> Estimate:
        shortfall = self.mean(metric, counted)
        known = self.metrics[metric]
        return shortfall if known.is_rate else shortfall.subtracted_from(known.perfect)

    def mean(self, metric: str, counted: Counted, prefix: str = "") -> Estimate:
        """The mean of what goes wrong, as a share of its chances."""
        return self._bursts(metric, counted, prefix).rate().times(self.worst(metric))

    def worst(self, metric: str) -> float:
        """The most that one chance can add to `mean`."""
        return 1.0

    def _bursts(self, metric: str, counted: Counted, prefix: str = "") -> Bursts:
        tally, link, iterations = counted
        known = self.metrics[metric]
        size = self.worst(metric) * known.size(link)
        return Bursts.of(tally, known.counted, size, iterations, prefix, weight_of(link))

    def excess(self, counted: Counted) -> Estimate:
        """The metric less the baseline's, on the same trials."""
        assert self.baseline
        above, below = self._sides(counted.link, self.is_in_step)
        own = self._bursts(self.metric, counted)
        over = self._bursts(self.metric, counted, above)
        under = self.baseline._bursts(self.metric, counted, below)  # its clip may differ
        worse_by = paired_difference(own, over, under).times(self.worst(self.metric))
        return worse_by if self.metrics[self.metric].is_rate else worse_by.subtracted_from(0)

    def columns(self, counted: Counted) -> Columns:
        """All that follows from the counts."""
        columns = {
            **self.rate_columns("ber", counted),
            "ber_se": all_rounded(self.estimate("ber", counted).standard_error),
            **self.rate_columns("ver", counted),
            **self.rate_columns("ser", counted),
            "exhausted": counted.tally.total("exhausted"),
            "search_failures": counted.total("search_failures"),
            **interval_columns("ml_bound", self.ml_bound(counted)),
            **macs_columns(self.detector, counted),
            "method": self.method,
            "beyond_precision": int(counted.link.received_energy > self.detector.largest_energy),
            **self.detector.columns(),
            **self.own_columns(counted),
        }
        if self.baseline:
            excess = self.excess(counted)
            value = all_rounded(excess.value) + 0.0  # never −0
            columns |= interval_columns("excess", excess._replace(value=value))
            columns["baseline_exhausted"] = counted.total(self._baseline_exhausted(counted.link))
        return columns

    def own_columns(self, counted: Counted) -> Columns:
        """The columns that a subclass adds."""
        return {}

    def rate_columns(self, metric: str, counted: Counted) -> Columns:
        name = (ErrorCounts.metrics | self.metrics)[metric].counted
        errors = counted.total(name)
        rate = None if errors is None else self.estimate(metric, counted)
        return {name: errors, **interval_columns(metric, rate)}

    def ml_bound(self, counted: Counted) -> Estimate | None:
        """The errors that are no search failures are ones that ML makes too."""
        tally, _, iterations = counted
        if (failures := counted.total("search_failures")) is None:
            return None
        return proportion(tally.trials, tally.up_to("vector_errors", iterations) - failures)
