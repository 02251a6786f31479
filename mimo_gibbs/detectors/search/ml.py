"""Exact ML by a regularised, ordered sphere decoder.

For any λ_i, ‖y − Hs‖² + Σ λ_i s_i² + Σ λ_i (s_max² − s_i²) has the same minimiser as ‖y − Hs‖².
The first two terms have the well-conditioned Gram matrix HᵀH + diag(λ), which prunes far better.
For λ_i ≥ 0 each term of the last sum is non-negative, so the search adds it symbol by symbol and
stays exact.

The best λ follows the noise, which is judged from the data alone. So neither the answers nor the
speed depend on units, or on the stated noise variance.
"""

from dataclasses import replace

import numpy as np

from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.counting import Count
from mimo_gibbs.detectors.search.beam import fall_back_on_beam, improve_by_beam
from mimo_gibbs.detectors.search.max_log import max_log_llrs
from mimo_gibbs.detectors.search.rounds import search_all
from mimo_gibbs.detectors.search.tree import DEFAULT_BUDGET, DetectionArrays, NodeBudget
from mimo_gibbs.detectors.soft import MAX_LOG_SIGNS, Soft
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Ints


class MaximumLikelihood(Soft):
    name = "ml"
    title = "ML"
    is_exact = True
    largest_energy = 1e12  # costs come from HᵀH, and so are rounded to about 1e-16 of ‖y‖²

    max_nodes: NodeBudget = DEFAULT_BUDGET

    def detect(self, problems: Problems) -> Detection:
        n = problems.shape.n
        outcome = DetectionArrays.empty(len(problems), n)
        patience = min(self.max_nodes, 50_000 + 60 * n**2)  # the time of a few beam searches
        search_all(problems, patience, outcome)
        unfinished = np.flatnonzero(outcome.exhausted)
        if patience < self.max_nodes and len(unfinished):
            _search_from_beam(problems, unfinished, self.max_nodes - patience, outcome)
        fall_back_on_beam(problems, outcome)
        return Detection(*outcome)

    def soft(self, problems: Problems, clip: float) -> Detection:
        return max_log_llrs(problems, clip, self.max_nodes)

    def idle_keys(self) -> dict[str, str]:
        return {"decision": MAX_LOG_SIGNS}

    def count(self, shape: Shape) -> Count:
        return Count(names=("macs_2", "macs"))

    def revision(self, link: Link) -> int:
        """2: the ridge follows the units of a channel file, and the power of each column."""
        return 1 if link.channel.is_like_the_papers else 2


def _search_from_beam(
    problems: Problems, rows: Ints, budget: int, outcome: DetectionArrays
) -> None:
    """The beam needs unit noise, so the problems are scaled by their best costs so far."""
    part = problems.part(rows)
    noise = np.maximum(part.cost(outcome.symbols[rows]), 1e-280) / part.shape.rx
    gain = 1 / np.sqrt(noise[:, None])
    part = replace(part, channel=part.channel * gain[..., None], received=part.received * gain)
    improve_by_beam(part, outcome, rows)
    resumed = DetectionArrays._make(array[rows] for array in outcome)
    search_all(part, budget, resumed, has_start=True)
    outcome.symbols[rows] = resumed.symbols
    outcome.macs[rows] = resumed.macs
    outcome.exhausted[rows] = resumed.exhausted
