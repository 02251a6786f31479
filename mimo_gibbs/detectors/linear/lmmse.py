"""The unbiased LMMSE detector: (HᵀH + I / E s²)⁻¹Hᵀy, each entry divided by its gain."""

import numpy as np

from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.linear.filters import decide, estimate
from mimo_gibbs.model.problem import Problems


class Lmmse(Detector):
    name = "lmmse"
    title = "LMMSE"

    def detect(self, problems: Problems) -> Detection:
        filtered = estimate(problems, ridge=1 / np.mean(problems.levels**2))
        # The gain is zero for a stream that does not reach the receiver.
        unbiased = filtered.mean / np.maximum(filtered.gain, 1e-15)
        return decide(problems, unbiased)
