"""The accumulator of candidates for a move that is written in Python."""

import numpy as np

from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import LevelIndices


class Candidates:
    """Each problem's cheapest candidate so far."""

    def __init__(self, problems: Problems) -> None:
        self.best = np.zeros((len(problems), problems.shape.n), np.uint8)
        self._problems = problems
        self._least = np.full(len(problems), np.inf)

    def offer(self, candidates: LevelIndices) -> None:
        """Take K more for each problem: (B, K, n)."""
        problems = self._problems
        residuals = problems.levels[candidates] @ problems.H.mT - problems.y[:, None]
        costs = np.vecdot(residuals, residuals)
        rows = np.flatnonzero(costs.min(axis=1) < self._least)
        chosen = costs[rows].argmin(axis=1)
        self.best[rows] = candidates[rows, chosen]
        self._least[rows] = costs[rows, chosen]
