"""Zero forcing: (HᵀH)⁻¹Hᵀy."""

import numpy as np

from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.beliefs import Belief
from mimo_gibbs.detectors.linear.filters import estimate, filter_macs
from mimo_gibbs.detectors.soft import from_belief
from mimo_gibbs.model.problem import Problems, Shape, nearest_levels
from mimo_gibbs.support.arrays import Floats

_WORST_CONDITION = 1e10  # of HᵀH; past it the normal equations lose too many digits


class ZeroForcing(Detector):
    name = "zf"
    title = "ZF"
    is_filter = True
    has_soft_output = True

    def check(self, shape: Shape) -> None:
        if shape.n > shape.rx:
            raise ValueError(
                "zero forcing needs at least as many receive antennas as streams; use lmmse"
            )

    def detect(self, problems: Problems) -> Detection:
        return Detection(
            nearest_levels(problems.levels, _invert(problems)[0]), filter_macs(problems)
        )

    def soft(self, problems: Problems, clip: float) -> Detection:
        mean, variance = _invert(problems)
        precision = np.divide(1, variance, out=np.zeros_like(variance), where=variance > 1e-280)
        return from_belief(
            problems, Belief(precision, precision * mean), clip, filter_macs(problems)
        )


def _invert(problems: Problems) -> tuple[Floats, Floats]:
    """The estimates and their errors' variances, which are 0 for a stream that is not received."""
    strongest = problems.axes * problems.native_equations.energies().max(axis=1)
    with np.errstate(over="ignore", invalid="ignore"):
        mean, variance, _ = map(np.copy, estimate(problems, ridge=0.0))
        singular = ~(strongest * variance.sum(axis=1) < _WORST_CONDITION)
    if singular.any():
        H = problems.H[singular]
        pseudo_inverse = np.linalg.pinv(H)
        pseudo_inverse[~H.any(axis=1)] = 0  # or rounding would decide an empty stream
        mean[singular] = np.einsum("bij,bj->bi", pseudo_inverse, problems.y[singular])
        crosstalk = pseudo_inverse @ H - np.eye(H.shape[2])
        leak = np.mean(problems.levels**2) * (crosstalk**2).sum(axis=2)
        with np.errstate(over="ignore"):
            variance[singular] = ((pseudo_inverse**2).sum(axis=2) + leak) * H.any(axis=1)
    return mean, variance
