"""Linear algebra for one small problem at a time, where a LAPACK call costs more than its work."""

import math
from typing import NamedTuple, Self

from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.kernels.simd import WIDTH, Vector, load, scratch, splat, store, total
from mimo_gibbs.support.arrays import Array, Floats

SMALLEST_RIDGE = 1e-13  # of the strongest column's energy; less would be lost in rounding


class NormalEquations(NamedTuple):
    """HᵀH and Hᵀy of one problem."""

    gram: Floats
    matched: Floats
    channel: Floats  # H, padded

    @classmethod
    def empty(cls, rx: int, n: int) -> Self:
        return cls(scratch(n, n), scratch(n), scratch(rx, n))


class Posterior(NamedTuple):
    """The Gaussian with precision A = HᵀH + diag(ridge) and mean A⁻¹Hᵀy."""

    ridge: Floats
    mean: Floats
    variance: Floats
    root: Floats  # lower triangular, with rootᵀ root = A⁻¹
    cholesky: Floats  # upper triangular, with choleskyᵀ cholesky = A

    @classmethod
    def empty(cls, n: int) -> Self:
        return cls(scratch(n), scratch(n), scratch(n), scratch(n, n), scratch(n, n))


def normal_equations_macs(rx: int, n: int) -> int:
    return rx * n * (n + 3) // 2


def posterior_macs(n: int) -> int:
    """A Cholesky factor and its inverse, then the means and variances."""
    return n**3 // 3 + 3 * n**2 // 2


@helper
def copy(source: Array, target: Array, length: int) -> None:
    for i in range(length):
        target[i] = source[i]


@helper
def add_scaled(base: Array, factor: float | Vector, row: Array, target: Array, first: int) -> None:
    """target = base + factor * row, from the vector that holds entry `first` onwards."""
    for start in range(first & -WIDTH, len(row), WIDTH):
        store(target, start, load(base, start) + factor * load(row, start))


@helper
def weighted_rows(weights: Floats, rows: Floats, first: int, stop: int, column: int) -> Vector:
    """The sum of weights[i] * rows[i] over first <= i < stop, for one vector of columns."""
    even, odd = splat(0.0), splat(0.0)  # two sums keep the multipliers busy
    for i in range(max(first, 0), stop - 1, 2):  # max: spares the check for a negative index
        even += weights[i] * load(rows[i], column)
        odd += weights[i + 1] * load(rows[i + 1], column)
    if (stop - first) & 1:
        even += weights[stop - 1] * load(rows[stop - 1], column)
    return even + odd


@helper
def form_normal_equations(H: Floats, y: Floats, equations: NormalEquations) -> float:
    """Fill `equations`. Returns the energy of the strongest column of H."""
    gram, matched, channel = equations
    rx, n = H.shape
    for row in range(rx):
        copy(H[row], channel[row], n)
    for column in range(0, n, WIDTH):
        store(matched, column, weighted_rows(y, channel, 0, rx, column))
        for i in range(column, n, 4):
            _four_gram_rows(channel, gram, i, column)
    strongest = 0.0
    for i in range(n):
        strongest = max(strongest, gram[i, i])
        for j in range((i & -WIDTH) + WIDTH, n):
            gram[i, j] = gram[j, i]
    return strongest


@helper
def _four_gram_rows(channel: Floats, gram: Floats, i: int, column: int) -> None:
    """One vector of each row from i. Sharing a load among four products doubles the speed."""
    a = b = c = d = splat(0.0)
    for row in range(len(channel)):
        entries, weights = load(channel[row], column), channel[row, i : i + 4]
        a, b = a + weights[0] * entries, b + weights[1] * entries
        c, d = c + weights[2] * entries, d + weights[3] * entries
    for offset, vector in enumerate((a, b, c, d)):
        if i + offset < len(gram):
            store(gram[i + offset], column, vector)


@helper
def factorise(gram: Floats, ridge: Floats, cholesky: Floats) -> None:
    """The Cholesky factor of gram + diag(ridge). Only the upper triangles have meaning."""
    n, width = gram.shape
    for k in range(n):
        for column in range(k & -WIDTH, width, WIDTH):
            explained = weighted_rows(cholesky[:, k], cholesky, 0, k, column)
            store(cholesky[k], column, load(gram[k], column) - explained)
        pivot = math.sqrt(cholesky[k, k] + ridge[k])
        for column in range(k & -WIDTH, width, WIDTH):
            store(cholesky[k], column, (1.0 / pivot) * load(cholesky[k], column))
        cholesky[k, k] = pivot


@helper
def solve_posterior(equations: NormalEquations, posterior: Posterior) -> None:
    """Fill `posterior` from its ridge. A singular A leaves infinities or NaNs."""
    gram, matched, _ = equations
    ridge, mean, variance, root, cholesky = posterior
    n, width = gram.shape
    for column in range(0, width, WIDTH):
        store(mean, column, splat(0.0))
        store(variance, column, splat(0.0))
    factorise(gram, ridge, cholesky)
    for k in range(n):
        scale = 1.0 / cholesky[k, k]
        for column in range(0, k + 1, WIDTH):
            store(root[k], column, -scale * weighted_rows(cholesky[:, k], root, column, k, column))
        root[k, k] = scale
    for k in range(n):
        products = splat(0.0)
        for column in range(0, k + 1, WIDTH):
            row = load(root[k], column)
            products += row * load(matched, column)
            store(variance, column, load(variance, column) + row * row)
        add_scaled(mean, total(products), root[k], mean, 0)


@helper
def nearest_level(levels: Floats, value: float) -> int:
    """The index of the level closest to `value`."""
    index = 0
    for upper in range(1, len(levels)):
        index += 2.0 * value > levels[upper - 1] + levels[upper]
    return index
