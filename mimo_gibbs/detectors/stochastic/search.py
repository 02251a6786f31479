"""What these searches share: their chains in groups of 16, and the cheapest candidate so far."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple, Self

import numpy as np

from mimo_gibbs.config.values import Iterations
from mimo_gibbs.detectors.counting import Count
from mimo_gibbs.detectors.history import Report
from mimo_gibbs.detectors.iterating import OpenEnded, last_of
from mimo_gibbs.detectors.sampling.kept import Kept
from mimo_gibbs.detectors.sampling.sampler import ChainCount, Sampler
from mimo_gibbs.detectors.stochastic.bundles import Bundle, dot, entry, multiply, put
from mimo_gibbs.detectors.stochastic.lists import Lists, enter
from mimo_gibbs.detectors.stochastic.system import Normalised, real_form
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.kernels.rows import nearest_level
from mimo_gibbs.kernels.simd import WIDTH, Vector, first_lane, load, negative_lanes, padded, store
from mimo_gibbs.model.problem import Problems, Shape, real_vectors
from mimo_gibbs.support.arrays import Array, Ints, Keys, LevelIndices

_STATE_ENTRIES = 2**16  # of a part's matrices or its chains, so that both stay in the cache


class Search(NamedTuple):
    """What a kernel searches, in the real form. A group is up to 16 chains of one problem."""

    H: Array
    y: Array
    levels: Array
    problem: Ints  # (groups,)
    used: Ints  # (groups,): a mask of the lanes that hold a chain
    streams: Array  # (groups,): of random numbers
    best: LevelIndices  # (B, n)
    least: Array  # (B,): its cost
    costs: Array  # room for those of a group
    lists: Lists | None = None  # for soft output; without, no code for them is compiled

    @property
    def shape(self) -> Shape:
        _, rx, n = self.H.shape
        return Shape(rx, n, len(self.levels))

    @classmethod
    def of(cls, system: Normalised, keys: Keys, chains: int) -> Self:
        H = real_form(system.H)
        batch, _, n = H.shape
        sizes = np.minimum(chains - np.arange(0, chains, WIDTH), WIDTH)
        group_keys = np.column_stack([random.subkeys(keys, g) for g in range(len(sizes))]).ravel()
        streams = np.empty((len(group_keys), 4 * WIDTH), np.uint32)
        _seed(group_keys, streams)
        return cls(
            H=H,
            y=real_vectors(system.y).clip(-1e12, 1e12).astype(np.float32),
            levels=system.levels.astype(np.float32),
            problem=np.arange(batch).repeat(len(sizes)),
            used=np.tile(2**sizes - 1, batch),
            streams=streams,
            best=np.zeros((batch, n), np.uint8),
            least=np.full(batch, np.inf, np.float32),
            costs=np.empty(WIDTH, np.float32),
        )


@kernel
def _seed(keys: Keys, streams: Array) -> None:
    for group, key in enumerate(keys):
        random.seed_single(streams[group], key)


@helper
def offer(search: Search, group: int, x: Bundle, residual: Bundle) -> Vector:
    """Keep the cheapest of these candidates, if it is the best so far.

    Leaves y − Hx in `residual`, and returns f(x) = ‖y − Hx‖².
    """
    b = search.problem[group]
    multiply(search.H[b], x, residual)
    for i in range(len(residual)):
        put(residual, i, search.y[b, i] - entry(residual, i))
    store(search.costs, 0, dot(residual, residual))
    costs = load(search.costs, 0)

    winner = -1
    cheaper = negative_lanes(costs - search.least[b]) & search.used[group]
    while cheaper:
        winner = first_lane(cheaper)
        search.least[b] = search.costs[winner]
        cheaper &= negative_lanes(costs - search.least[b])
    if winner >= 0:
        for i in range(len(x)):
            search.best[b, i] = nearest_level(search.levels, x[i, winner])
    enter(search.lists, b, group, search.levels, x, residual, costs)
    return costs


@kernel
def offer_all(search: Search, x: Array, residuals: Array, costs: Bundle) -> None:
    """Offer a bundle of each group, and keep what `offer` finds of each."""
    for group in range(len(x)):
        put(costs, group, offer(search, group, x[group], residuals[group]))


class GroupSearch(Sampler):
    """A sampler whose `restarts` chains each offer one candidate an iteration."""

    restarts: ChainCount = 16

    @abstractmethod
    def moves(self, system: Normalised, search: Search) -> Iterator[None]:
        """Offer candidates to `search`, and yield after each iteration."""

    @abstractmethod
    def setup_macs(self, shape: Shape) -> int:
        """The MACs before the first iteration, besides G and b."""

    @abstractmethod
    def candidate_macs(self, shape: Shape) -> int: ...

    def explore(self, problems: Problems, report: Report | None, is_soft: bool) -> Kept:
        system = Normalised.of(problems)
        search = Search.of(system, problems.keys, self.restarts)
        if is_soft:
            search = search._replace(lists=Lists.of(problems, system, search.H, len(search.used)))
        moves = islice(self.moves(system, search), self.setup.iterations)
        iterations, best = last_of((search.best for _ in moves), report)
        macs = np.full(len(problems), self._macs(problems.shape, iterations))
        evidence = search.lists.evidence(search.problem, search.used) if search.lists else None
        return Kept(best, macs, evidence)

    def part_size(self, shape: Shape) -> int:
        side = max(shape.rx, shape.n)
        return max(_STATE_ENTRIES // (side * max(side, padded(self.restarts))), WIDTH)

    def count(self, shape: Shape) -> Count:
        return Count(formula=partial(self._macs, shape))

    def _macs(self, shape: Shape, iterations: int) -> int:
        """A candidate's neighbours take Hᵀr, and 2 for each level of each unknown."""
        rx, n, levels = shape
        first = normal_equations_macs(rx, n) + self.setup_macs(shape)
        each = self.candidate_macs(shape) + (n * (rx + 2 * levels) if self._is_soft else 0)
        return first + iterations * self.restarts * each


class IteratingSearch(GroupSearch, OpenEnded):
    """A search whose few iterations are part of its design."""

    iterations: Iterations = 8

    @property
    def has_own_length(self) -> bool:
        return True
