"""Gaussian beliefs about the unknowns, and what they imply for discrete levels."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.kernels.elementary import EXP_DOUBLE, exp
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.simd import WIDTH, Vector, load, maximum, scratch, splat, store, where_less
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Floats, LevelIndices

_SMALLEST_VARIANCE = 1e-12
_NEGLIGIBLE = -50.0  # the logarithm of a weight; far smaller ones would be slow to multiply


class Belief(NamedTuple):
    """For each unknown, (B, n), the function exp(shift × s − precision × s² / 2)."""

    precision: Floats
    shift: Floats

    @classmethod
    def around(cls, mean: Floats, variance: Floats) -> "Belief":
        return cls(1 / variance, mean / variance)

    def without(self, other: "Belief") -> "Belief":
        return Belief(self.precision - other.precision, self.shift - other.shift)


class Moments(NamedTuple):
    """The moments of each unknown, (B, n), under a belief and its prior."""

    likeliest: LevelIndices
    mean: Floats
    variance: Floats


class Denoiser:
    """Gives the moments that a belief implies, for one batch."""

    def __init__(self, problems: Problems) -> None:
        self._levels = problems.levels
        self._shape = len(problems), problems.shape.n
        self._count = len(problems) * problems.shape.n
        self._belief = scratch(2, self._count)
        self._log_priors = scratch(0, self._count)
        if problems.prior is not None:
            self._log_priors = scratch(len(self._levels), self._count)
            self._log_priors[:, : self._count] = problems.log_priors().reshape(self._count, -1).T

    def __call__(self, belief: Belief) -> Moments:
        precision, shift = self._unpadded(self._belief)
        precision[:] = belief.precision
        shift[:] = belief.shift
        moments = np.empty((3, self._belief.shape[1]))
        _find_moments(self._levels, self._belief, self._log_priors, moments)
        likeliest, mean, variance = self._unpadded(moments)
        return Moments(likeliest.astype(np.uint8), mean, variance)

    def of_priors(self) -> Moments:
        return self(Belief(np.zeros(1), np.zeros(1)))

    def _unpadded(self, rows: Floats) -> Floats:
        return rows[:, : self._count].reshape(len(rows), *self._shape)


@kernel
def _find_moments(levels: Floats, belief: Floats, log_priors: Floats, moments: Floats) -> None:
    """The sums are taken about the likeliest level, so that a small variance keeps its digits."""
    spacing = levels[1] - levels[0]
    for start in range(0, belief.shape[1], WIDTH):
        likeliest = splat(0.0)
        highest = splat(-np.inf)
        for index in range(len(levels)):
            score = _score(levels, index, belief, log_priors, start)
            likeliest = where_less(highest, score, index, likeliest)
            highest = maximum(score, highest)

        weights = first = second = splat(0.0)
        for index in range(len(levels)):
            score = _score(levels, index, belief, log_priors, start) - highest
            weight = exp(maximum(score, _NEGLIGIBLE), EXP_DOUBLE)
            step = (index - likeliest) * spacing
            weights += weight
            first += weight * step
            second += weight * step * step

        offset = first / weights
        store(moments[0], start, likeliest)
        store(moments[1], start, levels[0] + likeliest * spacing + offset)
        store(moments[2], start, maximum(second / weights - offset * offset, _SMALLEST_VARIANCE))


@helper
def _score(levels: Floats, index: int, belief: Floats, log_priors: Floats, start: int) -> Vector:
    level = levels[index]
    score = level * (load(belief[1], start) - load(belief[0], start) * (level / 2))
    if len(log_priors):
        score += load(log_priors[index], start)
    return score
