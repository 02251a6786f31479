"""The one problem type: a batch of systems y = H s + v with unit noise, over PAM levels.

A complex system is kept complex, which halves the work of a linear detector. Its real form has
the unknowns [Re s; Im s], and the matrix [A, −B; B, A] for H = A + iB.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.kernels.jit import kernel
from mimo_gibbs.kernels.linalg.arrays import Equations
from mimo_gibbs.kernels.linalg.batches import normal_equations
from mimo_gibbs.kernels.simd import aligned
from mimo_gibbs.model.constellation import gray_labels
from mimo_gibbs.model.shared import Shared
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
    channel: Array  # (B, rx, tx); complex only if the symbols are
    received: Array  # (B, rx), with E|v|² = 1
    levels: Floats  # ascending, evenly spaced, symmetric about zero
    keys: Keys  # (B,) seeds for a detector's own randomness
    snr: float | None = None  # the model's effective SNR, if there is a model
    genie: LevelIndices | None = None  # what was sent, only for a detector that `uses_genie`
    prior: Floats | None = None  # (B, n, bits a level): ln P(1) / P(0)
    is_stacked: bool = False  # the symbols are real, and the rows are [Re; Im] of a complex system
    shared: Shared = field(default_factory=Shared, init=False, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.received)

    @property
    def is_complex(self) -> bool:
        return self.channel.dtype.kind == "c"

    @property
    def axes(self) -> int:
        """Real dimensions for each antenna and each stream."""
        return 2 if self.is_complex else 1

    @property
    def shape(self) -> Shape:
        _, rx, tx = self.channel.shape
        return Shape(self.axes * rx, self.axes * tx, len(self.levels))

    def part(self, chosen: slice | Array) -> "Problems":
        names = ("channel", "received", "keys", "genie", "prior")
        arrays = {name: getattr(self, name) for name in names}
        return replace(self, **{k: v[chosen] for k, v in arrays.items() if v is not None})

    @property
    def H(self) -> Floats:
        """The real form, with unit noise on each real axis."""
        if not self.is_complex:
            return self.channel
        return self.shared.get("H", lambda: _real_matrices(self.channel, math.sqrt(2)))

    @property
    def y(self) -> Floats:
        """The real form, with unit noise on each real axis."""
        if not self.is_complex:
            return self.received
        return self.shared.get("y", lambda: math.sqrt(2) * real_vectors(self.received))

    def with_real_form(self, H: Floats, y: Floats) -> "Problems":
        """Other systems of the same kind, given as `H` and `y` give them."""
        if not self.is_complex:
            return replace(self, channel=H, received=y)
        _, rx, tx = self.channel.shape
        channel = (H[:, :rx, :tx] + 1j * H[:, rx:, :tx]) * math.sqrt(0.5)
        return replace(self, channel=channel, received=native_vectors(y * math.sqrt(0.5), True))

    def unstacked(self) -> "Problems":
        """The complex system, as if the symbols were complex too, and of the same mean energy."""

        rx = self.received.shape[1] // 2
        H, y = ((a[:, :rx] + 1j * a[:, rx:]) / math.sqrt(2) for a in (self.channel, self.received))
        return Problems(H, y, self.levels / math.sqrt(2), self.keys)

    @property
    def native_equations(self) -> Equations:
        """The normal equations of `channel` and `received`."""
        return self.shared.get("native", lambda: normal_equations(self.channel, self.received))

    @property
    def equations(self) -> Equations:
        """HᵀH and Hᵀy of the real form."""
        if not self.is_complex:
            return self.native_equations
        return self.shared.get("equations", lambda: _real_equations(self.native_equations))

    @property
    def effective_snr(self) -> Floats:
        """The SNR of the ±1 system with the same mean distance between neighbouring vectors.

        Without a model it is measured on each problem; with one, the array has length 1.
        """
        return self.column_snrs.mean(axis=1) if self.snr is None else np.array([self.snr])

    @property
    def column_snrs(self) -> Floats:
        """(B, n): the energy of each column, times the square of half the levels' spacing."""
        half_spacing = (self.levels[1] - self.levels[0]) / 2
        return np.asarray(self.equations.energies() * half_spacing**2)

    def log_priors(self) -> Floats:
        """(B, n, levels), with 0 for the likeliest level of each unknown."""
        if self.prior is None:
            return np.zeros((len(self), *self.shape[1:]))
        ones = self.prior @ gray_labels(len(self.levels)).T.astype(float)
        return np.asarray(ones - np.maximum(self.prior, 0).sum(axis=2, keepdims=True))

    def cost(self, symbols: LevelIndices) -> Floats:
        """‖y − H s‖² for one s a problem, as in equation (3)."""
        values = native_vectors(self.levels[symbols], self.is_complex)
        residual = (self.received - np.einsum("bij,bj->bi", self.channel, values)).view(float)
        return np.asarray(self.axes * np.einsum("bi,bi->b", residual, residual))

    def posterior_cost(self, symbols: LevelIndices) -> Floats:
        """The cost, less twice the logarithm of the prior."""
        chosen = np.take_along_axis(self.log_priors(), symbols[..., None], axis=2)
        return np.asarray(self.cost(symbols) - 2 * chosen.sum(axis=(1, 2)))


def nearest_levels(levels: Floats, estimates: Floats) -> LevelIndices:
    if len(levels) == 2:
        return (estimates > 0).view(np.uint8)
    positions = (np.clip(estimates, levels[0], levels[-1]) - levels[0]) / (levels[1] - levels[0])
    return np.asarray(np.rint(positions), dtype=np.uint8)


def real_vectors(vectors: Array) -> Floats:
    """[Re; Im] along the second axis, if they are complex."""
    if vectors.dtype.kind != "c":
        return vectors
    return np.concatenate((vectors.real, vectors.imag), axis=1)


def native_vectors(real_form: Floats, is_complex: bool) -> Array:
    """The inverse of `real_vectors`."""
    if not is_complex:
        return real_form
    half = real_form.shape[-1] // 2
    vectors = np.empty((*real_form.shape[:-1], half), complex)
    vectors.real = real_form[..., :half]
    vectors.imag = real_form[..., half:]
    return vectors


def in_field_of_symbols(system: list[Array], is_complex: bool) -> list[Array]:
    """The matrices and vectors of a system with E|v|² = 1, as `Problems` holds them."""
    if not is_complex and any(map(np.iscomplexobj, system)):
        system = [math.sqrt(2) * real_vectors(array.astype(complex)) for array in system]
    layout: Any = ["C", "ALIGNED", "WRITEABLE"]  # any other would need a kernel of its own
    return [np.require(array, complex if is_complex else float, layout) for array in system]


def _real_equations(native: Equations) -> Equations:
    return Equations(_real_matrices(native.gram, 2.0), 2 * real_vectors(native.matched))


def _real_matrices(matrices: Array, gain: float) -> Floats:
    batch, rows, columns = matrices.shape
    real_form = aligned(batch, 2 * rows, 2 * columns, zeroed=False)
    _stack_parts(np.ascontiguousarray(matrices).view(float), gain, real_form)
    return real_form


@kernel
def _stack_parts(pairs: Floats, gain: float, real_form: Floats) -> None:
    rows = pairs.shape[1]
    columns = pairs.shape[2] // 2
    for b in range(len(pairs)):
        for i in range(rows):
            upper = real_form[b, i]
            lower = real_form[b, rows + i]
            for j in range(columns):
                upper[j] = lower[columns + j] = gain * pairs[b, i, 2 * j]
                lower[j] = gain * pairs[b, i, 2 * j + 1]
                upper[columns + j] = -lower[j]
