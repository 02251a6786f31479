"""Pickles for the processes of one machine. A large array is written once, and then mapped."""

import ctypes
import io
import pickle
import shutil
import tempfile
import threading
import uuid
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.array_utils import byte_bounds

from mimo_gibbs.model.channels.measured import FromFile
from mimo_gibbs.support import guard
from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.threads import AbandonedError

_LARGE = 2**16  # bytes


class Copy(NamedTuple):
    """A file that holds a stretch of memory."""

    path: Path
    low: int
    high: int
    owner: Array  # held, so that nothing else gets those addresses


class SharedArrays:
    def __init__(self) -> None:
        self.folder = Path(tempfile.gettempdir(), f"mimo-gibbs-{uuid.uuid4().hex}")
        self._is_removed = False
        self._copies: list[Copy] = []
        self._lock = threading.Lock()

    def dumps(self, value: Any) -> bytes:
        """A pickle in which large arrays are references to mapped files.

        Raises `OSError` if there is no room.
        """
        stream = io.BytesIO()
        _Pickler(stream, self).dump(value)
        return stream.getvalue()

    def remove(self) -> None:
        with self._lock:  # a thread may be writing
            self._is_removed = True
            shutil.rmtree(self.folder, ignore_errors=True)
        guard.forget(self.folder)

    def as_view(self, array: Array) -> tuple[Any, ...]:
        """The arguments of `_mapped`."""
        low, high = byte_bounds(array)
        with self._lock:
            holding = (copy for copy in self._copies if copy.low <= low and high <= copy.high)
            copy = next(holding, None) or self._write(array)
        return copy.path, array.shape, array.dtype, array.ctypes.data - copy.low, array.strides

    def _write(self, array: Array) -> Copy:
        """Write an array. A view's base is written unless far larger, since others may follow."""
        low, high = byte_bounds(array)
        if isinstance(array.base, np.ndarray) and array.base.nbytes < 2 * (high - low):
            array = array.base
            low, high = byte_bounds(array)
        if self._is_removed:
            raise AbandonedError
        guard.remove_if_left(self.folder)
        self.folder.mkdir(mode=0o700, exist_ok=True)
        path = self.folder / str(len(self._copies))
        path.write_bytes(memoryview((ctypes.c_char * (high - low)).from_address(low)))
        self._copies.append(Copy(path, low, high, array))
        return self._copies[-1]


class _Pickler(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, arrays: SharedArrays) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._arrays = arrays

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FromFile):
            return value.with_its_matrices().__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        if isinstance(value, np.ndarray) and value.nbytes >= _LARGE:
            return _mapped, self._arrays.as_view(value)
        return NotImplemented


def _mapped(
    path: Path, shape: tuple[int, ...], dtype: Any, offset: int, strides: tuple[int, ...]
) -> Array:
    return np.ndarray(shape, dtype, _memory(path), offset, strides)


@cache
def _memory(path: Path) -> Array:
    return np.memmap(path, np.uint8, mode="r")
