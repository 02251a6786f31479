"""Detectors that have an answer after each iteration, and how long they run."""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import ClassVar

import numpy as np

from mimo_gibbs.config.values import Iterations
from mimo_gibbs.detectors.base import Detection, Detector, LabelParts
from mimo_gibbs.detectors.counting import Count
from mimo_gibbs.detectors.history import History, Report, reporting
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Ints, LevelIndices


class Iterating(Detector):
    """One run of such a detector gives its errors after every iteration."""

    improves: ClassVar[bool] = False  # each answer in its history costs less than the one before

    iterations: Iterations

    @abstractmethod
    def trace(self, problems: Problems, report: Report | None) -> Detection:
        """Detect, and report how the answers change from one iteration to the next."""

    def detect(self, problems: Problems) -> Detection:
        return self.trace(problems, None)

    @property
    def is_always_traced(self) -> bool:
        """Whether a trace costs so little that every run keeps one, which then serves any other."""
        return False

    @property
    def is_tuned_to_its_length(self) -> bool:
        """Whether its schedule depends on `iterations`, so that no shorter run is part of it."""
        return False


def traced_iterations(detector: Detector) -> int:
    """How many iterations have an answer of their own. Marginals are known only at the end."""
    is_traced = isinstance(detector, Iterating) and not detector.is_marginal
    return dict(detector)["iterations"] if is_traced else 0


class Budgeted(Detector):
    """A detector that takes the `iterations` at the top of a config, unless it states its own."""

    iterations: Iterations = 100

    @property
    def has_own_length(self) -> bool:
        """Whether it takes them only from a config that states them."""
        return False

    def _changed_settings(self) -> LabelParts:
        """An experiment puts these two among a label's details, since it may choose them."""
        changed = super()._changed_settings()
        return {key: part for key, part in changed.items() if key not in ("alpha", "iterations")}


class OpenEnded(Budgeted, Iterating):
    """A detector that iterates for as long as an experiment likes."""


class Stepwise(Iterating):
    """A detector that is written as a generator of its answers."""

    @abstractmethod
    def answers(self, problems: Problems) -> Iterator[LevelIndices]:
        """The answers after each iteration, without end."""

    @abstractmethod
    def macs(self, shape: Shape, iterations: int) -> int:
        """The work of one vector."""

    def count(self, shape: Shape) -> Count:
        return Count(formula=partial(self.macs, shape))

    def trace(self, problems: Problems, report: Report | None) -> Detection:
        _, symbols = last_of(islice(self.answers(problems), self.iterations), report)
        return Detection(symbols, self.all_macs(problems))

    def all_macs(self, problems: Problems) -> Ints:
        return np.full(len(problems), self.macs(problems.shape, self.iterations))


def last_of(answers: Iterator[LevelIndices], report: Report | None) -> tuple[int, LevelIndices]:
    """How many answers there were, and the last of them."""
    if report:
        answers = reporting(answers, report)
    return deque(enumerate(answers, start=1), maxlen=1).pop()


def in_parts(
    run: Callable[[Problems, Report | None], Detection],
    problems: Problems,
    size: int | None,
    report: Report | None,
) -> Detection:
    """Run on at most `size` problems at a time."""
    if size is None or size >= len(problems):
        return run(problems, report)
    parts = []
    for first in range(0, len(problems), size):
        part = problems.part(slice(first, first + size))
        parts.append(run(part, report and _counted_from(first, report)))
    return Detection.joined(parts)


def _counted_from(first: int, report: Report) -> Report:
    def shifted(history: History) -> None:
        report(history._replace(problem=np.add(history.problem, first)))

    return shifted
