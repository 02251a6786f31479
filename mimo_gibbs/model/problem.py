"""The one problem type: a batch of real, unit-noise systems y = H s + v over PAM levels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mimo_gibbs.support.arrays import Array, Floats, Keys, LevelIndices

MAX_UNKNOWNS = 4096  # real ones, and real receive dimensions too
_CHUNK_ENTRIES = 2**19


class Shape(NamedTuple):
    """The size of the real problem, which is all that a detector's limits depend on."""

    rx: int
    n: int
    levels: int

    def check(self) -> None:
        if max(self.rx, self.n) > MAX_UNKNOWNS:
            raise ValueError(
                f"as a real system this is {self.rx}x{self.n}, and the limit is {MAX_UNKNOWNS} "
                "a side; a complex dimension counts twice"
            )

    @property
    def chunk(self) -> int:
        """How many problems to hold in memory at once: up to 4 MB of channel matrices."""
        fitting = max(1, _CHUNK_ENTRIES // max(self.rx * self.n, self.n**2, 32))
        return 1 << (fitting.bit_length() - 1)  # a power of two divides batches and fills vectors


@dataclass(frozen=True)
class Problems:
    H: Floats  # (B, rx, n)
    y: Floats  # (B, rx)
    levels: Floats  # ascending, evenly spaced, symmetric about zero
    keys: Keys  # (B,) seeds for a detector's own randomness
    snr: float | None = None  # the model's effective SNR, if there is a model
    genie: LevelIndices | None = None  # what was sent, only for a detector that `uses_genie`

    def __len__(self) -> int:
        return len(self.y)

    @property
    def shape(self) -> Shape:
        return Shape(self.H.shape[1], self.H.shape[2], len(self.levels))

    def part(self, chosen: slice | Array) -> "Problems":
        per_problem = {name: getattr(self, name) for name in ("H", "y", "keys", "genie")}
        return replace(self, **{k: v[chosen] for k, v in per_problem.items() if v is not None})

    @cached_property
    def effective_snr(self) -> Floats:
        """The SNR of the ±1 system with the same mean distance between neighbouring vectors.

        Without a model it is measured on each problem; with one, the array has length 1.
        """
        if self.snr is not None:
            return np.array([self.snr])
        column_energy = np.einsum("bij,bij->b", self.H, self.H) / self.shape.n
        return np.asarray(column_energy * ((self.levels[1] - self.levels[0]) / 2) ** 2)

    def cost(self, symbols: LevelIndices) -> Floats:
        """‖y − H s‖² for one s a problem, as in equation (3)."""
        residual = self.y - np.einsum("bij,bj->bi", self.H, self.levels[symbols])
        return np.asarray(np.einsum("bi,bi->b", residual, residual))


def nearest_levels(levels: Floats, estimates: Floats) -> LevelIndices:
    positions = (np.clip(estimates, levels[0], levels[-1]) - levels[0]) / (levels[1] - levels[0])
    return np.asarray(np.rint(positions), dtype=np.uint8)


def real_channel(H: Array, complex_symbols: bool) -> Floats:
    """The real matrices that map [Re s; Im s], or a real s, to [Re y; Im y]."""
    if complex_symbols:
        return np.block([[H.real, -H.imag], [H.imag, H.real]])
    return np.concatenate([H.real, H.imag], axis=-2)
