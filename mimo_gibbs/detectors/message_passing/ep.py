"""Expectation propagation, after Céspedes, Olmos, Sánchez-Fernández and Pérez-Cruz (2014).

Each symbol's discrete prior is replaced by a Gaussian, with a precision and a shift (precision
times mean) that are tuned until the marginals have the moments that the true prior would give.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import Iterations, number
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg import (
    SMALLEST_RIDGE,
    NormalEquations,
    Posterior,
    form_normal_equations,
    nearest_level,
    normal_equations_macs,
    posterior_macs,
    solve_posterior,
)
from mimo_gibbs.kernels.simd import is_set
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats, LevelIndices
from mimo_gibbs.support.threads import cancel_flag

_SMALLEST_VARIANCE = 1e-12


class ExpectationPropagation(Detector):
    name = "ep"
    title = "EP"

    iterations: Iterations = 10
    damping: Annotated[float, BeforeValidator(number(0, 1))] = 0.9  # weight of the old prior

    def detect(self, problems: Problems) -> Detection:
        rx, n, levels = problems.shape
        symbols = np.zeros((len(problems), n), np.uint8)
        flat_precision = 1 / np.mean(problems.levels**2)
        inputs = (problems.H, problems.y, problems.levels, flat_precision)
        work = (NormalEquations.empty(rx, n), Posterior.empty(n), np.empty(n))
        _propagate(*inputs, self.iterations, self.damping, *work, symbols, cancel_flag())
        step_macs = posterior_macs(n) + 5 * n * levels
        macs = normal_equations_macs(rx, n) + self.iterations * step_macs
        return Detection(symbols, np.full(len(problems), macs))


@kernel
def _propagate(
    H: Floats,
    y: Floats,
    levels: Floats,
    flat_precision: float,
    iterations: int,
    damping: float,
    equations: NormalEquations,
    posterior: Posterior,
    shifts: Floats,
    symbols: LevelIndices,
    cancel: Flags,
) -> None:
    precisions = posterior.ridge
    for b in range(len(H)):
        floor = SMALLEST_RIDGE * form_normal_equations(H[b], y[b], equations)
        precisions[:], shifts[:] = max(flat_precision, floor), 0.0
        for _ in range(iterations):
            if is_set(cancel):
                return
            solve_posterior(equations, posterior)
            for i in range(len(shifts)):
                # The cavity: what y and the other symbols say about this one.
                cavity_precision = max(1 / posterior.variance[i] - precisions[i], 1e-12)
                cavity_shift = posterior.mean[i] / posterior.variance[i] - shifts[i]
                centre = cavity_shift / cavity_precision
                symbols[b, i] = nearest_level(levels, centre)
                mean, variance = _moments(levels, levels[symbols[b, i]], centre, cavity_precision)
                precision, shift = 1 / variance - cavity_precision, mean / variance - cavity_shift
                if precision >= floor:
                    precisions[i] += (1 - damping) * (precision - precisions[i])
                    change = (1 - damping) * (shift - shifts[i])
                    shifts[i] += change
                    equations.matched[i] += change


@helper
def _moments(
    levels: Floats, nearest: float, centre: float, precision: float
) -> tuple[float, float]:
    """Mean and variance of the levels under a Gaussian weight, summed about the heaviest."""
    weights, first, second = 0.0, 0.0, 0.0
    for level in levels:
        step = level - nearest
        weight = math.exp(-precision * max(step * (step / 2 + nearest - centre), 0.0))
        weights, first, second = weights + weight, first + weight * step, second + weight * step**2
    mean = first / weights
    return nearest + mean, max(second / weights - mean**2, _SMALLEST_VARIANCE)
