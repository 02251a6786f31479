"""A first guess at the symbols. It sets the pace of `ml`, and never its answer."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.arrays import Equations
from mimo_gibbs.kernels.rows import copy, weighted_rows
from mimo_gibbs.kernels.simd import (
    WIDTH,
    lane_count,
    load,
    maximum,
    minimum,
    negative_lanes,
    scratch,
    store,
)
from mimo_gibbs.support.arrays import Floats

# These were chosen by timing.
_STEPS = 8
_HIGHEST_GAIN = 1.35


class Guess(NamedTuple):
    symbols: Floats  # (B, n), at ± the outer level
    pushes: Floats  # (B, n): Hᵀ(y − Hs)


class GuessScratch(NamedTuple):
    matched: Floats
    scales: Floats  # 1 / a column's energy, and 0 in the padding
    residual: Floats
    estimates: Floats
    clipped: Floats


def quick_guess(equations: Equations, rx: int, level: float) -> Guess:
    """A guess of ±1 symbols by AMP, whose denoiser clips and so needs no noise variance."""
    batch, n = equations.matched.shape
    estimates = np.empty((batch, n))
    _estimate_all(equations, rx, GuessScratch._make(scratch(5, n)), estimates)
    return guess_of(equations, estimates, level)


def guess_of(equations: Equations, estimates: Floats, level: float) -> Guess:
    guess = Guess(np.copysign(level, estimates), np.empty_like(estimates))
    _push(equations, scratch(estimates.shape[1]), guess)
    return guess


def guessing_macs(n: int) -> int:
    return (_STEPS + 1) * n**2


@kernel
def _push(equations: Equations, explained: Floats, guess: Guess) -> None:
    batch, n = equations.matched.shape
    for b in range(batch):
        for start in range(0, n, WIDTH):
            store(explained, start, weighted_rows(guess.symbols[b], equations.gram[b], 0, n, start))
        for i in range(n):
            guess.pushes[b, i] = equations.matched[b, i] - explained[i]


@kernel
def _estimate_all(equations: Equations, rx: int, room: GuessScratch, estimates: Floats) -> None:
    batch, n = equations.matched.shape
    for b in range(batch):
        gram = equations.gram[b]
        for i in range(n):
            room.matched[i] = equations.matched[b, i]
            room.scales[i] = 1 / max(gram[i, i], 1e-280)
        _estimate(gram, rx, room)
        copy(room.estimates, estimates[b], n)


@helper
def _estimate(gram: Floats, rx: int, room: GuessScratch) -> None:
    matched, scales, residual, estimates, clipped = room
    n = len(gram)
    clipped[:] = 0.0
    residual[:] = 0.0
    memory = 0.0  # Onsager's factor
    for step in range(_STEPS):
        gain = min(0.6 + 0.2 * step, _HIGHEST_GAIN)
        unclipped = n - len(clipped)  # the padding is never clipped
        for start in range(0, n, WIDTH):
            explained = weighted_rows(clipped, gram, 0, n if step else 0, start)
            fresh = load(matched, start) - explained + memory * load(residual, start)
            estimate = gain * (load(clipped, start) + fresh * load(scales, start))
            estimate = minimum(maximum(estimate, -1e6), 1e6)
            store(residual, start, fresh)
            store(estimates, start, estimate)
            unclipped += lane_count(negative_lanes(estimate * estimate - 1.0))
        for start in range(0, n, WIDTH):
            store(clipped, start, minimum(maximum(load(estimates, start), -1.0), 1.0))
        memory = gain * unclipped / rx
