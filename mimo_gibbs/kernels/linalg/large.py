"""Large matrices, by BLAS and LAPACK.

Fortran reads our matrices as their transposes. So its upper triangle is our lower one, and it
takes a Hermitian matrix for its conjugate.
"""

import math

import numpy as np

from mimo_gibbs.kernels.fortran import ADJOINT, LOWER, PLAIN, UPPER, call, routine
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.arrays import Equations, Solution
from mimo_gibbs.kernels.rows import copy
from mimo_gibbs.support.arrays import Array, Floats, Ints


def form_equations(H: Array, y: Array, equations: Equations) -> None:
    _form_grams(routine("dsyrk", "zherk", H), H, equations.gram)
    equations.matched[:] = (y.conj()[:, None] @ H)[:, 0].conj()


def solve(equations: Equations, ridge: Floats, order: Ints, solution: Solution) -> None:
    gram = equations.gram
    n = gram.shape[1]
    factorise = routine("dpotrf", "zpotrf", gram)
    substitute = routine("dtrsv", "ztrsv", gram)
    invert = routine("dtrtri", "ztrtri", gram)
    room = np.empty((n + 1, n), gram.dtype)
    fault = np.zeros(1, np.int64)
    _solve((factorise, substitute, invert), equations, ridge, order, room, fault, solution)


@kernel
def _form_grams(rank_update: int, H: Array, grams: Array) -> None:
    _, rx, n = H.shape
    for b, gram in enumerate(grams):
        call(rank_update, (LOWER, PLAIN, n, rx, 1.0, H[b], n, 0.0, gram, n))
        _mirror(gram)


@kernel
def _solve(
    routines: tuple[int, int, int],
    equations: Equations,
    ridge: Floats,
    order: Ints,
    L: Array,
    fault: Array,
    solution: Solution,
) -> None:
    factorise, substitute, invert = routines
    batch, n = ridge.shape
    for b in range(batch):
        for i in range(n):
            unknown = order[b, i] if len(order) else i
            row = equations.gram[b, unknown]
            if len(order):
                for j in range(i + 1):
                    L[i, j] = row[order[b, j]]
            else:
                copy(row, L[i], i + 1)
            L[i, i] += ridge[b, i]
            L[n, i] = equations.matched[b, unknown].conjugate()

        call(factorise, (UPPER, n, L, n, fault))
        if fault[0]:
            L[:] = math.nan
        call(substitute, (UPPER, ADJOINT, PLAIN, n, L, n, L[n], 1))
        if len(solution.factor):
            _copy_lower(L, solution.factor[b])
        if len(solution.mean):
            call(substitute, (UPPER, PLAIN, PLAIN, n, L, n, L[n], 1))
            for i in range(n):
                solution.mean[b, i] = L[n, i].conjugate()
        if len(solution.variance):
            call(invert, (UPPER, PLAIN, n, L, n, fault))
            _sum_squares(L[:n], solution.variance[b])
        if len(solution.root):
            _copy_lower(L[:n], solution.root[b])


@helper
def _copy_lower(source: Array, target: Array) -> None:
    for i in range(len(source)):
        for j in range(min(i + 1, source.shape[1])):
            target[i, j] = source[i, j]


@helper
def _sum_squares(lower: Array, sums: Floats) -> None:
    """The sum of the squares of each column."""
    sums[:] = 0.0
    for i in range(len(lower)):
        for j in range(i + 1):
            sums[j] += lower[i, j].real ** 2 + lower[i, j].imag ** 2


@helper
def _mirror(gram: Array) -> None:
    """Fill the lower triangle from the upper, in strips that stay in the cache."""
    n = len(gram)
    for top in range(0, n, 8):
        for j in range(top + 1, n):
            for i in range(top, min(top + 8, j)):
                gram[np.uint64(j), np.uint64(i)] = gram[np.uint64(i), np.uint64(j)].conjugate()
