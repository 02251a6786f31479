"""The keys of `bounds`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from mimo_gibbs.config.schema import optional
from mimo_gibbs.config.values import number, several, whole
from mimo_gibbs.experiments.alpha.keys import Zeta, check_zeta
from mimo_gibbs.experiments.keys import (
    MAX_JOBS,
    CountsErrors,
    TheorySizes,
    Trials,
    check_amount,
    parse_decibels,
)
from mimo_gibbs.experiments.square import Place, SquareSystems
from mimo_gibbs.model.problem import MAX_UNKNOWNS

DEFAULT_ALPHA_COUNT = 14


class Bounds(SquareSystems, CountsErrors):
    name = "bounds"
    takes_a_floor = False

    n: TheorySizes
    measure_up_to: Annotated[int, BeforeValidator(whole(0, MAX_UNKNOWNS))] = 50
    pi_snr_db: Annotated[tuple[float, ...] | None, optional(parse_decibels)] = None
    alpha: Annotated[tuple[float, ...] | None, optional(several(number(1e-3, 1e100)))] = None
    zeta: Zeta = None
    exact_up_to: Annotated[int, BeforeValidator(whole(0, 20))] = 14
    exact_trials: Trials = 2000

    @property
    def pi_places(self) -> list[Place]:
        if self.pi_snr_db:
            return [Place(n, snr_db) for n in self.n for snr_db in self.pi_snr_db]
        return [sorted(self.places_at(n))[self.snr_count // 2] for n in self.n]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_zeta(self.n, self.zeta)
        pi_snr_count = len(self.pi_snr_db) if self.pi_snr_db else 1
        alpha_count = len(self.alpha) if self.alpha else DEFAULT_ALPHA_COUNT
        points = self.snr_count + pi_snr_count * alpha_count
        check_amount("points", len(self.n) * points, MAX_JOBS, "n")
        return self
