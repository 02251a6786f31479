"""Conjugate gradients, without a preconditioner. With the residual r and the direction p:

    x += p ‖r‖² / pᴴAp        p' = r' + p ‖r'‖² / ‖r‖²

In exact arithmetic, n iterations solve the system.
"""

from mimo_gibbs.detectors.solvers.solver import Channels, Solver, Solving, set_out
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.products import gram_times, inner
from mimo_gibbs.kernels.simd import is_set
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Flags
from mimo_gibbs.support.threads import cancel_flag

_SOLVED = 1e-200  # ‖r‖², as a share of ‖x‖²; any less might underflow


class ConjugateGradients(Solver):
    name = "cg"
    title = "CG"
    uses_equations = False

    def macs(self, shape: Shape, iterations: int) -> int:
        return 2 * shape.rx * shape.n + iterations * shape.n * (2 * shape.rx + 7)

    def advance(self, problems: Problems, state: Solving, first: int, stop: int) -> None:
        _iterate(Channels.of(problems), state, first, stop, cancel_flag())


@kernel
def _iterate(channels: Channels, state: Solving, first: int, stop: int, cancel: Flags) -> None:
    batch, n = state.x.shape
    for b in range(batch):
        if first == 0:
            set_out(channels, state, b)
        scale = 1 / (state.ridge + state.energies[b].sum())  # of A and b, against overflow
        if first == 0:
            for j in range(n):
                state.residual[b, j] *= scale
                state.direction[b, j] = state.residual[b, j]
        for _ in range(first, stop):
            if is_set(cancel):
                return
            _step(channels, state, b, scale)


@helper
def _step(channels: Channels, state: Solving, b: int, scale: float) -> None:
    x, r, p, image = state.x[b], state.residual[b], state.direction[b], channels.image
    size = inner(r, r)
    if size <= _SOLVED * inner(x, x):
        return
    gram_times(channels.multiplier, channels.H[b], p, image)
    for j in range(len(x)):
        image[j] = scale * (image[j] + state.ridge * p[j])
    step = size / inner(p, image)
    for j in range(len(x)):
        x[j] += step * p[j]
        r[j] -= step * image[j]
    turn = inner(r, r) / size
    for j in range(len(x)):
        p[j] = r[j] + turn * p[j]
