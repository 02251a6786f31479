"""What a sampler keeps of its candidates, and the posterior that follows from it."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.base import Doubts
from mimo_gibbs.support.arrays import Array, Floats, LevelIndices

CANDIDATES, STATES = "candidates", "states"  # from which LLRs may come
_LEAST_CHANCE = 1e-25  # less is only the lower limit of the kernels' exponential
_TOO_DEAR = -50.0  # the logarithm of odds that are near that chance


class LeastCosts(NamedTuple):
    """For max-log LLRs from a list of the candidates and of their neighbours.

    A neighbour differs in one unknown. A cost is less twice the logarithm of the prior.
    """

    cheapest: Floats  # (B, n, levels): the least cost in the list with an unknown at a level

    def log_posteriors(self) -> Floats:
        return -self.cheapest / 2


class Averages(NamedTuple):
    """For LLRs from the states of chains. Both tables are (B, n, levels)."""

    cheapest: Floats  # the least cost that was weighed with it, up to a constant
    marginals: Floats  # the sum of its conditional probabilities
    temperatures: Floats  # (B,): the 2α² of those

    def log_posteriors(self) -> Floats:
        """The average of the marginals, with a floor from the cheapest states.

        A chain that has stalled rules out levels which another has found to be cheap. The floor's
        weight falls as the run grows, so the marginals still converge to the exact ones. But a
        level may be too dear for the average to show at all, as against a strong prior. Then its
        cheapest state is all that is known of it, and counts in full.
        """
        cheapest, marginals, temperatures = self
        samples = marginals.sum(axis=2, keepdims=True)
        excess = cheapest - cheapest.min(axis=2, keepdims=True)
        log_odds = -excess / temperatures[:, None, None]  # against the cheapest level
        is_seen = marginals > _LEAST_CHANCE * samples
        is_too_dear = ~is_seen & (log_odds < _TOO_DEAR)
        full_weight = marginals.max(axis=2, keepdims=True)
        floor = np.log(np.where(is_too_dear, full_weight, np.sqrt(samples))) + log_odds
        seen = np.log(marginals, out=np.full_like(floor, -np.inf), where=is_seen)
        return np.asarray(np.maximum(seen, floor))


class Kept(NamedTuple):
    answers: LevelIndices  # (B, n): the cheapest candidate, as in the paper's footnote 7
    macs: Array | None  # as in a `Detection`
    evidence: LeastCosts | Averages | None = None  # for soft output
    doubts: Doubts | None = None
