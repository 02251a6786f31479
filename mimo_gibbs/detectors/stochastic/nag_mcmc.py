"""Gradient-based MCMC with Nesterov's acceleration, after Zhou, Liang, Zhang, Wen and Jin.

Each iteration descends from z = x in eight steps, and then takes a step of the random `walk` from
there. The momentum m is carried from one iteration to the next.

    u = z + 0.9 m,   z′ = u + (b − Gu) / ‖G‖_F,   m = z′ − z
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.stochastic.bundles import (
    Bundle,
    add_multiple,
    bundles,
    entry,
    everywhere,
    multiply,
    put,
)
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
from mimo_gibbs.model.problem import Shape, real_vectors
from mimo_gibbs.support.arrays import Array

_STEPS = 8
_MOMENTUM = 0.9


class Descent(NamedTuple):
    G: Array  # both over ‖G‖_F
    b: Array
    momenta: Array  # a bundle for each group
    z: Bundle
    u: Bundle
    Gu: Bundle


class NagMcmc(Walking):
    name = "nag-mcmc"
    title = "NAG-MCMC"

    def steps(self, system: Normalised, search: Search, walk: Walk) -> Iterator[None]:
        rate = 1 / np.maximum(np.linalg.norm(system.G, axis=(1, 2)), 1e-100)[:, None]
        G = real_form(rate[..., None] * system.G)
        b = real_vectors(rate * system.b).astype(np.float32)
        descent = Descent(G, b, np.zeros_like(walk.x), *bundles(3, search.shape.n))
        while True:
            _iterate(search, walk, descent)
            yield

    @property
    def has_hidden_state(self) -> bool:
        return True

    def setup_macs(self, shape: Shape) -> int:
        return walk_setup_macs(shape, self.restarts) + 2 * shape.n**2

    def candidate_macs(self, shape: Shape) -> int:
        return _STEPS * shape.n * (shape.n + 1) + walk_step_macs(shape)


@kernel
def _iterate(search: Search, walk: Walk, descent: Descent) -> None:
    G, b, momenta, z, u, Gu = descent
    for group, problem in enumerate(search.problem):
        m = momenta[group]
        for i in range(len(z)):
            put(z, i, entry(walk.x[group], i))
        for _ in range(_STEPS):
            add_multiple(z, everywhere(_MOMENTUM), m, u)
            multiply(G[problem], u, Gu)
            for i in range(len(z)):
                new = entry(u, i) + b[problem, i] - entry(Gu, i)
                put(m, i, new - entry(z, i))
                put(z, i, new)
        step_around(search, walk, group, z)
