"""Mixed Gibbs sampling, after Datta, Kumar, Chockalingam and Rajan (2012).

The chain runs at α = 1, where it would stall. So now and then an update ignores the cost, and
draws every level alike. This version always runs all its sweeps, as the other samplers do.
"""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import number, word
from mimo_gibbs.detectors.sampling.alpha import Alpha
from mimo_gibbs.detectors.sampling.candidates import Candidates
from mimo_gibbs.detectors.sampling.kept import CANDIDATES, LeastCosts
from mimo_gibbs.detectors.sampling.plan import Plan, Visits
from mimo_gibbs.detectors.sampling.sampler import ChainCount
from mimo_gibbs.detectors.sampling.starts import Start
from mimo_gibbs.detectors.sampling.sweeping import Sweeping
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Floats


class MixedGibbs(Sweeping):
    name = "mixed-gibbs"
    title = "Mixed Gibbs"

    alpha: Alpha = 1.0
    order: Annotated[str, BeforeValidator(word("order", ["sequential"]))] = "sequential"
    start: Start = "lmmse"
    restarts: ChainCount = 1
    mixing: Annotated[float, BeforeValidator(number(0, 1e6))] = 1.0  # such updates in a sweep

    @property
    def ladder(self) -> Floats:
        return np.ones(self.restarts)

    def plan(self, problems: Problems) -> Plan:
        return super().plan(problems)._replace(mixing=min(self.mixing / problems.shape.n, 1.0))

    @property
    def llr_source(self) -> str:
        """Its law is not the posterior, so its states are only candidates."""
        return CANDIDATES

    @property
    def burn_in(self) -> int:
        return self.iterations  # so that the kernels average nothing

    def _evidence(self, problems: Problems, plan: Plan, visits: Visits) -> LeastCosts:
        """The kernels weigh the neighbours along the way, and those of the best are added here."""
        candidates = Candidates(problems, is_soft=True)
        candidates.offer(visits.best[:, None])
        origin = problems.posterior_cost(self._first_state(problems, plan))
        weighed = visits.cheapest + origin[:, None, None]
        return LeastCosts(np.minimum(weighed, candidates.evidence().cheapest))
