"""What the sums over vectors show: whether a move keeps the posterior, and when it has mixed.

A move that keeps the posterior leaves the sent vector's law as it is. So the excess d of a
state's cost, or of its energy, has the mean 0 at every iteration. This is Geweke's test. It uses
Σd / √Σd², which for a symmetric d exceeds t with a chance of at most 2 exp(−t² / 2), however
rarely the chain moves. A reversible move has a symmetric d, and a sweep nearly so. The chances of
all the tests of a sampler add up to at most `FALSE_ALARMS`, however they are correlated.
"""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.simulation.statistics.intervals import CONFIDENCE, Estimate
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Floats

FALSE_ALARMS = 0.01
_TOLERANCE = 1.05  # of the ratio of two distances


class Sums(NamedTuple):
    """Those of one statistic and of its square over the vectors, at each iteration."""

    trials: int
    first: Floats
    second: Floats

    @classmethod
    def of(cls, tally: Tally, name: str, iterations: int) -> "Sums":
        sums = (tally.series(each, iterations) for each in (name, f"{name}_squared"))
        return cls(tally.trials, *sums)

    def mean(self, tail: float = (1 - CONFIDENCE) / 2) -> Estimate:
        """With Student's interval, which leaves out this share on each side."""
        from scipy.special import stdtrit  # SciPy is slow to import

        degrees = max(self.trials - 1, 1)
        value = self.first / self.trials
        error = np.sqrt(np.maximum(self.second / self.trials - value**2, 0) / degrees)
        reach = -stdtrit(degrees, tail) * error
        return Estimate(value, value - reach, value + reach, error)

    def scores(self) -> Floats:
        return np.asarray(self.first / np.sqrt(np.maximum(self.second, 1)))


class Fault(NamedTuple):
    iteration: int  # the first that shows it
    statistic: str
    is_too_high: bool


def threshold(tests: int) -> float:
    """The score that rejects a move, which so many tests can exceed."""
    return math.sqrt(2 * math.log(2 * tests / FALSE_ALARMS))


def first_fault(excesses: dict[str, Sums], limit: float) -> Fault | None:
    faults = (
        Fault(int(shown[0]) + 1, name, bool(sums.first[shown[0]] > 0))
        for name, sums in excesses.items()
        if len(shown := np.flatnonzero(abs(sums.scores()) > limit))
    )
    return min(faults, default=None)


def mixed_at(one: Sums, other: Sums, products: Floats) -> int | None:
    """The iteration after the last at which two distances differ by significantly more than 5%.

    The vectors are the same for both, so `products` are the sums of one times the other.
    """
    iterations = len(products)
    differs = np.zeros(iterations, bool)
    for larger, smaller in ((one, other), (other, one)):
        first = larger.first - _TOLERANCE * smaller.first
        second = larger.second - 2 * _TOLERANCE * products + _TOLERANCE**2 * smaller.second
        gap = Sums(one.trials, first, second).mean(tail=FALSE_ALARMS / (2 * iterations))
        differs |= gap.low > 0
    return None if differs[-1] else int(np.flatnonzero(differs).max(initial=-1)) + 2
