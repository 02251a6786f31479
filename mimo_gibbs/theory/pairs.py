"""The exact law of pairwise errors on an i.i.d. Gaussian channel.

Two vectors of levels differ by a distance D, the sum of the squares of their steps. With m real
receive dimensions, the wrong one costs no more than the sent one with the probability

    P(D) = ½ I_x(m / 2, ½),    x = 1 / (1 + D × energy)

where `energy` is the variance of an entry of H times the square of half the levels' spacing.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from mimo_gibbs.model.constellation import gray_labels
from mimo_gibbs.support.arrays import Array, Floats, Ints

_NEGLIGIBLE = math.log(1e-17)  # a share that no draw of 53 bits could show
_SMALLEST = 1e-280
_LARGEST_TABLE = 2e7


@dataclass(frozen=True)
class Pairs:
    n: int
    levels: int
    m: int
    energy: float

    def chance(self, distance: Array) -> Floats:
        from scipy.special import betainc  # SciPy is slow to import

        return np.asarray(betainc(self.m / 2, 0.5, 1 / (1 + distance * self.energy)) / 2)

    @cached_property
    def union_bound(self) -> float:
        """The mean number of pairwise errors; infinite if it is too large or small to tabulate."""
        if not self._reach or self.chance(np.array(1)) < 1e20 * _SMALLEST:
            return math.inf
        is_lost = self.chance(np.arange(self._reach + 1)) < _SMALLEST
        if (is_lost & (self._log_terms > self._log_terms[1] + _NEGLIGIBLE)).any():
            return math.inf
        return float(np.exp(min(np.logaddexp.reduce(self._log_terms), 700)))

    @cached_property
    def bit_bound(self) -> float:
        """The same, with each error weighted by its share of wrong bits."""
        labels = gray_labels(self.levels)
        bound = 0.0
        for step in range(1, min(self.levels, math.isqrt(self._reach) + 1)):
            wrong = 2 * np.mean(labels[step:] != labels[:-step], axis=1).sum() / self.levels
            others = self._log_counts[self.n - 1, : self._reach + 1 - step**2]
            bound += (
                wrong * np.exp(others + self._log_chance(np.arange(len(others)) + step**2)).sum()
            )
        return float(bound)

    def draw(self, uniforms: Floats) -> tuple[Ints, Ints]:
        """The sent and the rival levels, in proportion to P, from (B, 2n + 1) uniform numbers."""
        left = _pick(self._log_terms, uniforms[:, 0])
        steps = np.zeros((len(uniforms), self.n), np.int64)
        sizes = np.arange(self.levels)
        for j in range(self.n):
            rest = left[:, None] - sizes**2
            completions = np.where(
                rest < 0, -np.inf, self._log_counts[self.n - 1 - j][rest.clip(0)]
            )
            steps[:, j] = _pick(self._log_ways + completions, uniforms[:, 1 + j])
            left -= steps[:, j] ** 2
        choices = (uniforms[:, self.n + 1 :] * 2 * (self.levels - steps)).astype(int)
        lower, is_down = np.divmod(choices, 2)
        upper = lower + steps
        return np.where(is_down, upper, lower), np.where(is_down, lower, upper)

    @cached_property
    def _log_ways(self) -> Floats:
        """The mean number of levels that lie 0, 1, 2... steps from a sent one."""
        return np.asarray(np.log(np.r_[1, 2 * np.arange(self.levels - 1, 0, -1) / self.levels]))

    @cached_property
    def _log_counts(self) -> Floats:
        """[j, D]: the mean number of vectors of j unknowns at the distance D."""
        counts = np.full((self.n + 1, self._reach + 1), -np.inf)
        counts[0, 0] = 0
        for j, step in product(range(self.n), range(min(self.levels, math.isqrt(self._reach) + 1))):
            farther = counts[j + 1, step**2 :]
            nearer = counts[j, : self._reach + 1 - step**2]
            np.logaddexp(farther, nearer + self._log_ways[step], out=farther)
        return counts

    @cached_property
    def _log_terms(self) -> Floats:
        return np.append(
            -np.inf, self._log_counts[-1, 1:] + self._log_chance(np.arange(1, self._reach + 1))
        )

    def _log_chance(self, distance: Array) -> Floats:
        """The logarithm of a pairwise error's chance; where it underflows, an upper bound."""
        chance = self.chance(distance)
        bound = -self.m / 2 * np.log1p(distance * self.energy)
        return np.where(chance < _SMALLEST, bound, np.log(np.maximum(chance, _SMALLEST)))

    @cached_property
    def _reach(self) -> int:
        """The distance past which Chernoff's bound leaves nothing of note, or 0 if that is far."""
        edges = np.unique(np.geomspace(1, self.n * (self.levels - 1) ** 2 + 1, 2000).round())
        tilts = np.r_[0, np.geomspace(1e-4, 20, 200)][:, None]
        spread = np.logaddexp.reduce(self._log_ways - tilts * np.arange(self.levels) ** 2, axis=1)
        counts = (self.n * spread[:, None] + tilts * edges[1:]).min(axis=0)
        tails = np.logaddexp.accumulate((counts + self._log_chance(edges[:-1]))[::-1])[::-1]
        reach = int(edges[np.sum(tails > self._log_chance(edges[:1]) + _NEGLIGIBLE)]) - 1
        return reach if reach * self.n <= _LARGEST_TABLE else 0


def _pick(log_weights: Floats, uniforms: Floats) -> Ints:
    running = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True)).cumsum(axis=-1)
    if running.ndim == 1:
        return np.asarray(np.searchsorted(running, uniforms * running[-1]))
    return np.asarray((running < uniforms[:, None] * running[:, -1:]).sum(axis=1))
