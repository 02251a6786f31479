"""What the relaxations share: sweeps of exact steps, one unknown at a time, up to a tolerance."""

from abc import abstractmethod
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import Iterations, number
from mimo_gibbs.detectors.base import Detection, Detector, Shortfall
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.model.problem import Problems, nearest_levels
from mimo_gibbs.support.arrays import Flags, Floats, Ints

Tolerance = Annotated[float, BeforeValidator(number(1e-12, 1))]  # of the spacing of the levels


class Goal(NamedTuple):
    distance: float  # a sweep that moves the unknowns by no more than this is the last
    max_sweeps: int


class Relaxed(NamedTuple):
    estimates: Floats  # (B, n)
    macs: Ints  # (B,)
    stopped_short: Flags  # (B,)


class Relaxation(Detector):
    """A detector that minimises the cost over a convex set around the levels, and then rounds."""

    shortfall = Shortfall(
        "stopped short of its tolerance", "only approximate", "Raise max_sweeps", "stopped short"
    )

    tolerance: Tolerance
    max_sweeps: Iterations = 10_000

    @abstractmethod
    def solve(self, problems: Problems, goal: Goal, relaxed: Relaxed) -> None:
        """Fill in the estimates, add the MACs, and mark the problems that missed the goal."""

    def relax(self, problems: Problems) -> Relaxed:
        batch = len(problems)
        rx, n, _ = problems.shape
        macs = np.full(batch, normal_equations_macs(rx, n), np.int64)
        relaxed = Relaxed(np.zeros((batch, n)), macs, np.zeros(batch, bool))
        spacing = problems.levels[1] - problems.levels[0]
        self.solve(problems, Goal(self.tolerance * spacing, self.max_sweeps), relaxed)
        return relaxed

    def detect(self, problems: Problems) -> Detection:
        estimates, macs, stopped_short = self.relax(problems)
        return Detection(nearest_levels(problems.levels, estimates), macs, stopped_short)
