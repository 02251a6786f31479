"""What the Markov chain detectors share."""

from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import SettingError, whole, word
from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.counting import Count
from mimo_gibbs.detectors.history import Report
from mimo_gibbs.detectors.iterating import OpenEnded
from mimo_gibbs.detectors.sampling.alpha import Alpha, anneal_where_uneven, resolve_alpha
from mimo_gibbs.detectors.sampling.dispatch import run_plan
from mimo_gibbs.detectors.sampling.plan import ORDERS, Plan, Visits
from mimo_gibbs.detectors.sampling.starts import Start, check_start, starting_point
from mimo_gibbs.detectors.soft import Soft, from_scores
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Floats, Ints

_LEAST_CHANCE = 1e-25  # less is only the lower limit of the kernels' exponential
_TOO_DEAR = -50.0  # the logarithm of odds that are near that chance

Order = Annotated[str, BeforeValidator(word("order", ORDERS))]
ChainCount = Annotated[int, BeforeValidator(whole(1, 1024))]


class Sweeping(OpenEnded, Soft):
    """A Markov chain on the symbols, whose answer is the best state that it visited."""

    is_markov_chain = True
    improves = True
    prior_revision = 2  # a level that a strong prior rules out keeps its full weight
    alpha: Alpha = "optimal"
    order: Order = "sequential"
    start: Start = "random"

    @property
    @abstractmethod
    def ladder(self) -> Floats:
        """Each chain's multiple of α."""

    @property
    def temperature(self) -> float | str:
        return self.alpha

    def plan(self, problems: Problems) -> Plan:
        alphas, heat, pace = np.zeros((3, len(problems)))
        alphas[:] = self.alphas(problems)
        if isinstance(self.alpha, str) and problems.snr is None:
            anneal_where_uneven(self.alpha, problems, alphas, heat, pace)
        temperatures = 2 * np.clip(np.outer(alphas, self.ladder), 1e-100, 1e100) ** 2
        starts = np.empty((0, problems.shape.n), np.uint8)
        return Plan(self.iterations, ORDERS.index(self.order), temperatures, heat, pace, starts)

    def alphas(self, problems: Problems) -> Floats:
        return resolve_alpha(self.alpha, problems.shape.n, problems.effective_snr)

    def sample(self, problems: Problems, history: bool) -> tuple[Detection, Visits]:
        """The best states, and all else that the chains have found."""
        visits, macs = self._visit(problems, self.plan(problems), history)
        return Detection(visits.best, macs), visits

    def trace(self, problems: Problems, report: Report | None) -> Detection:
        found, visits = self.sample(problems, history=report is not None)
        if report and visits.history:
            report(visits.history)
        return found

    @property
    def has_own_length(self) -> bool:
        return self._is_soft

    def soft(self, problems: Problems, clip: float) -> Detection:
        plan = self.plan(problems)
        plan = plan._replace(heat=0 * plan.heat, is_soft=True, burn_in=self.iterations // 10)
        visits, macs = self._visit(problems, plan, history=False)
        scores = log_marginals(visits, plan.temperatures[:, 0])
        return from_scores(problems, scores, clip, macs)

    def for_soft_output(self) -> Self:
        soft = super().for_soft_output()
        if self.order != "sequential":
            raise SettingError("soft output needs the sequential order", "order")
        return soft

    def check(self, shape: Shape) -> None:
        check_start(self.start, shape)

    def count(self, shape: Shape) -> Count:
        """Release 1.1.0 counted a field that it summed afresh, under the older name."""
        return Count(names=("sweep_macs_2", "sweep_macs"))

    def revision(self, link: Link) -> int:
        """2: a rule for α follows the power of a channel file, and that of each column."""
        return 2 if isinstance(self.alpha, str) and not link.channel.is_like_the_papers else 1

    def papers_macs(self, shape: Shape) -> int:
        """The 2N²(|Ω| − 1) that Section III-A gives an iteration, for each chain."""
        return 2 * shape.rx * shape.n * (shape.levels - 1) * len(self.ladder)

    def _visit(self, problems: Problems, plan: Plan, history: bool) -> tuple[Visits, Ints]:
        """What the chains visit, and their MACs: before the first sweep, and then in each."""
        rx, n, levels = problems.shape
        chains = len(self.ladder)
        first_macs = len(problems) * (normal_equations_macs(rx, n) + chains * n**2)
        if start := starting_point(self.start, problems):
            plan = plan._replace(starts=start.symbols)
            first_macs += int(np.asarray(start.macs).sum())
        visits = run_plan(problems, plan, history)

        update_macs = 2 if levels == 2 else 2 * levels
        macs = len(problems) * chains * n * update_macs + n * visits.moves
        macs[0] = first_macs
        return visits, macs[None]


def log_marginals(visits: Visits, temperatures: Floats) -> Floats:
    """The first chain's average, with a floor from the cheapest states that any chain has weighed.

    A chain that has stalled rules out levels which another has found to be cheap. The floor's
    weight falls as the run grows, so the marginals still converge to the exact ones. But a level
    may be too dear for the average to show at all, as against a strong prior. Then its cheapest
    state is all that is known of it, and counts in full.
    """
    samples = visits.marginals.sum(axis=2, keepdims=True)
    excess = visits.cheapest - visits.cheapest.min(axis=2, keepdims=True)
    log_odds = -excess / temperatures[:, None, None]  # against the cheapest level
    is_seen = visits.marginals > _LEAST_CHANCE * samples
    is_too_dear = ~is_seen & (log_odds < _TOO_DEAR)
    full_weight = visits.marginals.max(axis=2, keepdims=True)
    floor = np.log(np.where(is_too_dear, full_weight, np.sqrt(samples))) + log_odds
    seen = np.log(visits.marginals, out=np.full_like(floor, -np.inf), where=is_seen)
    return np.asarray(np.maximum(seen, floor))
