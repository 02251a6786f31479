"""Parallel tempering: Gibbs chains on a ladder of temperatures, which swap places.

A hot chain crosses the barriers that stall a single chain on a dense constellation, and
hands what it finds down to the colder ones.
"""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import SettingError, number
from mimo_gibbs.detectors.sampling.alpha import resolve_alpha, strong_snr
from mimo_gibbs.detectors.sampling.plan import Plan
from mimo_gibbs.detectors.sampling.sampler import ChainCount
from mimo_gibbs.detectors.sampling.sweeping import Sweeping
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Floats

_factor = number(1e-3, 1e3)
_LEAST_AUTO = 1.5
_FROM_ALPHA_UP = {"coldest": 1.0, "hottest": "auto"}  # the ladder whose first chain is at α


def _factor_or_auto(value: Any) -> float | str:
    return "auto" if str(value).strip().lower() == "auto" else _factor(value)


class Tempering(Sweeping):
    name = "tempering"
    title = "Tempering"

    replicas: ChainCount = 4
    # The ladder is geometric, between these multiples of `alpha`.
    coldest: Annotated[float, BeforeValidator(_factor)] = 0.6
    hottest: Annotated[float | str, BeforeValidator(_factor_or_auto)] = 1.1

    def soft_defaults(self) -> dict[str, Any]:
        return super().soft_defaults() | {"iterations": 2000} | _FROM_ALPHA_UP

    def for_soft_output(self) -> Self:
        return super().for_soft_output()._upright("soft output is")

    def _upright(self, what: str) -> Self:
        if self.ladder[-1] < self.ladder[0]:
            raise SettingError(
                f"{what} read from the chain at 'coldest', which is {self.coldest:g}, so this "
                "must not be lower",
                "hottest",
            )
        return self

    @property
    def ladder(self) -> Floats:
        return np.geomspace(
            self.coldest,
            self.coldest if self.hottest == "auto" else float(self.hottest),
            self.replicas,
        )

    @property
    def has_hidden_state(self) -> bool:
        return self.replicas > 1

    def target_alphas(self, problems: Problems) -> Floats:
        return self.coldest * super().target_alphas(problems)

    def convergence_defaults(self) -> dict[str, Any]:
        return super().convergence_defaults() | _FROM_ALPHA_UP

    def for_convergence(self) -> Self:
        return super().for_convergence()._upright("the states are")

    def idle_keys(self) -> dict[str, str]:
        return {"hottest": "has one replica"} if self.replicas == 1 else {}

    def plan(self, problems: Problems) -> Plan:
        plan = super().plan(problems)
        if self.hottest == "auto":  # hot enough to melt any state: α+ of the strongest columns
            top = np.maximum(
                resolve_alpha("optimal", problems.shape.n, strong_snr(problems)), _LEAST_AUTO
            )
            rise = np.maximum(2 * top**2 / plan.temperatures[:, 0], 1)
            plan.temperatures[:] *= rise[:, None] ** np.linspace(0, 1, self.replicas)
        return plan._replace(exchange=True)
