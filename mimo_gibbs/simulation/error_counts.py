"""Bit and vector errors of a detector, with what they cost."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.history import History
from mimo_gibbs.detectors.sampling.sampler import Sampler
from mimo_gibbs.kernels.jit import compilations
from mimo_gibbs.model.constellation import bit_errors
from mimo_gibbs.model.link import Link, Sample
from mimo_gibbs.simulation.job import Measurement
from mimo_gibbs.simulation.tally import Tally
from mimo_gibbs.support.arrays import Ints, LevelIndices

TRACED = "traced_trials"


@dataclass(frozen=True)
class ErrorCounts(Measurement):
    name = "errors"

    detector: Detector
    every_iteration: bool = False  # for a sampler

    def identity(self) -> dict[str, Any]:
        return {"detector": self.detector.identity()}

    def basis(self, link: Link) -> dict[str, Any]:
        return self.detector.basis(link)

    def needs(self) -> dict[str, str]:
        return {TRACED: "the errors at every iteration"} if self.every_iteration else {}

    def count(self, sample: Sample, tally: Tally) -> None:
        compiled, started = compilations(), time.thread_time_ns()
        detection = self._detect(sample)
        if compilations() == compiled:
            tally.add("nanoseconds", time.thread_time_ns() - started)
            tally.add("timed_trials", len(sample.sent))
        if detection.history:
            tally.add(TRACED, len(sample.sent))
            _count_changes(detection.history, sample.sent, tally)
        else:
            count_errors(sample.sent, detection.symbols, tally)
        if detection.macs is not None:
            tally.add_moments("macs", detection.macs)
        if detection.exhausted is not None:
            tally.add("exhausted", int(detection.exhausted.sum()))

    def _detect(self, sample: Sample) -> Detection:
        problems, sent = sample
        if self.every_iteration and isinstance(self.detector, Sampler):
            return self.detector.sample(problems, history=True)[0]
        if self.detector.uses_genie:
            problems = replace(problems, genie=sent)
        return self.detector.detect(problems)


def count_errors(sent: LevelIndices, detected: LevelIndices, tally: Tally) -> None:
    for name, values in _error_moments(sent, detected).items():
        tally.add(name, values.sum())


def _error_moments(sent: LevelIndices, detected: LevelIndices) -> dict[str, Ints]:
    errors = bit_errors(sent, detected)
    return {"bit_errors": errors, "bit_errors_squared": errors**2, "vector_errors": np.sign(errors)}


def _count_changes(history: History, sent: LevelIndices, tally: Tally) -> None:
    """Each entry replaces the one before it for its problem: count the difference."""
    by_problem = np.argsort(history.problem, kind="stable")
    iterations = history.iteration[by_problem]
    for name, values in _error_moments(sent[history.problem], history.symbols).items():
        values = values[by_problem]
        tally.add_bins(name, iterations, values - np.where(iterations > 1, np.roll(values, 1), 0))
