"""Klein's sampling: successive cancellation that draws each level, and does not round to it.

It follows "Decoding by Sampling" (Liu, Ling and Stehlé), but on the MMSE filter and without
lattice reduction. In the real form, S = (G + s²I)⁻¹ and μ = Sb. The sites are taken in the order
of least remaining variance. At site p,

    v = S[p, p],   k = S[:, p] / v,   S ← S − v k kᵀ
    draw ω with the weight exp(−A (ω − μ[p])² / v),   μ ← μ + k (ω − μ[p])

For K candidates in all, A = ln ρ · max v / (2d)², where K = (eρ)^(2n/ρ). The first candidate
rounds instead.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from mimo_gibbs.config.values import Iterations
from mimo_gibbs.detectors.stochastic.bundles import (
    Bundle,
    bundles,
    entry,
    everywhere,
    nearest,
    put,
    weigh_levels,
)
from mimo_gibbs.detectors.stochastic.search import IteratingSearch, Search, offer
from mimo_gibbs.detectors.stochastic.system import Normalised, real_form
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.batches import posterior_macs
from mimo_gibbs.kernels.rows import add_scaled
from mimo_gibbs.kernels.simd import WIDTH, Vector, load, scratch, where_less
from mimo_gibbs.model.problem import Shape, real_vectors
from mimo_gibbs.support.arrays import Array, Floats, Ints

_TIE = 1e-9  # between variances
_LANES = np.arange(WIDTH, dtype=np.float32)


class Conditioning(NamedTuple):
    """The first axis is the problem."""

    means: Floats  # μ
    order: Ints  # the site of each step
    slopes: Floats  # k, in the row of its site
    sharpness: Floats  # A / v, by step


class Klein(IteratingSearch):
    name = "klein"
    title = "Klein"

    iterations: Iterations = 4

    @property
    def is_tuned_to_its_length(self) -> bool:
        return True

    def moves(self, system: Normalised, search: Search) -> Iterator[None]:
        rx, n, levels = search.shape
        conditioning = _conditioning(system, self.restarts * self.iterations)
        room = bundles(n), bundles(rx), bundles(levels)
        _draw_candidates(search, conditioning, True, *room)
        while True:
            yield
            _draw_candidates(search, conditioning, False, *room)

    def setup_macs(self, shape: Shape) -> int:
        return posterior_macs(shape.n) + shape.n**3 // 3 + shape.n**3 // 2

    def candidate_macs(self, shape: Shape) -> int:
        rx, n, levels = shape
        return n * (n - 1) // 2 + 2 * n * levels + rx * (n + 1)


def _conditioning(system: Normalised, candidates: int) -> Conditioning:
    inverse = system.inverse(system.noise_var)
    means = real_vectors((inverse @ system.b[..., None])[..., 0])
    batch, n = means.shape
    S = scratch(batch, n, n)
    S[..., :n] = real_form(inverse, np.float64)
    order = np.tile(np.arange(n), (batch, 1))
    variances = np.empty((batch, n))
    _order_sites(S, order, variances)
    A = math.log(_rho(candidates, n)) * variances.max(axis=1) / (2 * system.half_distance) ** 2
    return Conditioning(means, order, S, A[:, None] / variances)


@cache
def _rho(candidates: int, n: int) -> float:
    """The root above 1, by iterating from above; or 1, if the candidates are too many for one."""
    rho = 1e9
    for _ in range(100):
        rho = max(2 * n * (1 + math.log(rho)) / math.log(max(candidates, 2)), 1)
    return rho


@kernel
def _order_sites(covariances: Floats, orders: Ints, variances: Floats) -> None:
    """Choose the order of the sites. Each row of a covariance ends as the k of its site."""
    for b in range(len(covariances)):
        S = covariances[b]
        order = orders[b]
        for step in range(len(order)):
            _bring_forward(S, order, step)
            p = order[step]
            variances[b, step] = max(S[p, p], 1e-15)
            k = S[p]
            for i in range(len(order)):
                k[i] *= 1 / variances[b, step]
            for i in order[step + 1 :]:
                add_scaled(S[i], -S[i, p], k, S[i], 0)


@helper
def _bring_forward(S: Floats, order: Ints, step: int) -> None:
    """The site of least variance. Of a symbol's two parts, which tie, the real one is first."""
    for later in range(step + 1, len(order)):
        site = order[later]
        chosen = order[step]
        allowance = 1 + _TIE if site < chosen else 1 - _TIE
        if S[site, site] < allowance * S[chosen, chosen]:
            order[step] = site
            order[later] = chosen


@kernel
def _draw_candidates(
    search: Search,
    conditioning: Conditioning,
    is_first: bool,
    x: Bundle,
    residual: Bundle,
    weights: Bundle,
) -> None:
    """Draw a candidate in each lane.

    `x` holds the level of each site that is decided, and μ of the others.
    """
    for group, b in enumerate(search.problem):
        order = conditioning.order[b]
        has_first_candidate = is_first and (group == 0 or search.problem[group - 1] != b)
        for i in range(len(x)):
            put(x, i, everywhere(conditioning.means[b, i]))
        for step, p in enumerate(order):
            mean = entry(x, p)
            total = weigh_levels(search.levels, mean, conditioning.sharpness[b, step], weights)
            level = _drawn(
                search.levels, weights, total * random.uniform_single(search.streams[group])
            )
            if has_first_candidate:
                level = where_less(load(_LANES, 0), 0.5, nearest(search.levels, mean), level)
            put(x, p, level)
            k = conditioning.slopes[b, p]
            for i in order[step + 1 :]:
                put(x, i, entry(x, i) + k[np.uint64(i)] * (level - mean))
        offer(search, group, x, residual)


@helper
def _drawn(levels: Array, weights: Bundle, share: Vector) -> Vector:
    """The level at which the running sum of the weights passes `share`."""
    level = everywhere(levels[0])
    for index in range(1, len(levels)):
        share -= entry(weights, index - 1)
        level = where_less(0.0, share, levels[index], level)
    return level
