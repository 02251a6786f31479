"""A Metropolis-Hastings random walk along the gradient, after Gowda, Krishnamurthy and Belogolovy.

With g = Hᴴ(y − Hx), each iteration takes the best step along a preconditioned gradient, and then
a step of the random `walk` from there:

    p = (G + s²/d² I)⁻¹ g,   τ = Re(gᴴp) / (pᴴGp),   z = x + τp
"""

from collections.abc import Iterator

from mimo_gibbs.detectors.stochastic.bundles import Bundle, add_multiple, bundles, dot, multiply
from mimo_gibbs.detectors.stochastic.search import Search
from mimo_gibbs.detectors.stochastic.system import Normalised, real_form
from mimo_gibbs.detectors.stochastic.walk import (
    Walk,
    Walking,
    step_around,
    walk_setup_macs,
    walk_step_macs,
)
from mimo_gibbs.kernels.jit import kernel
from mimo_gibbs.kernels.linalg.batches import posterior_macs
from mimo_gibbs.kernels.simd import maximum
from mimo_gibbs.model.problem import Shape
from mimo_gibbs.support.arrays import Array


class Mhgd(Walking):
    name = "mhgd"
    title = "MHGD"

    def steps(self, system: Normalised, search: Search, walk: Walk) -> Iterator[None]:
        P = system.inverse(system.noise_var / system.half_distance**2)
        filters = real_form(P @ system.H.conj().mT)
        p = bundles(search.shape.n)
        Hp = bundles(search.shape.rx)
        while True:
            _iterate(search, walk, filters, p, Hp)
            yield

    def setup_macs(self, shape: Shape) -> int:
        rx, n, _ = shape
        return walk_setup_macs(shape, self.restarts) + posterior_macs(n) + n**3 // 3 + n**2 * rx

    def candidate_macs(self, shape: Shape) -> int:
        rx, n, _ = shape
        return 2 * rx * (n + 1) + n + walk_step_macs(shape)


@kernel
def _iterate(search: Search, walk: Walk, filters: Array, p: Bundle, Hp: Bundle) -> None:
    for group, b in enumerate(search.problem):
        residual = walk.residuals[group]
        multiply(filters[b], residual, p)
        multiply(search.H[b], p, Hp)
        tau = dot(residual, Hp) / maximum(dot(Hp, Hp), 1e-30)
        z = p
        add_multiple(walk.x[group], tau, p, z)
        step_around(search, walk, group, z)
