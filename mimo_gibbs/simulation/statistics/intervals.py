"""Estimates with intervals. The sampling unit is always the trial: a vector, or a frame.

Let x be the share of a trial's bits that are wrong, over T trials, of which W have errors. Each end
of the 95% interval adds one more trial, with the share u:

    m = (Σx + u) / (T + 1)       v = ((Σx² + u²) / (T + 1) − m²) / (T + 2)
    c = m (1 − m) / v − 1        the end is a quantile of Beta(c m, c (1 − m))
    lower, at 2.5%:    u = 0
    upper, at 97.5%:   u = b + (1 − b) / √(1 + g W),  b = Σx² / Σx

This is the Bayesian bootstrap, approximated by a beta law. The weight g is 1, or more on a system
in which long bursts are rare: see `weight_of`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mimo_gibbs.model.coded_link import CodedLink
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Array, Floats

CONFIDENCE = 0.95
_SAFE_LOAD = 1.5  # bits for each real receive dimension
_SMALL_MARGIN = 48  # bits; benchmarks/interval_coverage.py checks both


class Estimate(NamedTuple):
    """Arrays of equal shape."""

    value: Floats
    low: Floats
    high: Floats
    standard_error: Floats

    def times(self, factor: float) -> "Estimate":
        return Estimate._make(factor * part for part in self)

    def subtracted_from(self, whole: float) -> "Estimate":
        return Estimate(
            whole - self.value, whole - self.high, whole - self.low, self.standard_error
        )

    def between(self, low: Floats, high: Floats) -> "Estimate":
        """With this interval, stretched if it does not hold the value."""
        return self._replace(low=np.minimum(low, self.value), high=np.maximum(high, self.value))

    def plus(self, other: "Estimate", correlation: Floats | float = 0.0) -> "Estimate":
        """The sum of two estimates.

        On each side, the two intervals' reaches add as standard errors do (Zou and Donner).
        """

        def combined(one: Floats, another: Floats) -> Floats:
            return np.sqrt(np.maximum(one**2 + another**2 + 2 * correlation * one * another, 0))

        value = self.value + other.value
        return Estimate(
            value,
            value - combined(self.value - self.low, other.value - other.low),
            value + combined(self.high - self.value, other.high - other.value),
            combined(self.standard_error, other.standard_error),
        )


def weight_of(link: Link) -> float:
    """How much each wrong trial tells against a burst that is far longer than those seen.

    Such a burst is a detector that settles far from the sent vector. On an i.i.d. channel that is
    common from a load of about 1.5 bits, and grows rare with the margin below it. The counts cannot
    tell: a hundred single errors look the same at 128x32, where no burst follows, as at 64x64.
    """
    if link.channel.name != "iid" or not link.is_even or isinstance(link, CodedLink):
        return 1.0
    shape = link.shape
    margin = _SAFE_LOAD * shape.rx - shape.n * shape.level_bits
    return max(margin / _SMALL_MARGIN, 1) ** 2


class Bursts(NamedTuple):
    """The sums of a count that is 0 on most trials, and at most `size` on any."""

    trials: int
    size: float
    errors: Floats
    squares: Floats
    wrong_trials: Floats
    weight: float = 1.0  # of each wrong trial

    @classmethod
    def of(
        cls,
        tally: Tally,
        name: str,
        size: float,
        iterations: ArrayLike = math.inf,
        prefix: str = "",
        weight: float = 1.0,
    ) -> "Bursts":
        def total(counted: str) -> Floats:
            return tally.up_to(prefix + counted, np.asarray(iterations))

        squared = name if name == "vector_errors" else f"{name}_squared"
        return cls(tally.trials, size, total(name), total(squared), total("vector_errors"), weight)

    @property
    def typical(self) -> Floats:
        return self.squares / np.maximum(self.errors, 1)

    @property
    def next_burst(self) -> Floats:
        """The size of one more burst.

        It may be longer than any seen: a whole trial at first, and less as they add up.
        """
        evidence = 1 + self.weight * self.wrong_trials
        return self.typical + (self.size - self.typical) / np.sqrt(evidence)

    def rate(self, confidence: float = CONFIDENCE, longest: Floats | float = np.inf) -> Estimate:
        """The mean, as a share of `size`. The next burst is known to be at most `longest`."""
        unseen = np.minimum(self.next_burst, longest)
        return bounded_mean(self.trials, self.errors, self.squares, self.size, unseen, confidence)


def paired_difference(own: Bursts, over: Bursts, under: Bursts) -> Estimate:
    """One count less another, from the parts by which it was over and under the other.

    On a trial at most one part is not 0, and neither exceeds the count that it comes from. So
    `over` has the size of `own`, and `under` that of the other. The result is a share of the first.
    """
    to_own_size = under.size / own.size
    other = _widest_other(own, over, under)
    gain = over.rate(longest=own.next_burst)
    loss = under.rate(longest=other.next_burst).times(to_own_size)
    spreads = gain.standard_error * loss.standard_error * max(own.trials - 1, 1)
    correlation = np.minimum(gain.value * loss.value / np.maximum(spreads, 1e-300), 1)
    difference = gain.plus(loss.subtracted_from(0), correlation)

    own_rate = own.rate()
    other_rate = other.rate().times(to_own_size)
    low = np.maximum(difference.low, own_rate.low - other_rate.high)
    high = np.minimum(difference.high, own_rate.high - other_rate.low)
    return difference.between(low, high)


def _widest_other(own: Bursts, over: Bursts, under: Bursts) -> Bursts:
    """The sums of own − over + under. Those that are not known err towards a wide interval.

    Its squares add up to Σown² + Σover² + Σunder² − 2 Σ own × over + 2 Σ own × under. There
    own ≥ over, and the last sum is bounded by the Cauchy-Schwarz inequality.
    """
    errors = own.errors - over.errors + under.errors
    squares = own.squares - over.squares + under.squares + 2 * np.sqrt(own.squares * under.squares)
    return under._replace(
        errors=errors,
        squares=np.minimum(squares, under.size * errors),
        wrong_trials=np.maximum(own.wrong_trials - over.wrong_trials, under.wrong_trials),
    )


def proportion(trials: int, events: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """The Clopper-Pearson interval."""
    count = np.asarray(events, dtype=np.float64)
    return bounded_mean(trials, count, count, 1, 1, confidence)


def bounded_mean(
    trials: int,
    total: Floats | float,
    squares: Floats | float,
    scale: float,
    largest_unseen: Floats | float,
    confidence: float = CONFIDENCE,
) -> Estimate:
    """The mean of values from 0 to `scale`, as a fraction of it, from their first two moments.

    Each limit is a quantile of the Bayesian bootstrap with one more observation: 0 for the
    lower, `largest_unseen` for the upper. On 0/1 data that is exactly Clopper-Pearson.
    """
    first = np.asarray(total / scale)
    second = np.asarray(squares / scale**2)
    value = np.asarray(total / (scale * trials))
    extra = largest_unseen / scale
    tail = (1 - confidence) / 2
    low = _bootstrap_quantile(trials + 1, first, second, tail)
    high = _bootstrap_quantile(trials + 1, first + extra, second + extra**2, 1 - tail)
    variance = np.maximum(second / trials - value**2, 0) / max(trials - 1, 1)
    return Estimate(value, value, value, np.sqrt(variance)).between(low, high)


def _bootstrap_quantile(count: int, total: Array, squares: Array, level: float) -> Floats:
    """A quantile of the beta distribution with the mean and variance of the reweighted mean."""
    from scipy.special import betaincinv  # SciPy is slow to import

    mean = total / count
    variance = (squares / count - mean**2) / (count + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        size = mean * (1 - mean) / variance - 1
        quantile = betaincinv(mean * size, (1 - mean) * size, level)
    return np.where((variance > 0) & (size > 0), quantile, mean)


def mean_of(tally: Tally, name: str) -> tuple[float, float]:
    """The mean per vector of a count kept by `add_moments`, and its standard error."""
    trials = tally.trials
    total = tally.total(name)
    spread = trials * tally.total(f"{name}_squared") - total**2
    return total / trials, math.sqrt(spread / max(trials - 1, 1)) / trials


def quantile_bin(tally: Tally, name: str, level: float) -> int | None:
    """A quantile of a histogram, or None if it lies among the trials that it does not hold."""
    bins, running = tally.cumulative(name)
    position = np.searchsorted(running, max(1, math.ceil(level * tally.trials - 1e-9)))
    return int(bins[position]) if position < len(bins) else None


def median_levels(trials: int) -> tuple[float, float]:
    """The levels whose quantiles enclose the true median, by the binomial law."""
    from scipy.stats import binom

    rank = int(binom.ppf((1 - CONFIDENCE) / 2, trials, 0.5))
    return rank / trials, (trials - rank + 1) / trials
