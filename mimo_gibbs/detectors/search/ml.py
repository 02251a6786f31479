"""Exact ML by a regularised, ordered sphere decoder.

For any λ_i, ‖y − Hs‖² + Σ λ_i s_i² + Σ λ_i (s_max² − s_i²) has the same minimiser as ‖y − Hs‖².
The first two terms have the well-conditioned Gram matrix HᵀH + diag(λ), which prunes far better.
For λ_i ≥ 0 each term of the last sum is non-negative, so the search adds it symbol by symbol and
stays exact. The order of the symbols and the choice of λ affect only the speed.
"""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.search.tree import (
    DEFAULT_BUDGET,
    NodeBudget,
    Outcome,
    Tree,
    plant,
    search,
)
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg import (
    NormalEquations,
    Posterior,
    add_scaled,
    copy,
    factorise,
    form_normal_equations,
    nearest_level,
    normal_equations_macs,
    posterior_macs,
    solve_posterior,
    weighted_rows,
)
from mimo_gibbs.kernels.simd import WIDTH, load, scratch, store
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices
from mimo_gibbs.support.threads import cancel_flag

# These two were chosen by timing.
_RIDGE = 0.3  # λ s_max²
_TILT = 0.2  # the share of a symbol's Lagrange multiplier that is added to its λ
_SMALLEST_RIDGE = 1e-8  # of the strongest column's energy, to keep the factorisation accurate


class Ordering(NamedTuple):
    streams: Ints  # the search decides the last of these first
    innovations: Floats  # row k: how deciding the k-th symbol moves the estimates of the rest
    gram: Floats  # HᵀH and Hᵀy, in the new order
    matched: Floats
    symbols: LevelIndices


class MaximumLikelihood(Detector):
    name = "ml"
    title = "ML"

    max_nodes: NodeBudget = DEFAULT_BUDGET

    def detect(self, problems: Problems) -> Detection:
        rx, n, levels = problems.shape
        outcome = Outcome.empty(len(problems), n)
        reordering_macs = 3 * n**3 // 8 + 3 * n**2  # half of a pivoted factor, λ, and then R
        outcome.macs[:] = normal_equations_macs(rx, n) + posterior_macs(n) + reordering_macs
        streams, symbols = np.empty(n, np.int64), np.zeros(n, np.uint8)
        ordering = Ordering(streams, scratch(n, n), scratch(n, n), scratch(n), symbols)
        work = (NormalEquations.empty(rx, n), Posterior.empty(n), ordering, Tree.empty(n, levels))
        ridge = _RIDGE / problems.levels[-1] ** 2
        inputs = (problems.H, problems.y, problems.levels, ridge, self.max_nodes)
        _decode(*inputs, *work, outcome, cancel_flag())
        return Detection(*outcome)


@kernel
def _decode(
    H: Floats,
    y: Floats,
    levels: Floats,
    usual_ridge: float,
    budget: int,
    equations: NormalEquations,
    posterior: Posterior,
    ordering: Ordering,
    tree: Tree,
    outcome: Outcome,
    cancel: Flags,
) -> None:
    batch, rx, n = H.shape
    for b in range(batch):
        floor = _SMALLEST_RIDGE * form_normal_equations(H[b], y[b], equations)
        posterior.ridge[:] = max(usual_ridge, floor)
        solve_posterior(equations, posterior)
        _order_by_reliability(posterior, levels, ordering)
        copy(posterior.ridge, tree.ridges, n)
        if len(levels) == 2 and rx >= n:  # elsewhere the guess is wrong too often to help
            _tilt_ridges(tree, equations, posterior, ordering, levels, max(usual_ridge / 10, floor))
        _plant_in_order(tree, equations, posterior.cholesky, ordering)
        macs, exhausted = search(tree, levels, math.inf, budget, ordering.symbols, cancel)
        for position, stream in enumerate(ordering.streams):
            outcome.symbols[b, stream] = ordering.symbols[position]
        outcome.macs[b] += macs
        outcome.exhausted[b] = exhausted


@helper
def _order_by_reliability(posterior: Posterior, levels: Floats, ordering: Ordering) -> None:
    """V-BLAST that also looks at y: next comes the symbol whose runner-up would cost most.

    This is a pivoted Cholesky factorisation of the covariance. It stops halfway: given the
    first half of the symbols, the rest are clear in any order.
    """
    _, mean, variance, root, _ = posterior
    streams, innovations = ordering.streams, ordering.innovations
    n = len(streams)
    for i in range(n):
        streams[i] = i
    for step in range(n // 2):
        last = n - 1 - step
        chosen, highest = last, -1.0
        for position in range(last + 1):
            stream = streams[position]
            reliability = _runner_up_distance(levels, mean[stream]) ** 2 / variance[stream]
            chosen = position if reliability > highest else chosen
            highest = max(highest, reliability)
        pivot = streams[chosen]
        streams[chosen], streams[last] = streams[last], pivot
        scale = 1.0 / math.sqrt(variance[pivot])
        for column in range(0, n, WIDTH):
            covariance = weighted_rows(root[:, pivot], root, max(pivot, column), n, column)
            explained = weighted_rows(innovations[:, pivot], innovations, 0, step, column)
            innovation = scale * (covariance - explained)
            store(innovations[step], column, innovation)
            store(variance, column, load(variance, column) - innovation * innovation)
        surprise = scale * (levels[nearest_level(levels, mean[pivot])] - mean[pivot])
        add_scaled(mean, surprise, innovations[step], mean, 0)


@helper
def _runner_up_distance(levels: Floats, value: float) -> float:
    if len(levels) == 2:
        return float(abs(value) + levels[1])
    index = min(max(nearest_level(levels, value), 1), len(levels) - 2)
    beyond, spacing = abs(value - levels[index]), levels[1] - levels[0]
    return float(max(beyond, spacing - beyond))


@helper
def _tilt_ridges(
    tree: Tree,
    equations: NormalEquations,
    posterior: Posterior,
    ordering: Ordering,
    levels: Floats,
    floor: float,
) -> None:
    """Raise λ for a symbol that y pushes outwards, and lower it for one that y pulls in.

    That moves the centre of the sphere towards the likely answer.
    """
    guess, pushes, n = posterior.mean, posterior.variance, len(ordering.streams)
    for i in range(n):
        guess[i] = levels[nearest_level(levels, guess[i])]
    for column in range(0, n, WIDTH):
        explained = weighted_rows(guess, equations.gram, 0, n, column)
        store(pushes, column, load(equations.matched, column) - explained)
    for position, stream in enumerate(ordering.streams):
        multiplier = pushes[stream] / guess[stream]
        tree.ridges[position] = max(tree.ridges[position] + _TILT * multiplier, floor)


@helper
def _plant_in_order(tree: Tree, equations: NormalEquations, R: Floats, ordering: Ordering) -> None:
    streams, z = ordering.streams, ordering.matched
    for i, stream in enumerate(streams):
        z[i] = equations.matched[stream]
        for j in range(i, len(streams)):
            ordering.gram[i, j] = equations.gram[stream, np.uint64(streams[j])]
    factorise(ordering.gram, tree.ridges, R)
    for k in range(len(streams)):  # solve Rᵀz = Hᵀy in place
        tree.offsets[len(streams), k] = solved = z[k] / R[k, k]
        add_scaled(z, -solved, R[k], z, k)
    plant(tree, R, tree.offsets[len(streams)])
