"""The samplers whose move is a sweep of Gibbs updates, in compiled kernels."""

from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import SettingError, word
from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.counting import Count
from mimo_gibbs.detectors.history import Report
from mimo_gibbs.detectors.sampling.alpha import Alpha
from mimo_gibbs.detectors.sampling.chain import Chain, Path
from mimo_gibbs.detectors.sampling.dispatch import run_plan
from mimo_gibbs.detectors.sampling.kept import STATES, Averages, Kept, LeastCosts
from mimo_gibbs.detectors.sampling.plan import ORDERS, Plan, Visits
from mimo_gibbs.detectors.sampling.starts import Start
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Floats, Ints, LevelIndices

Order = Annotated[str, BeforeValidator(word("order", ORDERS))]


class Sweeping(Chain):
    """Markov chains on the symbols. Every state that they visit is a candidate."""

    improves = True
    prior_revision = 2  # a level that a strong prior rules out keeps its full weight

    alpha: Alpha = "optimal"
    order: Order = "sequential"
    start: Start = "random"

    @property
    @abstractmethod
    def ladder(self) -> Floats:
        """Each chain's multiple of α."""

    def plan(self, problems: Problems) -> Plan:
        alphas, heat, pace = self.schedule(problems)
        temperatures = 2 * np.clip(np.outer(alphas, self.ladder), 1e-100, 1e100) ** 2
        starts = self.start_of(problems).symbols
        if starts is None:
            starts = np.empty((0, problems.shape.n), np.uint8)
        return Plan(self.iterations, ORDERS.index(self.order), temperatures, heat, pace, starts)

    def explore(self, problems: Problems, report: Report | None, is_soft: bool) -> Kept:
        plan = self.plan(problems)
        if is_soft:
            plan = plan._replace(is_soft=True, burn_in=self.burn_in)
        visits = run_plan(problems, plan, report is not None)
        if report and visits.history:
            report(visits.history)
        evidence = self._evidence(problems, plan, visits) if is_soft else None
        return Kept(visits.best, self._macs(problems, visits), evidence)

    @property
    def llr_source(self) -> str:
        return STATES

    def _evidence(self, problems: Problems, plan: Plan, visits: Visits) -> Averages | LeastCosts:
        return Averages(visits.cheapest, visits.marginals, plan.temperatures[:, 0])

    def _first_state(self, problems: Problems, plan: Plan) -> LevelIndices:
        """That of the first chain, from whose cost the kernels count all others."""
        if len(plan.starts):
            return plan.starts
        return run_plan(problems, plan._replace(sweeps=0), wants_history=False).last

    def path(self, problems: Problems, start: LevelIndices | None) -> Path:
        """That of the coldest chain."""
        plan = self.plan(problems)
        plan = plan if start is None else plan._replace(starts=start)
        history = run_plan(problems, plan._replace(logs_states=True), wants_history=True).history
        assert history
        states = np.empty((self.iterations, len(problems), problems.shape.n), np.uint8)
        states[history.iteration - 1, history.problem] = history.symbols
        return Path(self._first_state(problems, plan), states)

    def sample(self, problems: Problems, history: bool) -> tuple[Detection, Visits]:
        """The best states, and all else that the chains have found."""
        visits = run_plan(problems, self.plan(problems), history)
        return Detection(visits.best, self._macs(problems, visits)), visits

    @property
    def has_own_length(self) -> bool:
        return self._is_soft and "iterations" in self.soft_defaults()

    def for_soft_output(self) -> Self:
        soft = super().for_soft_output()
        if self.order != "sequential":
            raise SettingError("soft output needs the sequential order", "order")
        return soft

    def revision(self, link: Link) -> int:
        """2: a rule for α follows the power of a channel file, and that of each column."""
        return 2 if isinstance(self.alpha, str) and not link.channel.is_like_the_papers else 1

    def count(self, shape: Shape) -> Count:
        """Release 1.1.0 counted a field that it summed afresh, under the older name."""
        return Count(names=("sweep_macs_2", "sweep_macs"))

    def papers_macs(self, shape: Shape) -> int:
        """The 2N²(|Ω| − 1) that Section III-A gives an iteration, for each chain."""
        return 2 * shape.rx * shape.n * (shape.levels - 1) * len(self.ladder)

    def _macs(self, problems: Problems, visits: Visits) -> Ints:
        """Those before the first sweep, and then those of each."""
        rx, n, levels = problems.shape
        chains = len(self.ladder)
        update_macs = 2 if levels == 2 else 2 * levels
        macs = len(problems) * chains * n * update_macs + n * visits.moves
        macs[0] = len(problems) * (normal_equations_macs(rx, n) + chains * n**2)
        macs[0] += self.start_of(problems).macs
        return macs[None]
