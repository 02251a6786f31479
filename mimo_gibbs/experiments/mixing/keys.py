"""The keys of `mixing`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from mimo_gibbs.config.values import Iterations, several, whole
from mimo_gibbs.detectors.sampling.sampler import Order
from mimo_gibbs.experiments.comparison.entries import parse_alphas
from mimo_gibbs.experiments.keys import (
    MAX_JOBS,
    Decibels,
    Experiment,
    Seed,
    Trials,
    check_amount,
)
from mimo_gibbs.model.problem import MAX_UNKNOWNS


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
