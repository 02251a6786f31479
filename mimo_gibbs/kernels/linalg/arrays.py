"""What the routines take and give. Each array has the batch as its first axis."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.kernels.simd import aligned
from mimo_gibbs.support.arrays import Array, Floats, Ints


class Equations(NamedTuple):
    """The normal equations, real or complex."""

    gram: Array  # (B, n, n): HᴴH, as `aligned` makes it
    matched: Array  # (B, n): Hᴴy

    def part(self, rows: Ints) -> "Equations":
        """Some of its problems. `rows` ascend, and none is repeated."""
        if len(rows) == len(self.gram):
            return self
        chosen = Equations.empty(len(rows), self.gram.shape[1], self.gram)
        for whole, part in zip(self, chosen, strict=True):
            np.take(whole, rows, axis=0, out=part, mode="clip")
        return chosen

    @staticmethod
    def empty(batch: int, n: int, like: Array) -> "Equations":
        gram = aligned(batch, n, n, dtype=like.dtype, zeroed=False)
        return Equations(gram, np.empty((batch, n), like.dtype))

    def energies(self) -> Floats:
        """The energy of each column of H."""
        return self.gram.diagonal(axis1=1, axis2=2).real


class Solution(NamedTuple):
    """The solution for A = HᴴH + diag(ridge) = L Lᴴ. A part not asked for has a batch of 0."""

    mean: Array  # (B, n): A⁻¹Hᴴy
    variance: Floats  # (B, n): the diagonal of A⁻¹
    root: Array  # (B, n, n): L⁻¹
    factor: Array  # (B, n + 1, n): L, and in the last row the conjugate of L⁻¹Hᴴy
