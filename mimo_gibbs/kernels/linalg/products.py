"""Products of one real or complex matrix H with vectors, by BLAS, for kernels that never form HᴴH.

Fortran reads our H as its transpose.
"""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.kernels.fortran import ADJOINT, PLAIN, call, routine
from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.support.arrays import Array, Floats


class Multiplier(NamedTuple):
    gemv: int
    one: Array  # a number of H's kind
    zero: Array
    between: Array  # (rx,)
    squares: Floats  # one for each real number in a row of H

    @classmethod
    def like(cls, matrices: Array) -> "Multiplier":
        _, rx, n = matrices.shape
        gemv = routine("dgemv", "zgemv", matrices)
        one, zero = np.array([[1], [0]], matrices.dtype)
        squares = np.empty(n, matrices.dtype).view(float)
        return cls(gemv, one, zero, np.empty(rx, matrices.dtype), squares)


@helper
def adjoint_times(room: Multiplier, H: Array, y: Array, product: Array) -> None:
    """Hᴴy, which is the conjugate of Hᵀ conj(y)."""
    _conjugate(y, room.between)
    _from_between(room, H, product)


@helper
def gram_times(room: Multiplier, H: Array, x: Array, product: Array) -> None:
    """Hᴴ(Hx)."""
    rx, n = H.shape
    _conjugate(x, product)
    call(room.gemv, (ADJOINT, n, rx, room.one, H, n, product, 1, room.zero, room.between, 1))
    _from_between(room, H, product)


@helper
def column_energies(room: Multiplier, parts: Floats, energies: Floats) -> None:
    """The diagonal of HᴴH. `parts` is H viewed as real, with an entry's two parts side by side."""
    squares = room.squares
    squares[:] = 0
    for i in range(len(parts)):
        for j in range(len(squares)):
            squares[j] += parts[i, j] * parts[i, j]
    is_complex = len(squares) > len(energies)
    for j in range(len(energies)):
        energies[j] = squares[2 * j] + squares[2 * j + 1] if is_complex else squares[j]


@helper
def inner(left: Array, right: Array) -> float:
    """The real part of leftᴴ right."""
    total = 0.0
    for j in range(len(left)):
        total += (left[j].conjugate() * right[j]).real
    return total


@helper
def _from_between(room: Multiplier, H: Array, product: Array) -> None:
    rx, n = H.shape
    call(room.gemv, (PLAIN, n, rx, room.one, H, n, room.between, 1, room.zero, product, 1))
    _conjugate(product, product)


@helper
def _conjugate(source: Array, target: Array) -> None:
    for j in range(len(source)):
        target[j] = source[j].conjugate()
