"""The Gauss-Seidel iteration: x_j += (b − A x)_j / A_jj for each j in turn. It always converges."""

from mimo_gibbs.detectors.solvers.solver import Solver, Solving
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.kernels.simd import is_set
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Array, Flags
from mimo_gibbs.support.threads import cancel_flag


class GaussSeidel(Solver):
    name = "gauss-seidel"
    title = "Gauss-Seidel"

    def macs(self, shape: Shape, iterations: int) -> int:
        return normal_equations_macs(shape.rx, shape.n) + iterations * shape.n * (shape.n + 2)

    def advance(self, problems: Problems, state: Solving, first: int, stop: int) -> None:
        equations = problems.native_equations
        if first == 0:
            state.energies[:] = equations.energies()
            state.residual[:] = equations.matched
        _iterate(equations.gram, state, stop - first, cancel_flag())


@kernel
def _iterate(grams: Array, state: Solving, iterations: int, cancel: Flags) -> None:
    for b in range(len(grams)):
        for _ in range(iterations):
            if is_set(cancel):
                return
            _sweep(grams[b], state, b)


@helper
def _sweep(gram: Array, state: Solving, b: int) -> None:
    x, r = state.x[b], state.residual[b]
    for j in range(len(x)):
        step = r[j] * (1 / (state.energies[b, j] + state.ridge))
        x[j] += step
        for i in range(len(x)):
            r[i] -= gram[j, i].conjugate() * step
        r[j] -= state.ridge * step
