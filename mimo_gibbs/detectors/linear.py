"""Zero forcing and the unbiased LMMSE detector."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.arrays import Floats
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.kernels.jit import kernel
from mimo_gibbs.kernels.linalg import (
    SMALLEST_RIDGE,
    NormalEquations,
    Posterior,
    copy,
    form_normal_equations,
    normal_equations_macs,
    posterior_macs,
    solve_posterior,
)
from mimo_gibbs.model.problem import Problems, Shape, nearest_levels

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
        estimate = _estimate(problems, ridge=0.0)
        singular = ~(estimate.condition < _WORST_CONDITION)
        if singular.any():
            pseudo_inverse = np.linalg.pinv(problems.H[singular])
            estimate.mean[singular] = np.einsum("bij,bj->bi", pseudo_inverse, problems.y[singular])
        return _decide(problems, estimate.mean)


class Lmmse(Detector):
    name = "lmmse"
    title = "LMMSE"

    def detect(self, problems: Problems) -> Detection:
        estimate = _estimate(problems, ridge=1 / np.mean(problems.levels**2))
        # The gain is zero for a stream that does not reach the receiver.
        unbiased = estimate.mean / np.maximum(estimate.gain, 1e-15)
        return _decide(problems, unbiased)


def _decide(problems: Problems, estimates: Floats) -> Detection:
    rx, n, _ = problems.shape
    macs = np.full(len(problems), normal_equations_macs(rx, n) + posterior_macs(n))
    return Detection(nearest_levels(problems.levels, estimates), macs)


class Estimate(NamedTuple):
    mean: Floats  # (HᵀH + ridge I)⁻¹ Hᵀy
    gain: Floats  # how much of each symbol its own estimate keeps
    condition: Floats  # of the inverted matrix, roughly


def _estimate(problems: Problems, ridge: float) -> Estimate:
    rx, n, _ = problems.shape
    batch = len(problems)
    estimate = Estimate(np.empty((batch, n)), np.empty((batch, n)), np.empty(batch))
    _solve(
        problems.H, problems.y, ridge, NormalEquations.empty(rx, n), Posterior.empty(n), estimate
    )
    return estimate


@kernel
def _solve(
    H: Floats,
    y: Floats,
    ridge: float,
    equations: NormalEquations,
    posterior: Posterior,
    estimate: Estimate,
) -> None:
    n = H.shape[2]
    for b in range(len(H)):
        strongest = form_normal_equations(H[b], y[b], equations)
        posterior.ridge[:] = max(ridge, SMALLEST_RIDGE * strongest) if ridge else 0.0
        solve_posterior(equations, posterior)
        copy(posterior.mean, estimate.mean[b], n)
        estimate.condition[b] = 0.0
        for i in range(n):
            estimate.gain[b, i] = 1.0 - posterior.ridge[i] * posterior.variance[i]
            estimate.condition[b] += strongest * posterior.variance[i]
