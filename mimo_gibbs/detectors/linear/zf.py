"""Zero forcing: (HᵀH)⁻¹Hᵀy."""

import numpy as np

from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.beliefs import Belief
from mimo_gibbs.detectors.linear.filters import Filter, check_invertible, estimate, filter_macs
from mimo_gibbs.detectors.soft import Soft, from_belief
from mimo_gibbs.model.problem import Problems, Shape, nearest_levels
from mimo_gibbs.support.arrays import Floats

_WORST_CONDITION = 1e10  # of HᵀH; past it the normal equations lose too many digits


class ZeroForcing(Filter, Soft):
    name = "zf"
    title = "ZF"

    def check(self, shape: Shape) -> None:
        check_invertible(shape)

    def detect(self, problems: Problems) -> Detection:
        filtered = self.as_filtered(problems)
        mean = _invert(filtered)[0][:, : problems.shape.n]
        return Detection(nearest_levels(problems.levels, mean), filter_macs(filtered))

    def soft(self, problems: Problems, clip: float) -> Detection:
        filtered = self.as_filtered(problems)
        mean, variance = (part[:, : problems.shape.n] for part in _invert(filtered))
        precision = np.divide(1, variance, out=np.zeros_like(variance), where=variance > 1e-280)
        belief = Belief(precision, precision * mean)
        return from_belief(problems, belief, clip, filter_macs(filtered))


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
