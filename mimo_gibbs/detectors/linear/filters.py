"""The regularised least-squares filter behind `zf` and `lmmse`."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.base import Detection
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
from mimo_gibbs.model.problem import Problems, nearest_levels
from mimo_gibbs.support.arrays import Floats


def decide(problems: Problems, estimates: Floats) -> Detection:
    rx, n, _ = problems.shape
    macs = np.full(len(problems), normal_equations_macs(rx, n) + posterior_macs(n))
    return Detection(nearest_levels(problems.levels, estimates), macs)


class Estimate(NamedTuple):
    mean: Floats  # (HᵀH + ridge I)⁻¹ Hᵀy
    gain: Floats  # how much of each symbol its own estimate keeps
    condition: Floats  # of the inverted matrix, roughly


def estimate(problems: Problems, ridge: float) -> Estimate:
    rx, n, _ = problems.shape
    batch = len(problems)
    filtered = Estimate(np.empty((batch, n)), np.empty((batch, n)), np.empty(batch))
    _solve(
        problems.H, problems.y, ridge, NormalEquations.empty(rx, n), Posterior.empty(n), filtered
    )
    return filtered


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
