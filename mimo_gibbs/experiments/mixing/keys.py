"""The keys of `mixing`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from mimo_gibbs.config.values import Iterations, several, text, whole
from mimo_gibbs.detectors.sampling.starts import Start
from mimo_gibbs.detectors.sampling.sweeping import Order
from mimo_gibbs.experiments.comparison.entries import parse_alphas
from mimo_gibbs.experiments.keys import (
    MAX_JOBS,
    Seed,
    Trials,
    check_amount,
)
from mimo_gibbs.experiments.square import SquareSystems
from mimo_gibbs.model.problem import MAX_UNKNOWNS


class Mixing(SquareSystems):
    name = "mixing"

    n: Annotated[tuple[int, ...], BeforeValidator(several(whole(1, MAX_UNKNOWNS)))]
    alpha: Annotated[tuple[float | str, ...], BeforeValidator(parse_alphas)] = ("optimal", 1.0)
    seed: Seed = 1
    trials: Trials = 200
    iterations: Iterations = 10_000
    order: Order = "sequential"
    start: Annotated[tuple[Start, ...], BeforeValidator(several(text))] = ("random",)
    exact_up_to: Annotated[int, BeforeValidator(whole(0, 16))] = 14
    exact_trials: Trials = 40

    @model_validator(mode="after")
    def _check(self) -> Self:
        chains = len(self.alpha) * len(self.start)
        check_amount("points", len(self.n) * self.snr_count * chains, MAX_JOBS, "n")
        return self
