"""A detector that is a generator: it has an answer after each iteration."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from mimo_gibbs.config.values import Iterations
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.history import History, Report, reporting
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import LevelIndices


class Stepwise(Detector):
    iterations: Iterations

    @abstractmethod
    def answers(self, problems: Problems) -> Iterator[LevelIndices]:
        """The answers after each iteration, and at least one.

        If they end early, the last one stands.
        """

    @abstractmethod
    def costed(self, problems: Problems, symbols: LevelIndices, iterations: int) -> Detection:
        """These answers, with what so many iterations have cost."""

    def part_size(self, shape: Shape) -> int | None:
        """The most problems that `answers` may get at once, if their state is large."""
        return None

    @property
    def traced_iterations(self) -> int:
        return 0 if self.is_marginal else self.iterations

    def detect(self, problems: Problems) -> Detection:
        return self.trace(problems, None)

    def trace(self, problems: Problems, report: Report | None) -> Detection:
        size = self.part_size(problems.shape) or len(problems)
        if size >= len(problems):
            return self._run(problems, report)
        parts = []
        for first in range(0, len(problems), size):
            part = problems.part(slice(first, first + size))
            parts.append(self._run(part, report and _counted_from(first, report)))
        return Detection.joined(parts)

    def _run(self, problems: Problems, report: Report | None) -> Detection:
        answers: Iterator[LevelIndices] = islice(self.answers(problems), self.iterations)
        if report:
            answers = reporting(answers, report)
        iterations, symbols = deque(enumerate(answers, start=1), maxlen=1).pop()
        return self.costed(problems, symbols, iterations)


def _counted_from(first: int, report: Report) -> Report:
    def shifted(history: History) -> None:
        report(history._replace(problem=np.add(history.problem, first)))

    return shifted
