"""Vectors of 16 numbers that kernels keep in registers.

Vectors support `+ - * /` (floats) and `+ * ^ | & << >>` (unsigned words), with each other and
with scalars. The NumPy bodies below define what each operation means; `lowering` gives the
machine code, which LLVM fits to whatever vector width the processor has.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import DTypeLike

from mimo_gibbs.support.arrays import Array, Flags

WIDTH = 16
_CACHE_LINE = 64

Vector = Any  # lives only inside kernels


class PlainVector(np.ndarray[Any, Any]):
    """A vector when nothing is compiled. As in a register, `+=` gives a new one.

    A number that meets it takes its precision.
    """

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **_out: Any) -> Any:
        result = getattr(ufunc, method)(*(np.asarray(each).astype(self.dtype) for each in inputs))
        return np.asarray(result).view(PlainVector)


def padded(length: int) -> int:
    """The smallest whole number of vectors that holds `length` numbers."""
    return -(-length // WIDTH) * WIDTH


def scratch(*shape: int, dtype: type = np.float64, zeroed: bool = True) -> Array:
    """Zeros whose last axis is padded to whole vectors, with each row aligned for `load`."""
    return aligned(*shape[:-1], padded(shape[-1]), dtype=dtype, zeroed=zeroed)


def lane_rows(*shape: int) -> Array:
    """Zeros in single precision, with one more axis for the lanes."""
    return scratch(*shape, WIDTH, dtype=np.float32)


def aligned(*shape: int, dtype: DTypeLike = np.float64, zeroed: bool = True) -> Array:
    """An aligned array without padding.

    Zeros follow it, so that a `load` may pass the end of any row.
    """
    size = math.prod(shape)
    allocate = np.zeros if zeroed else np.empty
    memory: Array = allocate(size + WIDTH + _CACHE_LINE, dtype)
    offset = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    memory[offset + size :] = 0
    return memory[offset : offset + size].reshape(shape)


def load(row: Array, start: int) -> Vector:
    with_what_follows = as_strided(row, (int(start) + WIDTH,), (row.itemsize,))
    return with_what_follows[start:].copy().view(PlainVector)


def store(row: Array, start: int, vector: Vector) -> None:
    row[int(start) : int(start) + WIDTH] = vector


def splat(value: float | np.float32) -> Vector:
    return np.full(WIDTH, value).view(PlainVector)


def total(vector: Vector) -> float:
    return float(np.asarray(vector).sum())


def sqrt(vector: Vector) -> Vector:
    return np.sqrt(vector)


def rint(vector: Vector) -> Vector:
    return np.rint(vector)


def copysign(magnitude: Vector, sign: Vector) -> Vector:
    return np.copysign(magnitude, sign)


def maximum(left: Vector, right: Vector | float) -> Vector:
    """The larger in each lane, or `right` where `left` is NaN."""
    return where_less(right, left, left, _in_kind_of(left, right))


def minimum(left: Vector, right: Vector | float) -> Vector:
    return where_less(left, right, left, _in_kind_of(left, right))


def where_less(
    left: Vector | float, right: Vector | float, yes: Vector | float, no: Vector
) -> Vector:
    is_less = _in_kind_of(no, left) < _in_kind_of(no, right)
    return _in_kind_of(no, np.where(is_less, yes, no))


def _in_kind_of(model: Vector, value: Vector | float) -> Vector:
    return np.full(WIDTH, value, model.dtype).view(PlainVector)


def like(vector: Vector, model: Vector) -> Vector:
    """`vector` in the precision of `model`."""
    return vector.astype(model.dtype)


def to_double(vector: Vector) -> Vector:
    return vector.astype(np.float64)


def four_columns(rows: Array, first: int) -> tuple[Vector, Vector, Vector, Vector]:
    """Four columns of the first 16 rows."""
    a, b, c, d = rows[:WIDTH, first : first + 4].T.copy().view(PlainVector)
    return a, b, c, d


def nonzero_lanes(vector: Vector) -> int:
    return negative_lanes(-abs(vector))


def negative_lanes(vector: Vector) -> int:
    """A mask in which bit i says that lane i is below zero."""
    return sum(1 << int(lane) for lane in np.flatnonzero(vector < 0))


def first_lane(mask: int) -> int:
    """The position of the lowest bit that is set, or 64."""
    return int(mask & -mask).bit_length() - 1 if mask else 64


def lane_count(mask: int) -> int:
    return mask.bit_count()


def as_words(vector: Vector) -> Vector:
    return vector.view(f"u{vector.itemsize}")


def as_floats(vector: Vector) -> Vector:
    return vector.view(f"f{vector.itemsize}")


def low_half(words: Vector) -> Vector:
    return words.astype(np.uint32)


def is_set(flag: Flags) -> bool:
    """Read a flag that another thread may set. The compiler cannot hoist this out of a loop."""
    return bool(flag[0])
