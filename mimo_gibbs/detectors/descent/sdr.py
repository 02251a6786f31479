"""The semidefinite relaxation with bound constraints, by the mixing method of Wang and others.

Each unknown becomes a vector v_i, whose norm lies between the least and the greatest |level|.
With G = HᵀH and b = Hᵀy, it minimises

    Σ G_ij v_i · v_j − 2 Σ b_i v_i[0]

and rounds v_i[0]. The best v_i is (b_i e_0 − Σ_{j≠i} G_ij v_j) / G_ii, with its norm clipped.
Between sweeps of such steps, the vectors coast on by Nesterov's momentum, which starts afresh
whenever the cost rises. On square systems that saves most of the sweeps.
"""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.descent.relaxation import Goal, Relaxation, Relaxed, Tolerance
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.arrays import Equations
from mimo_gibbs.kernels.rows import weighted_rows
from mimo_gibbs.kernels.simd import WIDTH, is_set, load, scratch, splat, store, total
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats, Keys
from mimo_gibbs.support.threads import cancel_flag


class Mixing(NamedTuple):
    """The state of one problem."""

    vectors: Floats  # (n, rank), and then zeros
    previous: Floats  # those after the sweep before
    origin: Floats  # (rank,): e_0
    stream: Keys
    rank: int
    shortest: float
    longest: float


class Sdr(Relaxation):
    name = "sdr"
    title = "SDR"

    tolerance: Tolerance = 1e-4

    def solve(self, problems: Problems, goal: Goal, relaxed: Relaxed) -> None:
        n = problems.shape.n
        rank = sufficient_rank(n)
        origin = scratch(rank)
        origin[0] = 1
        vectors, previous = scratch(2, n, rank)
        norms = abs(problems.levels).min(), problems.levels[-1]
        room = Mixing(vectors, previous, origin, random.new_stream(), rank, *norms)
        _mix(problems.equations, problems.keys, goal, room, relaxed, cancel_flag())


def sufficient_rank(n: int) -> int:
    """The least r with r (r + 1) / 2 above the n + 1 constraints, so that no optimum is lost.

    >>> sufficient_rank(50), sufficient_rank(128)
    (10, 16)
    """
    return (math.isqrt(8 * (n + 1) + 1) + 1) // 2


@kernel
def _mix(
    equations: Equations, keys: Keys, goal: Goal, room: Mixing, relaxed: Relaxed, cancel: Flags
) -> None:
    n = len(room.vectors)
    for b, key in enumerate(keys):
        _start_at_random(room, key)
        streak = 0  # of sweeps that have lowered the cost
        previous_cost = -math.inf
        for _ in range(goal.max_sweeps):
            _coast(room, streak / (streak + 3))
            cost = squares = 0.0
            for i in range(n):
                terms, square = _step(room, i, equations.gram[b, i], equations.matched[b, i])
                cost += terms
                squares += square
            streak = streak + 1 if cost < previous_cost else 0
            previous_cost = cost
            relaxed.macs[b] += n * (n + 7) * room.rank
            relaxed.stopped_short[b] = math.sqrt(squares) > goal.distance
            if not relaxed.stopped_short[b] or is_set(cancel):
                break
        for i in range(n):
            relaxed.estimates[b, i] = room.vectors[i, 0]


@helper
def _start_at_random(room: Mixing, key: np.uint64) -> None:
    random.seed(room.stream, key)
    for i in range(len(room.vectors)):
        vector = room.vectors[i]
        random.fill_normal(room.stream, vector, room.shortest / math.sqrt(room.rank))
        vector[room.rank :] = 0


@helper
def _coast(room: Mixing, momentum: float) -> None:
    """Go on by this share of the last move."""
    for i in range(len(room.vectors)):
        for first in range(0, room.rank, WIDTH):
            vector = load(room.vectors[i], first)
            move = vector - load(room.previous[i], first)
            store(room.previous[i], first, vector)
            store(room.vectors[i], first, vector + momentum * move)


@helper
def _step(room: Mixing, i: int, couplings: Floats, matched: float) -> tuple[float, float]:
    """Give unknown i its best vector.

    Returns its terms of the cost, with the unknowns before it; and the square of its move.
    """
    vector = room.vectors[i]
    reciprocal = 1 / max(couplings[i], 1e-280)
    squares = pull = splat(0.0)
    for first in range(0, room.rank, WIDTH):
        earlier = weighted_rows(couplings, room.vectors, 0, i, first)
        later = weighted_rows(couplings, room.vectors, i + 1, len(couplings), first)
        field = matched * load(room.origin, first) - earlier
        best = (field - later) * reciprocal
        store(vector, first, best)
        squares += best * best
        pull += best * field

    norm = math.sqrt(total(squares))
    scale = min(max(norm, room.shortest), room.longest) / norm if norm else 0.0
    moves = splat(0.0)
    for first in range(0, room.rank, WIDTH):
        store(vector, first, scale * load(vector, first))
        move = load(vector, first) - load(room.previous[i], first)
        moves += move * move
    return couplings[i] * (scale * norm) ** 2 - 2 * scale * total(pull), total(moves)
