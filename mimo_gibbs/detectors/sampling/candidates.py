"""The accumulators for a move that is written in Python. Their memory does not grow."""

from collections.abc import Iterator

import numpy as np

from mimo_gibbs.detectors.sampling.kept import Averages, LeastCosts
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Floats, LevelIndices

_COSTS_AT_ONCE = 2**18


class Candidates:
    """Each problem's cheapest candidate so far, and for soft output its `LeastCosts`."""

    def __init__(self, problems: Problems, is_soft: bool = False) -> None:
        self.best = np.zeros((len(problems), problems.shape.n), np.uint8)
        self._problems = problems
        self._least = np.full(len(problems), np.inf)
        self._cheapest = _table(problems, np.inf) if is_soft else None

    def offer(self, candidates: LevelIndices) -> None:
        """Take K more for each problem: (B, K, n)."""
        residuals = _residuals(self._problems, candidates)
        costs = np.vecdot(residuals, residuals)
        rows = np.flatnonzero(costs.min(axis=1) < self._least)
        chosen = costs[rows].argmin(axis=1)
        self.best[rows] = candidates[rows, chosen]
        self._least[rows] = costs[rows, chosen]
        if self._cheapest is not None:
            for piece in _pieces(self._problems, candidates):
                np.minimum(self._cheapest, self._least_in_lists(piece), out=self._cheapest)

    def evidence(self) -> LeastCosts:
        assert self._cheapest is not None
        return LeastCosts(np.moveaxis(self._cheapest, 0, -1))

    def _least_in_lists(self, candidates: LevelIndices) -> Floats:
        """An unknown also has its own level in each neighbour that changes another."""
        costs = neighbour_costs(self._problems, candidates)
        by_site = costs.min(axis=0)
        if by_site.shape[2] > 1:
            first, second = np.split(np.partition(by_site, 1, axis=2)[..., :2], 2, axis=2)
            elsewhere = np.where(by_site > first, first, second)
            np.put_along_axis(costs, candidates[None], elsewhere[None], axis=0)
        return np.asarray(costs.min(axis=2))


class States:
    """The `Averages` of equation (4) over the states of chains, as our kernels form them."""

    def __init__(self, problems: Problems, alphas: Floats) -> None:
        self._problems = problems
        self._temperatures = 2 * alphas**2
        self._cheapest = _table(problems, np.inf)
        self._marginals = _table(problems, 0.0)

    def offer(self, states: LevelIndices, is_counted: bool) -> None:
        """Take the state of each chain: (B, chains, n)."""
        for piece in _pieces(self._problems, states):
            costs = neighbour_costs(self._problems, piece)
            np.minimum(self._cheapest, costs.min(axis=2), out=self._cheapest)
            if is_counted:
                weights = np.exp((costs.min(axis=0) - costs) / self._temperatures[:, None, None])
                self._marginals += (weights / weights.sum(axis=0)).sum(axis=2)

    def evidence(self) -> Averages:
        cheapest, marginals = (np.moveaxis(t, 0, -1) for t in (self._cheapest, self._marginals))
        return Averages(cheapest, marginals, self._temperatures)


def neighbour_costs(problems: Problems, candidates: LevelIndices) -> Floats:
    """(levels, B, K, n): the cost of each candidate with one unknown set to each level.

    A step d in unknown j adds d (d ‖h_j‖² − 2 h_jᵀr), for the residual r.
    """
    residuals = _residuals(problems, candidates)
    steps = problems.levels[:, None, None, None] - problems.levels[candidates]
    energies = problems.equations.energies()[:, None]
    costs: Floats = steps * (steps * energies - 2 * residuals @ problems.H)
    costs += np.vecdot(residuals, residuals)[..., None]
    if problems.prior is not None:
        log_priors = np.moveaxis(problems.log_priors(), -1, 0)[:, :, None]
        own = np.take_along_axis(log_priors, candidates[None], axis=0)
        costs -= 2 * (own.sum(axis=3, keepdims=True) - own + log_priors)
    return costs


def _residuals(problems: Problems, candidates: LevelIndices) -> Floats:
    return np.asarray(problems.y[:, None] - problems.levels[candidates] @ problems.H.mT)


def _table(problems: Problems, value: float) -> Floats:
    """(levels, B, n). NumPy is quicker with the short axis first."""
    return np.full((len(problems.levels), len(problems), problems.shape.n), value)


def _pieces(problems: Problems, candidates: LevelIndices) -> Iterator[LevelIndices]:
    size = max(_COSTS_AT_ONCE // (candidates[:, 0].size * len(problems.levels)), 1)
    return (candidates[:, first : first + size] for first in range(0, candidates.shape[1], size))
