"""A user's matrices and vectors, brought to the order (batch, antenna, ...)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np

from mimo_gibbs.readers.arrays.axes import BATCH, RE_IM, RX, SUBCARRIER, TX, Reading
from mimo_gibbs.readers.arrays.files import Variable
from mimo_gibbs.readers.arrays.numbers import shape_text
from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError

_ENTRIES_AT_ONCE = 2**18
_SEVERAL = "several"  # the role of an axis that counts the vectors of one matrix
_Halves = tuple[slice, slice]


@dataclass(frozen=True)
class Matrices:
    """Views of the stored array, which is copied only to merge axes that lie apart."""

    parts: tuple[Array, ...]  # the array, or its real and imaginary part: (batch..., rx, tx)
    picked: tuple[int, ...] | None = None  # the only places in use on the last batch axis

    @classmethod
    def of(cls, H: Variable, reading: Reading) -> Self:
        order = _order(reading.roles, [RE_IM, BATCH, SUBCARRIER, RX, TX])
        stored = (part for part in (H.values, H.imaginary) if part is not None)
        parts = [part.reshape(reading.shape).transpose(order) for part in stored]
        outer = parts[0].shape[: -sum(role in (RX, TX) for role in reading.roles)]
        parts = [part.reshape(*outer, reading.size(RX), reading.size(TX)) for part in parts]
        return cls(tuple(part[None] for part in (parts[0] if RE_IM in reading.roles else parts)))

    def __len__(self) -> int:
        return math.prod(self._batch_shape)

    @property
    def _batch_shape(self) -> tuple[int, ...]:
        *outer, last = self.parts[0].shape[:-2]
        return *outer, len(self.picked) if self.picked else last

    @property
    def size(self) -> tuple[int, ...]:
        return self.parts[0].shape[-2:]

    @property
    def is_complex(self) -> bool:
        return len(self.parts) == 2 or np.iscomplexobj(self.parts[0])

    def take(self, numbers: Array) -> Array:
        *outer, last = np.unravel_index(numbers, self._batch_shape)
        place = *outer, np.array(self.picked)[last] if self.picked else last
        return Variable(*(part[place] for part in self.parts)).whole()

    def pieces(self) -> Iterator[Array]:
        step = max(1, _ENTRIES_AT_ONCE // math.prod(self.size))
        for start in range(0, len(self), step):
            yield self.take(np.arange(start, min(start + step, len(self))))

    def complex_form(self) -> "tuple[Matrices, _Halves, _Halves] | None":
        """If these are real equivalents: the complex matrices, and the halves of y and of s."""
        if self.is_complex or self.size[0] % 2 or self.size[1] % 2:
            return None
        for (re_y, im_y), (re_s, im_s) in zip(*map(_splits, self.size), strict=True):
            if all(
                np.allclose(H[:, re_y, re_s], H[:, im_y, im_s], rtol=1e-5, atol=0)
                and np.allclose(H[:, re_y, im_s], -H[:, im_y, re_s], rtol=1e-5, atol=0)
                for H in self.pieces()
            ):
                parts = self.parts[0][..., re_y, re_s], self.parts[0][..., im_y, re_s]
                return Matrices(parts, self.picked), (re_y, im_y), (re_s, im_s)
        return None


def _splits(length: int) -> list[_Halves]:
    """Real parts above imaginary ones, or the two in turn."""
    return [np.s_[: length // 2, length // 2 :], np.s_[::2, 1::2]]


def _order(roles: tuple[str, ...], wanted: list[str]) -> list[int]:
    return sorted(range(len(roles)), key=lambda axis: wanted.index(roles[axis]))


def describe(count: int, size: tuple[int, ...], is_complex: bool, power: float) -> str:
    """What was read, for the user to check."""
    kind = f"{'complex' if is_complex else 'real'} {'matrix' if count == 1 else 'matrices'}"
    return f"{count} {kind} of {size[0]}x{size[1]} (rx x tx), mean power {power:.4g}"


class _Axis(NamedTuple):
    length: int
    role: str


def _axes_of(reading: Reading) -> list[_Axis]:
    return list(map(_Axis, reading.shape, reading.roles))


def as_vectors(vectors: Array, reading: Reading, along: str | None) -> list[Array]:
    """Each way to read an array that has the axes of H, but of rx and tx only `along`.

    One more axis may count several vectors for each matrix. Each way is (matrices, vectors for
    each, length), and the likeliest comes first.
    """
    kept = [BATCH, along]
    if along and not np.iscomplexobj(vectors):
        kept.append(RE_IM)
    return _ways(vectors, [axis for axis in _axes_of(reading) if axis.role in kept], reading)


def as_covariances(covariances: Array, reading: Reading) -> list[Array]:
    """Each way to read an array that has the axes of H, but rx in place of tx.

    As with `as_vectors`, each way is (matrices, covariances for each, rx, rx). The rows come
    before the columns whatever their order in H, and real covariances need no axis re-im.
    """
    rx = reading.size(RX)
    sides = iter([_Axis(rx, RX), _Axis(rx, TX)])
    axes = [
        next(sides) if axis.role in (RX, TX) else axis
        for place, axis in enumerate(_axes_of(reading))
        if axis.role not in (RX, TX) or place == reading.roles.index(axis.role)
    ]
    ways = _ways(covariances, [axis for axis in axes if axis.role != RE_IM], reading)
    if RE_IM in reading.roles and not np.iscomplexobj(covariances):
        ways = _ways(covariances, axes, reading) + ways
    return [way.reshape(*way.shape[:2], rx, rx) for way in ways]


def spread(values: Array, reading: Reading, vectors_each: int, name: str) -> Array | None:
    """Values that have only some of the batch axes of y, with one for each vector, if they fit."""
    grid = [*(axis.length for axis in _axes_of(reading) if axis.role == BATCH), vectors_each]
    lengths = values.squeeze().shape
    fitting = [
        axes
        for axes in combinations(range(len(grid)), len(lengths))
        if tuple(grid[axis] for axis in axes) == lengths
    ]
    if fitting[1:]:
        whole = shape_text(tuple(length for length in grid if length != 1))
        raise InputError(
            f"{name} has {shape_text(lengths)} entries, which fit the batch axes, {whole}, in more "
            "than one way; repeat them so that it has all of those axes"
        )
    if not fitting:
        return None
    shape = [length if axis in fitting[0] else 1 for axis, length in enumerate(grid)]
    return np.broadcast_to(values.reshape(shape), grid).ravel()


def _ways(array: Array, axes: list[_Axis], of_channel: Reading) -> list[Array]:
    """Each way to read an array as having these axes, and perhaps one more."""
    several = array.size // math.prod(axis.length for axis in axes)
    if not several:
        return []
    distinct: dict[tuple[str, ...], Reading] = {}
    for reading in _with_one_more(axes, _Axis(several, _SEVERAL), of_channel.roles[0] == BATCH):
        long_axes = tuple(length for length in reading.shape if length != 1)
        if long_axes == array.squeeze().shape:
            distinct.setdefault(reading.effect, reading)
    shape = of_channel.size(BATCH), several, -1
    return [_in_order(array, reading).reshape(shape) for reading in distinct.values()]


def _with_one_more(axes: list[_Axis], extra: _Axis, is_batch_first: bool) -> Iterator[Reading]:
    """These axes with the extra one in each place, the likeliest first."""
    likeliest = _likeliest_place([axis.role for axis in axes], is_batch_first)
    for place in sorted(range(len(axes) + 1), key=lambda place: abs(place - likeliest)):
        shape, roles = zip(*axes[:place], extra, *axes[place:], strict=True)
        yield Reading(shape, roles)


def _in_order(array: Array, reading: Reading) -> Array:
    """The array with its batch first and its antennas last, and any two parts joined."""
    order = _order(reading.roles, [RE_IM, BATCH, _SEVERAL, RX, TX])
    ordered = array.reshape(reading.shape).transpose(order)
    return ordered[0] + 1j * ordered[1] if RE_IM in reading.roles else ordered


def _likeliest_place(roles: list[str], is_batch_first: bool) -> int:
    """The place of the axis that counts a matrix's vectors: on the same side as the batch."""
    antennas = [axis for axis, role in enumerate(roles) if role in (RX, TX)]
    if not antennas:
        return len(roles) if is_batch_first else 0
    return antennas[0] if is_batch_first else antennas[-1] + 1
