"""Settings of the experiments on the paper's theory, which is about square ±1 systems."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from mimo_gibbs.detectors.sampler import Order
from mimo_gibbs.fields import Iterations, located, number, optional, several, whole
from mimo_gibbs.model.problem import MAX_UNKNOWNS
from mimo_gibbs.settings.common import (
    MAX_JOBS,
    MAX_ROWS,
    CountsErrors,
    Decibels,
    Experiment,
    Seed,
    TheorySizes,
    Trials,
    check_amount,
    parse_decibels,
)
from mimo_gibbs.settings.entries import parse_alphas
from mimo_gibbs.theory.temperature import required_beta

DEFAULT_ALPHA_COUNT = 14
Zeta = Annotated[float | None, optional(number(1e-12, 1e6))]  # 1 / ln N if not given


def _check_zeta(sizes: tuple[int, ...], zeta: float | None) -> None:
    with located("zeta"):
        for n in sizes:
            required_beta(n, zeta)


class Alpha(Experiment):
    name = "alpha"

    n: TheorySizes
    snr_db: Decibels
    zeta: Zeta = None
    # Nothing here is random, but every experiment takes --seed and --trials.
    seed: Seed = 1
    trials: Trials = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_zeta(self.n, self.zeta)
        check_amount("rows", len(self.n) * len(self.snr_db), MAX_ROWS, "snr_db")
        return self


class Bounds(CountsErrors):
    name = "bounds"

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
        _check_zeta(self.n, self.zeta)
        points = len(self.snr_db) + len(self.pi_snrs) * len(
            self.alpha or range(DEFAULT_ALPHA_COUNT)
        )
        check_amount("points", len(self.n) * points, MAX_JOBS, "n")
        return self


class Mixing(Experiment):
    name = "mixing"

    n: Annotated[tuple[int, ...], BeforeValidator(several(whole(1, MAX_UNKNOWNS)))]
    snr_db: Decibels
    alpha: Annotated[tuple[float | str, ...], BeforeValidator(parse_alphas)] = ("optimal", 1.0)
    seed: Seed = 1
    trials: Trials = 200
    iterations: Iterations = 10_000
    order: Order = "sequential"
    exact_up_to: Annotated[int, BeforeValidator(whole(0, 16))] = 14
    exact_trials: Trials = 40

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_amount("points", len(self.n) * len(self.snr_db) * len(self.alpha), MAX_JOBS, "n")
        return self
