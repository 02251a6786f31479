"""The keys of `alpha`."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import model_validator

from mimo_gibbs.config.schema import optional
from mimo_gibbs.config.values import located, number
from mimo_gibbs.experiments.keys import (
    MAX_ROWS,
    Seed,
    TheorySizes,
    Trials,
    check_amount,
)
from mimo_gibbs.experiments.square import SquareSystems
from mimo_gibbs.theory.temperature import required_beta

Zeta = Annotated[float | None, optional(number(1e-12, 1e6))]  # 1 / ln N if not given


def check_zeta(sizes: tuple[int, ...], zeta: float | None) -> None:
    with located("zeta"):
        for n in sizes:
            required_beta(n, zeta)


class Alpha(SquareSystems):
    name = "alpha"

    n: TheorySizes
    zeta: Zeta = None
    # Nothing here is random, but every experiment takes --seed and --trials.
    seed: Seed = 1
    trials: Trials = 1

    def caveats(self) -> Iterator[str]:
        for key in ("seed", "trials"):
            if getattr(self, key) != 1:
                yield f"'{key}' has no effect, since nothing here is random"

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_zeta(self.n, self.zeta)
        check_amount("rows", len(self.n) * self.snr_count, MAX_ROWS, "snr_db")
        return self
