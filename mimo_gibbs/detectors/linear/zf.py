"""Zero forcing: (HᵀH)⁻¹Hᵀy."""

import numpy as np

from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.linear.filters import decide, estimate
from mimo_gibbs.model.problem import Problems, Shape

_WORST_CONDITION = 1e10  # of HᵀH; past it the normal equations lose too many digits


class ZeroForcing(Detector):
    name = "zf"
    title = "ZF"

    def check(self, shape: Shape) -> None:
        if shape.n > shape.rx:
            raise ValueError(
                "zero forcing needs at least as many receive antennas as streams; use lmmse"
            )

    def detect(self, problems: Problems) -> Detection:
        filtered = estimate(problems, ridge=0.0)
        singular = ~(filtered.condition < _WORST_CONDITION)
        if singular.any():
            pseudo_inverse = np.linalg.pinv(problems.H[singular])
            filtered.mean[singular] = np.einsum("bij,bj->bi", pseudo_inverse, problems.y[singular])
        return decide(problems, filtered.mean)
