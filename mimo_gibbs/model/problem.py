"""The one problem type: a batch of real, unit-noise systems y = H s + v over PAM levels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mimo_gibbs.kernels.jit import kernel
from mimo_gibbs.model.constellation import gray_labels
from mimo_gibbs.support.arrays import Array, Floats, Keys, LevelIndices

MAX_UNKNOWNS = 4096  # real ones, and real receive dimensions too
LARGEST_PRIOR = 1000.0  # any more would only cost digits
_CHUNK_ENTRIES = 2**19


class Shape(NamedTuple):
    """The size of the real problem, which is all that a detector's limits depend on."""

    rx: int
    n: int
    levels: int

    @property
    def level_bits(self) -> int:
        return self.levels.bit_length() - 1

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
    prior: Floats | None = None  # (B, n, bits a level): ln P(1) / P(0)
    is_complex: bool = False  # H is [A, −B; B, A], and unknowns j and j + n/2 are one symbol

    def __len__(self) -> int:
        return len(self.y)

    @property
    def shape(self) -> Shape:
        return Shape(self.H.shape[1], self.H.shape[2], len(self.levels))

    def part(self, chosen: slice | Array) -> "Problems":
        per_problem = {name: getattr(self, name) for name in ("H", "y", "keys", "genie", "prior")}
        return replace(self, **{k: v[chosen] for k, v in per_problem.items() if v is not None})

    @property
    def effective_snr(self) -> Floats:
        """The SNR of the ±1 system with the same mean distance between neighbouring vectors.

        Without a model it is measured on each problem; with one, the array has length 1.
        """
        return self.column_snrs.mean(axis=1) if self.snr is None else np.array([self.snr])

    @cached_property
    def column_snrs(self) -> Floats:
        """(B, n): the energy of each column, times the square of half the levels' spacing."""
        energies = np.einsum("bij,bij->bj", self.H, self.H)
        return np.asarray(energies * ((self.levels[1] - self.levels[0]) / 2) ** 2)

    def log_priors(self) -> Floats:
        """(B, n, levels), with 0 for the likeliest level of each unknown."""
        if self.prior is None:
            return np.zeros((len(self), *self.shape[1:]))
        ones = self.prior @ gray_labels(len(self.levels)).T.astype(float)
        return np.asarray(ones - np.maximum(self.prior, 0).sum(axis=2, keepdims=True))

    def cost(self, symbols: LevelIndices) -> Floats:
        """‖y − H s‖² for one s a problem, as in equation (3)."""
        residual = self.y - np.einsum("bij,bj->bi", self.H, self.levels[symbols])
        return np.asarray(np.einsum("bi,bi->b", residual, residual))

    def surprise(self, symbols: LevelIndices) -> Floats:
        """The cost, less twice the logarithm of the prior."""
        chosen = np.take_along_axis(self.log_priors(), symbols[..., None], axis=2)
        return np.asarray(self.cost(symbols) - 2 * chosen.sum(axis=(1, 2)))


def nearest_levels(levels: Floats, estimates: Floats) -> LevelIndices:
    positions = (np.clip(estimates, levels[0], levels[-1]) - levels[0]) / (levels[1] - levels[0])
    return np.asarray(np.rint(positions), dtype=np.uint8)


def real_channel(H: Array, complex_symbols: bool, gain: Floats | float = 1.0) -> Floats:
    """The real matrices that map [Re s; Im s], or a real s, to [Re y; Im y], each times `gain`."""
    batch, rx, tx = H.shape
    real, gains = np.empty((batch, 2 * rx, tx << complex_symbols)), np.empty(batch)
    gains[:] = gain
    _stack_parts(np.require(H, complex, ["C", "A", "W"]).view(float), gains, real)
    return real


@kernel
def _stack_parts(pairs: Floats, gains: Floats, real: Floats) -> None:
    rx, tx = pairs.shape[1], pairs.shape[2] // 2
    for b, gain in enumerate(gains):
        for i in range(rx):
            source, upper, lower = pairs[b, i], real[b, i], real[b, rx + i]
            for j in range(tx):
                upper[j], lower[j] = gain * source[2 * j], gain * source[2 * j + 1]
            upper_right, lower_right = upper[tx:], lower[tx:]
            for j in range(len(upper_right)):
                upper_right[j], lower_right[j] = -lower[j], upper[j]


def complex_form(problems: Problems) -> tuple[Array, Array]:
    """H and y of problems that were complex, scaled so that E|v|² = 1."""
    rx, tx = problems.shape.rx // 2, problems.shape.n >> problems.is_complex
    H, y = problems.H[:, :, :tx] * np.sqrt(0.5), problems.y * np.sqrt(0.5)
    return H[:, :rx] + 1j * H[:, rx:], y[:, :rx] + 1j * y[:, rx:]
