"""The random walk that MHGD and NAG-MCMC both take, from the end z of a descent.

W = H⁻¹ with columns of unit norm if H is square; else a root of G⁻¹, with rows of unit norm
γ = (8 / tx)^⅓ max(d, √(f(x) / rx))
x′ = Q(z + γ W v),  v ~ CN(0, I);  accept it with the probability min(1, exp(f(x) − f(x′)))
"""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple, Self

import numpy as np

from mimo_gibbs.detectors.sampling.chain import Chain, Path
from mimo_gibbs.detectors.stochastic.bundles import (
    Bundle,
    bundles,
    entry,
    fill_normal,
    multiply,
    nearest,
    put,
)
from mimo_gibbs.detectors.stochastic.search import IteratingSearch, Search, offer, offer_all
from mimo_gibbs.detectors.stochastic.system import Normalised, real_form
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.batches import posterior_macs
from mimo_gibbs.kernels.simd import Vector, maximum, sqrt, where_less
from mimo_gibbs.model.problem import Problems, Shape, nearest_levels
from mimo_gibbs.support.arrays import Array, LevelIndices


class Walk(NamedTuple):
    W: Array  # (B, n, n), with the constant of γ and the deviation of v in it
    half_distance: float
    rx: int
    x: Array  # a bundle for each group
    residuals: Array  # a bundle for each group: y − Hx
    costs: Bundle  # f(x), with an entry for each group
    proposal: Bundle
    proposed_residual: Bundle
    noise: Bundle

    @classmethod
    def start(cls, system: Normalised, search: Search, given: LevelIndices | None = None) -> Self:
        """Put each chain at the given state, or else at a uniform choice of levels."""
        _, rx, tx = system.H.shape
        _, rows, n = search.H.shape
        groups = len(search.problem)
        walk = cls(
            W=real_form(_directions(system) * (8 / tx) ** (1 / 3) / np.sqrt(system.axes)),
            half_distance=system.half_distance,
            rx=rx,
            x=bundles(groups, n),
            residuals=bundles(groups, rows),
            costs=bundles(groups),
            proposal=bundles(n),
            proposed_residual=bundles(rows),
            noise=bundles(n),
        )
        if given is None:
            _scatter(search, walk)
        else:
            walk.x[:] = search.levels[given][search.problem, :, None]
        offer_all(search, walk.x, walk.residuals, walk.costs)
        return walk


class Walking(IteratingSearch, Chain):
    """A search whose iterations each end in a step of the walk."""

    @abstractmethod
    def steps(self, system: Normalised, search: Search, walk: Walk) -> Iterator[None]:
        """Move the chains, and yield after each iteration."""

    def moves(self, system: Normalised, search: Search) -> Iterator[None]:
        return self.steps(system, search, Walk.start(system, search))

    def path(self, problems: Problems, start: LevelIndices | None) -> Path:
        system = Normalised.of(problems)
        search = Search.of(system, problems.keys, chains=1)  # they are independent
        walk = Walk.start(system, search, start)
        state = partial(nearest_levels, system.levels, walk.x[..., 0])
        steps = islice(self.steps(system, search, walk), self.iterations)
        return Path(state(), (state() for _ in steps))


def _directions(system: Normalised) -> Array:
    _, rx, tx = system.H.shape
    if rx == tx:
        W = system.inverse(0) @ system.H.conj().mT
        norms = np.linalg.norm(W, axis=1, keepdims=True)
    else:
        W = system.inverse_root(0)
        norms = np.linalg.norm(W, axis=2, keepdims=True)
    return np.asarray(W / np.maximum(norms, 1e-100))


def walk_setup_macs(shape: Shape, chains: int) -> int:
    rx, n, _ = shape
    for_square = n**3 // 3 + n**3 if rx == n else 0
    return posterior_macs(n) + for_square + chains * rx * (n + 1)


def walk_step_macs(shape: Shape) -> int:
    rx, n, _ = shape
    return n * (n + 1) + rx * (n + 1)


@kernel
def _scatter(search: Search, walk: Walk) -> None:
    for group in range(len(walk.x)):
        x = walk.x[group]
        for i in range(len(x)):
            odd_numbers = random.odd_numbers(search.streams[group], len(search.levels))
            put(x, i, walk.half_distance * odd_numbers)


@helper
def step_around(search: Search, walk: Walk, group: int, z: Bundle) -> None:
    stream = search.streams[group]
    cost = entry(walk.costs, group)
    proposal = walk.proposal

    gamma = maximum(sqrt(cost * (1 / walk.rx)), walk.half_distance)
    fill_normal(stream, walk.noise)
    multiply(walk.W[search.problem[group]], walk.noise, proposal)
    for i in range(len(z)):
        put(proposal, i, nearest(search.levels, entry(z, i) + gamma * entry(proposal, i)))
    proposed_cost = offer(search, group, proposal, walk.proposed_residual)

    highest_accepted = cost - random.log_uniform_single(stream)
    _take(proposal, proposed_cost, highest_accepted, walk.x[group])
    _take(walk.proposed_residual, proposed_cost, highest_accepted, walk.residuals[group])
    put(walk.costs, group, where_less(proposed_cost, highest_accepted, proposed_cost, cost))


@helper
def _take(new: Bundle, cost: Vector, highest: Vector, old: Bundle) -> None:
    for i in range(len(new)):
        put(old, i, where_less(cost, highest, entry(new, i), entry(old, i)))
