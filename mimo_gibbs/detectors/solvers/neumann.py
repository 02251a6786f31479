"""The Neumann series of A⁻¹ about its diagonal D, which is also Jacobi's iteration:

    x = Σ_k (I − D⁻¹A)^k D⁻¹b

It converges only if no eigenvalue of D⁻¹A reaches 2, which takes a very tall system. In the norm
of D, a term can exceed the one before only if the series diverges.
"""

from mimo_gibbs.detectors.base import Shortfall
from mimo_gibbs.detectors.solvers.solver import Channels, Solver, Solving, set_out
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.products import gram_times, inner
from mimo_gibbs.kernels.simd import is_set
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Flags
from mimo_gibbs.support.threads import cancel_flag

_WIDEST_RANGE = 1e40  # of a term's squared norm from ‖y‖²; there the series ends, and stays finite


class Neumann(Solver):
    name = "neumann"
    title = "Neumann"
    uses_equations = False
    shortfall = Shortfall("diverged", "far from LMMSE", "Use gauss-seidel or cg", "diverged")

    def macs(self, shape: Shape, iterations: int) -> int:
        return 2 * shape.rx * shape.n + (iterations - 1) * shape.n * (2 * shape.rx + 4)

    def advance(self, problems: Problems, state: Solving, first: int, stop: int) -> None:
        _iterate(Channels.of(problems), state, first, stop, cancel_flag())


@kernel
def _iterate(channels: Channels, state: Solving, first: int, stop: int, cancel: Flags) -> None:
    for b in range(len(state.x)):
        if first == 0:
            set_out(channels, state, b)
            _add_term(state, b)
        energy = inner(channels.y[b], channels.y[b])
        size = inner(state.direction[b], state.residual[b])
        for _ in range(max(first, 1), stop):
            if is_set(cancel) or not energy / _WIDEST_RANGE < size < energy * _WIDEST_RANGE:
                break
            _update_residual(channels, state, b)
            _add_term(state, b)
            size, previous_size = inner(state.direction[b], state.residual[b]), size
            state.diverges[b] |= size > previous_size


@helper
def _add_term(state: Solving, b: int) -> None:
    """The term is D⁻¹r. The residual r does not yet allow for it."""
    for j in range(state.x.shape[1]):
        state.direction[b, j] = state.residual[b, j] * (1 / (state.energies[b, j] + state.ridge))
        state.x[b, j] += state.direction[b, j]


@helper
def _update_residual(channels: Channels, state: Solving, b: int) -> None:
    term = state.direction[b]
    gram_times(channels.multiplier, channels.H[b], term, channels.image)
    for j in range(len(term)):
        state.residual[b, j] -= channels.image[j] + state.ridge * term[j]
