"""The keys of `bounds`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from mimo_gibbs.config.schema import optional
from mimo_gibbs.config.values import number, several, whole
from mimo_gibbs.experiments.alpha.keys import Zeta, check_zeta
from mimo_gibbs.experiments.keys import (
    MAX_JOBS,
    CountsErrors,
    Decibels,
    TheorySizes,
    Trials,
    check_amount,
    parse_decibels,
)
from mimo_gibbs.model.problem import MAX_UNKNOWNS

DEFAULT_ALPHA_COUNT = 14


class Bounds(CountsErrors):
    name = "bounds"
    takes_a_floor = False

    n: TheorySizes
    snr_db: Decibels
    measure_up_to: Annotated[int, BeforeValidator(whole(0, MAX_UNKNOWNS))] = 50
    pi_snr_db: Annotated[tuple[float, ...] | None, optional(parse_decibels)] = None
    alpha: Annotated[tuple[float, ...] | None, optional(several(number(1e-3, 1e100)))] = None
    zeta: Zeta = None
    exact_up_to: Annotated[int, BeforeValidator(whole(0, 20))] = 14
    exact_trials: Trials = 2000

    @property
    def pi_snrs(self) -> tuple[float, ...]:
        return self.pi_snr_db or (sorted(self.snr_db)[len(self.snr_db) // 2],)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_zeta(self.n, self.zeta)
        points = len(self.snr_db) + len(self.pi_snrs) * len(
            self.alpha or range(DEFAULT_ALPHA_COUNT)
        )
        check_amount("points", len(self.n) * points, MAX_JOBS, "n")
        return self
