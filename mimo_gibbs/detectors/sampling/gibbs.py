"""The Gibbs sampler of Section III."""

from typing import Any, ClassVar

import numpy as np

from mimo_gibbs.detectors.sampling.sampler import ChainCount, Sampler
from mimo_gibbs.support.arrays import Floats


class Gibbs(Sampler):
    name = "gibbs"
    title = "Gibbs"
    has_soft_output = True
    for_posterior: ClassVar[dict[str, Any]] = {"alpha": 1.0, "iterations": 500, "start": "ep"}

    restarts: ChainCount = 1  # independent chains, each of `iterations` sweeps

    @property
    def ladder(self) -> Floats:
        return np.ones(self.restarts)
