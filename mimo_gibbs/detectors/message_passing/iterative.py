"""What these detectors share: each iteration leaves a Gaussian belief about every unknown."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import Iterations, number
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.beliefs import Belief
from mimo_gibbs.detectors.history import History
from mimo_gibbs.detectors.soft import from_belief
from mimo_gibbs.kernels.linalg.arrays import Equations, Solution
from mimo_gibbs.kernels.linalg.batches import (
    normal_equations_macs,
    posterior_macs,
    safe_ridge,
    solve,
)
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Floats, Ints, LevelIndices

Damping = Annotated[float, BeforeValidator(number(0, 1))]


class Step(NamedTuple):
    belief: Belief  # what y and the other unknowns say about each one
    symbols: LevelIndices


class Iterative(Detector):
    has_soft_output = True
    is_always_traced = True

    iterations: Iterations = 10

    @abstractmethod
    def steps(self, problems: Problems) -> Iterator[Step]:
        """The iterations, without end."""

    def macs(self, shape: Shape, iterations: int) -> int:
        step = posterior_macs(shape.n) + 5 * shape.n * shape.levels
        return normal_equations_macs(shape.rx, shape.n) + iterations * step

    def macs_by_iteration(self, shape: Shape, iterations: Floats) -> Floats:
        return np.array([self.macs(shape, k) for k in iterations], float)

    @property
    def traced_iterations(self) -> int:
        return 0 if self.is_marginal else self.iterations

    def idle_keys(self) -> dict[str, str]:
        return {"damping": "has one iteration"} if self.iterations == 1 else {}

    def detect(self, problems: Problems) -> Detection:
        return Detection(self._last_step(problems).symbols, self._all_macs(problems))

    def trace(self, problems: Problems) -> Detection:
        history = History.of(step.symbols for step in self._run(problems))
        return Detection(history.last(), self._all_macs(problems), history=history)

    def soft(self, problems: Problems, clip: float) -> Detection:
        belief = self._last_step(problems).belief
        return from_belief(problems, belief, clip, self._all_macs(problems))

    def _all_macs(self, problems: Problems) -> Ints:
        return np.full(len(problems), self.macs(problems.shape, self.iterations))

    def _last_step(self, problems: Problems) -> Step:
        return deque(self._run(problems), maxlen=1).pop()

    def _run(self, problems: Problems) -> Iterator[Step]:
        return islice(self.steps(problems), self.iterations)


def gaussian_posterior(
    equations: Equations, priors: Belief, with_root: bool = False
) -> tuple[Solution, Belief]:
    """The posterior if the unknowns had these Gaussian priors; and the priors as they were used."""
    used = Belief(safe_ridge(equations, priors.precision), priors.shift)
    shifted = Equations(equations.gram, equations.matched + used.shift)
    wanted = ["mean", "variance", "root"] if with_root else ["mean", "variance"]
    return solve(shifted, used.precision, wanted), used


def cavities(equations: Equations, priors: Belief) -> Belief:
    """What y and the Gaussian priors of the other unknowns say about each one."""
    posterior, used = gaussian_posterior(equations, priors)
    precision, shift = Belief.around(posterior.mean, posterior.variance).without(used)
    return Belief(np.maximum(precision, 0), shift)


def damped(new: Floats, old: Floats, damping: Floats | float) -> Floats:
    return new + damping * (old - new)
