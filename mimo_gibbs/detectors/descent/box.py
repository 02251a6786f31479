"""The box relaxation: minimise the cost with each unknown between the outer levels, and round.

With G = HᵀH and the slope g = Hᵀ(y − Hs), the best value of unknown j is s_j + g_j / G_jj, clipped
to the box. If G is nearly singular, such steps creep along a valley. So every few sweeps, the last
one is continued for as long as the cost falls.
"""

import math
from typing import NamedTuple

from mimo_gibbs.detectors.descent.relaxation import Goal, Relaxation, Relaxed, Tolerance
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.arrays import Equations
from mimo_gibbs.kernels.rows import add_scaled, copy
from mimo_gibbs.kernels.simd import is_set, scratch
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats
from mimo_gibbs.support.threads import cancel_flag

_SWEEPS_A_LEAP = 8


class Descent(NamedTuple):
    """The state of one problem. Each row has an entry for each unknown."""

    slopes: Floats
    reciprocals: Floats  # 1 / G_jj
    steps: Floats  # of the last sweep
    bends: Floats  # G times those steps


class Box(Relaxation):
    name = "box"
    title = "Box"

    tolerance: Tolerance = 1e-7

    def solve(self, problems: Problems, goal: Goal, relaxed: Relaxed) -> None:
        room = Descent(*scratch(len(Descent._fields), problems.shape.n))
        _descend(problems.equations, problems.levels[-1], goal, room, relaxed, cancel_flag())


@kernel
def _descend(
    equations: Equations, edge: float, goal: Goal, room: Descent, relaxed: Relaxed, cancel: Flags
) -> None:
    batch, n = relaxed.estimates.shape
    for b in range(batch):
        values = relaxed.estimates[b]
        gram = equations.gram[b]
        copy(equations.matched[b], room.slopes, n)
        for j in range(n):
            room.reciprocals[j] = 1 / max(gram[j, j], 1e-280)
        for sweep in range(1, goal.max_sweeps + 1):
            length, moves = _sweep(gram, edge, values, room)
            relaxed.macs[b] += n * (2 + moves)
            relaxed.stopped_short[b] = length > goal.distance
            if not relaxed.stopped_short[b] or is_set(cancel):
                break
            if sweep % _SWEEPS_A_LEAP == 0:
                _leap(gram, edge, values, room)
                relaxed.macs[b] += n * (5 + moves)


@helper
def _sweep(gram: Floats, edge: float, values: Floats, room: Descent) -> tuple[float, int]:
    """Returns the length of the whole move, and how many unknowns it changed."""
    squares = 0.0
    moves = 0
    for j, old in enumerate(values):
        values[j] = min(max(old + room.slopes[j] * room.reciprocals[j], -edge), edge)
        step = room.steps[j] = values[j] - old
        if step:
            add_scaled(room.slopes, -step, gram[j], room.slopes, 0)
            squares += step * step
            moves += 1
    return math.sqrt(squares), moves


@helper
def _leap(gram: Floats, edge: float, values: Floats, room: Descent) -> None:
    """Go on along the last sweep's steps, to the least cost or to the edge of the box."""
    room.bends[:] = 0
    for j in range(len(values)):
        if room.steps[j]:
            add_scaled(room.bends, room.steps[j], gram[j], room.bends, 0)
    fall = curvature = 0.0
    farthest = math.inf
    for j, value in enumerate(values):
        step = room.steps[j]
        if step:
            fall += step * room.slopes[j]
            curvature += step * room.bends[j]
            farthest = min(farthest, (math.copysign(edge, step) - value) / step)
    if fall > 0:
        factor = farthest if fall > farthest * curvature else fall / curvature
        add_scaled(room.slopes, -factor, room.bends, room.slopes, 0)
        for j in range(len(values)):
            values[j] += factor * room.steps[j]
