"""Unit-energy PAM and square QAM, Gray-labelled as in 3GPP TS 38.211."""

import re
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from mimo_gibbs.config.values import word
from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.support.arrays import Array, Floats, Ints, LevelIndices


@dataclass(frozen=True)
class Constellation:
    """One PAM axis, or two. A complex vector s is the real vector [Re s; Im s]."""

    title: str
    axis_bits: int
    axes: int
    is_integer: bool = False  # at ±1, ±3 and so on, and not of unit energy
    turn: complex = 1  # of a real axis, in the complex plane

    @property
    def is_complex(self) -> bool:
        return self.axes == 2

    @property
    def bits_per_symbol(self) -> int:
        return self.axis_bits * self.axes

    @cached_property
    def levels(self) -> Floats:
        count = 2**self.axis_bits
        odd = np.arange(1.0 - count, count, 2)
        return odd if self.is_integer else np.asarray(odd / np.sqrt(self.axes * np.mean(odd**2)))

    def symbols(self, indices: LevelIndices) -> Array:
        if not self.is_complex:
            return np.asarray((self.turn * self.levels).take(indices))
        tx = indices.shape[-1] // 2
        points = self.levels[:, None] + 1j * self.levels
        return np.asarray(points.take(indices[..., :tx] * np.intp(len(points)) + indices[..., tx:]))

    def bits(self, indices: LevelIndices) -> Array:
        """(..., tx, bits per symbol)."""
        return self.by_symbol(gray_labels(len(self.levels))[indices]).astype(np.int8)

    def by_symbol(self, by_level: Array) -> Array:
        """(..., n, bits a level) as (..., tx, bits a symbol), alternating between the axes."""
        *batch, n, _ = by_level.shape
        by_axis = np.stack(np.split(by_level, self.axes, axis=-2), axis=-1)
        return by_axis.reshape(*batch, n // self.axes, self.bits_per_symbol)

    def by_level(self, by_symbol: Array) -> Array:
        """The inverse of `by_symbol`."""
        return np.concatenate([by_symbol[..., a :: self.axes] for a in range(self.axes)], axis=-2)


@cache
def gray_labels(levels: int) -> LevelIndices:
    """(levels, bits). The standard's formulas amount to the reflected Gray code, inverted."""
    index = np.arange(levels)[:, None]
    gray = (index ^ (index >> 1)) >> np.arange(levels.bit_length() - 1)[::-1]
    return np.asarray(~gray & 1, dtype=np.uint8)


def labelled_levels(bits: Array) -> LevelIndices:
    """The levels that have these labels, which lie along the last axis."""
    indices = running = 1 - bits[..., 0].astype(np.uint8)
    for position in range(1, bits.shape[-1]):
        running = running ^ (1 - bits[..., position].astype(np.uint8))
        indices = 2 * indices + running
    return np.asarray(indices, dtype=np.uint8)


def symbol_errors(sent: LevelIndices, detected: LevelIndices, axes: int) -> Ints:
    """Wrong symbols in each vector. A complex one is wrong if either part is."""
    wrong = sent != detected
    tx = sent.shape[1] // axes
    return np.asarray(np.einsum("bi->b", wrong[:, :tx] | wrong[:, -tx:], dtype=np.int64))


@helper
def differing_bits(one: Any, other: Any) -> Any:
    """A mask of the bits in which the labels of two levels differ: the Gray code of their XOR."""
    difference = one ^ other
    return difference ^ (difference >> 1)


def bit_errors(sent: LevelIndices, detected: LevelIndices) -> Ints:
    """Wrong bits in each vector."""
    wrong = np.bitwise_count(differing_bits(sent, detected))
    return np.asarray(np.einsum("bi->b", wrong, dtype=np.int64))


CONSTELLATIONS = {
    "bpsk": Constellation("BPSK", 1, axes=1),
    "pam4": Constellation("4-PAM", 2, axes=1),
    "pam8": Constellation("8-PAM", 3, axes=1),
    "qpsk": Constellation("QPSK", 1, axes=2),
    "qam16": Constellation("16-QAM", 2, axes=2),
    "qam64": Constellation("64-QAM", 3, axes=2),
    "qam256": Constellation("256-QAM", 4, axes=2),
    "qam1024": Constellation("1024-QAM", 5, axes=2),
    "qam4096": Constellation("4096-QAM", 6, axes=2),
}
DIAGONAL_BPSK = Constellation("3GPP's BPSK", 1, axes=1, turn=(1 + 1j) / 2**0.5)
_name = word(
    "constellation",
    CONSTELLATIONS,
    **{f"{name[3:]}{name[:3]}": name for name in CONSTELLATIONS if name[-1].isdigit()},
    **{"pam2": "bpsk", "2pam": "bpsk", "qam4": "qpsk", "4qam": "qpsk"},
)


def constellation_name(value: Any) -> str:
    try:
        return _name(value)
    except ValueError:
        if not re.fullmatch(r"\d+-?(a?psk|qam|pam)|(a?psk|qam|pam)-?\d+", str(value).lower()):
            raise
    raise ValueError(
        f"unknown constellation '{value}': the detectors need PAM or square QAM, whose real and "
        f"imaginary parts are independent; choose from {', '.join(CONSTELLATIONS)}"
    )


def scaled_constellation(value: Any) -> Constellation:
    """A constellation for a user's own data, where `qam16-integer` has its points at ±1, ±3."""
    if str(value).lower() == "bpsk-3gpp":
        return DIAGONAL_BPSK
    name = value.lower().removesuffix("-integer") if isinstance(value, str) else value
    is_integer = isinstance(value, str) and name != value.lower()
    return replace(CONSTELLATIONS[constellation_name(name)], is_integer=is_integer)
