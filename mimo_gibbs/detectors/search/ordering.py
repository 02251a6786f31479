"""The order of the symbols and the ridges λ of `ml`. They affect its speed, and never an answer."""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.search.guess import Guess, guess_of
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.arrays import Equations, Solution
from mimo_gibbs.kernels.linalg.batches import posterior_macs, solve
from mimo_gibbs.kernels.rows import add_scaled, copy, nearest_level, weighted_rows
from mimo_gibbs.kernels.simd import WIDTH, load, scratch, store
from mimo_gibbs.support.arrays import Floats, Ints

_TILT = 0.2  # the share of a symbol's Lagrange multiplier that is added to its λ; found by timing
_SMALLEST_RIDGE = 1e-8  # of a column's energy, to keep the factorisation accurate


class Forest(NamedTuple):
    """The tree of each problem of a batch."""

    streams: Ints  # (B, n): the unknown at each position. The search decides the last one first
    columns: Floats  # (B, n + 1, n), as in `Tree`
    ridges: Floats  # (B, n), by position


class OrderingState(NamedTuple):
    """The posterior of one problem, given the symbols that are ordered so far."""

    mean: Floats
    variance: Floats
    innovations: Floats  # row k: how deciding the k-th symbol moves the estimates of the rest


def ordering_macs(n: int) -> int:
    """The posterior, and half of a pivoted factor."""
    return posterior_macs(n) + 5 * n**3 // 24 + n**2


def factorising_macs(n: int) -> int:
    return n**3 // 6 + 2 * n**2


def factorise_by_guess(equations: Equations, ridge: Floats, guess: Guess) -> Forest:
    """First comes the symbol that would cost most to flip. `ridge` is (B,)."""
    multipliers = guess.pushes / guess.symbols
    streams = np.argsort(multipliers + equations.energies(), axis=1)
    return _factorise(equations, streams, ridge, multipliers)


def factorise_by_posterior(
    equations: Equations, ridge: Floats, levels: Floats, tilt: bool
) -> Forest:
    """V-BLAST that also looks at y: next comes the symbol whose runner-up would cost most."""
    batch, n = equations.matched.shape
    ridges = np.maximum(ridge[:, None], _SMALLEST_RIDGE * equations.energies())
    posterior = solve(equations, ridges, ["mean", "variance", "root"])
    streams = np.empty((batch, n), np.int64)
    _order(posterior, levels, OrderingState(scratch(n), scratch(n), scratch(n, n)), streams)
    if not tilt:
        return _factorise(equations, streams, ridge, np.zeros((batch, n)))
    guess = guess_of(equations, posterior.mean, levels[-1])
    return _factorise(equations, streams, ridge, guess.pushes / guess.symbols)


def _factorise(equations: Equations, streams: Ints, ridge: Floats, multipliers: Floats) -> Forest:
    ridges = np.empty(streams.shape)
    _set_ridges(equations.gram, streams, ridge, multipliers, ridges)
    return Forest(streams, solve(equations, ridges, ["factor"], streams).factor, ridges)


@kernel
def _set_ridges(
    gram: Floats, streams: Ints, ridge: Floats, multipliers: Floats, ridges: Floats
) -> None:
    """Raise λ for a symbol that y pushes outwards, and lower it for one that y pulls in.

    That moves the centre of the sphere towards the guess. How hard y pushes is the Lagrange
    multiplier of the constraint s² ≤ s_max².
    """
    for b in range(len(streams)):
        for position, stream in enumerate(streams[b]):
            tilted = max(ridge[b] + _TILT * multipliers[b, stream], ridge[b] / 10)
            ridges[b, position] = max(tilted, _SMALLEST_RIDGE * gram[b, stream, stream])


@kernel
def _order(posterior: Solution, levels: Floats, room: OrderingState, streams: Ints) -> None:
    """A pivoted Cholesky factorisation of the covariance, which leaves its mean in `posterior`.

    It stops halfway: given the first half of the symbols, the rest are clear in any order.
    """
    batch, n = streams.shape
    for b in range(batch):
        order = streams[b]
        for i in range(n):
            order[i] = i
            room.mean[i] = posterior.mean[b, i]
            room.variance[i] = posterior.variance[b, i]
        for step in range(n // 2):
            last = n - 1 - step
            chosen = _most_reliable(room, levels, order[: last + 1])
            order[chosen], order[last] = order[last], order[chosen]
            _decide(room, posterior.root[b], levels, order[last], step)
        copy(room.mean, posterior.mean[b], n)


@helper
def _most_reliable(room: OrderingState, levels: Floats, undecided: Ints) -> int:
    chosen = len(undecided) - 1
    highest = -1.0
    for position, stream in enumerate(undecided):
        reliability = _runner_up_distance(levels, room.mean[stream]) ** 2 / room.variance[stream]
        chosen = position if reliability > highest else chosen
        highest = max(highest, reliability)
    return chosen


@helper
def _decide(room: OrderingState, root: Floats, levels: Floats, pivot: int, step: int) -> None:
    """Condition the posterior on the level nearest to one unknown's mean."""
    mean, variance, innovations = room
    n = len(root)
    scale = 1.0 / math.sqrt(variance[pivot])
    for column in range(0, n, WIDTH):
        covariance = weighted_rows(root[:, pivot], root, max(pivot, column), n, column)
        explained = weighted_rows(innovations[:, pivot], innovations, 0, step, column)
        innovation = scale * (covariance - explained)
        store(innovations[step], column, innovation)
        store(variance, column, load(variance, column) - innovation * innovation)
    deviation = scale * (levels[nearest_level(levels, mean[pivot])] - mean[pivot])
    add_scaled(mean, deviation, innovations[step], mean, 0)


@helper
def _runner_up_distance(levels: Floats, value: float) -> float:
    if len(levels) == 2:
        return float(abs(value) + levels[1])
    index = min(max(nearest_level(levels, value), 1), len(levels) - 2)
    beyond = abs(value - levels[index])
    return float(max(beyond, levels[1] - levels[0] - beyond))
