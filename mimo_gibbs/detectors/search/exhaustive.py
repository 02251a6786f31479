"""ML by trying every candidate."""

import math

import numpy as np

from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.kernels.jit import kernel
from mimo_gibbs.kernels.linalg import add_scaled, copy
from mimo_gibbs.kernels.simd import WIDTH, is_set, load, scratch, splat, total
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Flags, Floats, LevelIndices
from mimo_gibbs.support.threads import cancel_flag

_MAX_BITS = 24


class Exhaustive(Detector):
    name = "exhaustive"
    title = "Exhaustive"

    def check(self, shape: Shape) -> None:
        bits = shape.n * (shape.levels.bit_length() - 1)
        if bits > _MAX_BITS:
            raise ValueError(
                f"exhaustive would try 2^{bits} candidates a vector, and its limit is "
                f"2^{_MAX_BITS}; ml gives the same answers"
            )

    def detect(self, problems: Problems) -> Detection:
        rx, n, levels = problems.shape
        best = np.zeros((len(problems), n), np.uint8)
        work = (scratch(n, rx), scratch(n + 1, rx), np.zeros(n, np.uint8))
        _enumerate(problems.H, problems.y, problems.levels, *work, best, cancel_flag())
        residuals = sum(levels**depth for depth in range(1, n + 1))
        return Detection(best, macs=np.full(len(problems), rx * (residuals + levels**n)))


@kernel
def _enumerate(
    H: Floats,
    y: Floats,
    levels: Floats,
    columns: Floats,
    residuals: Floats,
    digits: LevelIndices,
    best: LevelIndices,
    cancel: Flags,
) -> None:
    """Count through the candidates. Row k of `residuals` is y less the first k symbols' share."""
    _, rx, n = H.shape
    for b in range(len(H)):
        for j in range(n):
            copy(H[b, :, j], columns[j], rx)
        copy(y[b], residuals[0], rx)
        lowest, changed = math.inf, 0
        while changed >= 0 and not is_set(cancel):
            for j in range(changed, n):
                add_scaled(residuals[j], -levels[digits[j]], columns[j], residuals[j + 1], 0)
            squares = splat(0.0)
            for start in range(0, rx, WIDTH):
                squares += load(residuals[n], start) * load(residuals[n], start)
            if total(squares) < lowest:
                lowest = total(squares)
                copy(digits, best[b], n)
            changed = n - 1
            while changed >= 0 and digits[changed] == len(levels) - 1:
                digits[changed] = 0
                changed -= 1
            if changed >= 0:
                digits[changed] += 1
