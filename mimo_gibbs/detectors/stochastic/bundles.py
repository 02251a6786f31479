"""A bundle is one vector from each of 16 chains: an array (length, 16) of float32.

So a line of a paper's algorithm is one call here, and runs on 16 chains at once.
"""

import numpy as np

from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.elementary import EXP_SINGLE, exp
from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.kernels.simd import (
    WIDTH,
    Vector,
    load,
    maximum,
    minimum,
    rint,
    scratch,
    splat,
    store,
)
from mimo_gibbs.support.arrays import Array

Bundle = Array


def bundles(*shape: int) -> Array:
    """Zeros. The last number is the length of each."""
    return scratch(*shape, WIDTH, dtype=np.float32)


@helper
def entry(x: Bundle, i: int) -> Vector:
    return load(x[np.uint64(i)], 0)


@helper
def put(x: Bundle, i: int, values: Vector) -> None:
    store(x[np.uint64(i)], 0, values)


@helper
def everywhere(value: float) -> Vector:
    return splat(np.float32(value))


@helper
def multiply(A: Array, x: Bundle, product: Bundle) -> None:
    """Four rows at a time keep the multipliers busy. At the end, the last row may be repeated."""
    last = len(A) - 1
    for top in range(0, len(A), 4):
        rows = top, min(top + 1, last), min(top + 2, last), min(top + 3, last)
        first, second, third, fourth = A[rows[0]], A[rows[1]], A[rows[2]], A[rows[3]]
        a = b = c = d = everywhere(0)
        for j in range(len(x)):
            values = entry(x, j)
            a += first[j] * values
            b += second[j] * values
            c += third[j] * values
            d += fourth[j] * values
        put(product, rows[0], a)
        put(product, rows[1], b)
        put(product, rows[2], c)
        put(product, rows[3], d)


@helper
def dot(x: Bundle, z: Bundle) -> Vector:
    total = everywhere(0)
    for i in range(len(x)):
        total += entry(x, i) * entry(z, i)
    return total


@helper
def add_multiple(x: Bundle, factor: Vector, step: Bundle, total: Bundle) -> None:
    for i in range(len(x)):
        put(total, i, entry(x, i) + factor * entry(step, i))


@helper
def fill_normal(stream: Array, x: Bundle) -> None:
    for i in range(0, len(x), 2):
        first, second = random.normal_singles(stream)
        put(x, i, first)
        put(x, min(i + 1, len(x) - 1), second)


@helper
def nearest(levels: Array, values: Vector) -> Vector:
    """Q, which rounds to the levels."""
    spacing = levels[1] - levels[0]
    index = rint((values - levels[0]) * (1 / spacing))
    return levels[0] + spacing * minimum(maximum(index, 0.0), len(levels) - 1.0)


@helper
def weigh_levels(levels: Array, centre: Vector, sharpness: float, weights: Bundle) -> Vector:
    """Give each level ω the weight exp(−sharpness (ω − centre)²), scaled. Returns their sum."""
    least = everywhere(np.inf)
    for index, level in enumerate(levels):
        put(weights, index, level * (level - 2.0 * centre))
        least = minimum(entry(weights, index), least)
    total = everywhere(0)
    for index in range(len(levels)):
        put(weights, index, exp(sharpness * (least - entry(weights, index)), EXP_SINGLE))
        total += entry(weights, index)
    return total
