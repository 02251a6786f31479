"""What these detectors share: each iteration leaves a Gaussian belief about every unknown."""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import Iterations, number
from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.beliefs import Belief
from mimo_gibbs.detectors.iterating import Stepwise
from mimo_gibbs.detectors.soft import Soft, from_belief
from mimo_gibbs.kernels.linalg.arrays import Equations, Solution
from mimo_gibbs.kernels.linalg.batches import (
    normal_equations_macs,
    posterior_macs,
    safe_ridge,
    solve,
)
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Floats, LevelIndices

_LONGEST_FREE_TRACE = 100  # iterations; the counts of a longer one would fill the store

Damping = Annotated[float, BeforeValidator(number(0, 1))]


class Step(NamedTuple):
    belief: Belief  # what y and the other unknowns say about each one
    symbols: LevelIndices


class Iterative(Stepwise, Soft):
    iterations: Iterations = 10

    @abstractmethod
    def steps(self, problems: Problems) -> Iterator[Step]:
        """The iterations, without end."""

    def macs(self, shape: Shape, iterations: int) -> int:
        step = posterior_macs(shape.n) + 5 * shape.n * shape.levels
        return normal_equations_macs(shape.rx, shape.n) + iterations * step

    @property
    def is_always_traced(self) -> bool:
        return self.iterations <= _LONGEST_FREE_TRACE

    def idle_keys(self) -> dict[str, str]:
        return {"damping": "has one iteration"} if self.iterations == 1 else {}

    def answers(self, problems: Problems) -> Iterator[LevelIndices]:
        return (step.symbols for step in self.steps(problems))

    def soft(self, problems: Problems, clip: float) -> Detection:
        last = next(islice(self.steps(problems), self.iterations - 1, None))
        return from_belief(problems, last.belief, clip, self.all_macs(problems))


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
