"""Parallel tempering: Gibbs chains on a ladder of temperatures, which swap places.

A hot chain crosses the barriers that stall a single chain on a dense constellation, and
hands what it finds down to the colder ones.
"""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import number
from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.sampling.chains import run_chains
from mimo_gibbs.detectors.sampling.sampler import ChainCount, Sampler
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import LevelIndices

Factor = Annotated[float, BeforeValidator(number(1e-3, 1e3))]


class Tempering(Sampler):
    name = "tempering"
    title = "Tempering"

    replicas: ChainCount = 4
    coldest: Factor = 0.6  # the ladder is geometric, between these multiples of `alpha`
    hottest: Factor = 1.1

    @property
    def chain_count(self) -> int:
        return self.replicas

    def sample(self, problems: Problems, history: bool) -> tuple[Detection, LevelIndices]:
        ladder = np.geomspace(self.coldest, self.hottest, self.replicas)
        alphas, starts = self.alphas(problems)[:, None] * ladder, self.starts(problems)
        return run_chains(
            problems, alphas, self.iterations, self.order, starts, history, exchange=True
        )
