"""Named numeric arrays from .npz, .npy and .mat files. Pickles are never loaded."""

import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError

SUFFIXES = (".npz", ".npy", ".mat")
_Readers = Mapping[str, Callable[[], Any]]


@dataclass(frozen=True)
class ArrayFile:
    """Variables are read on demand, so that an unrelated one cannot get in the way."""

    path: Path
    readers: _Readers
    is_matlab: bool

    @classmethod
    def open(cls, path: Path, unnamed: str) -> "ArrayFile":
        """The format is told from the content. The array of a .npy file is called `unnamed`."""
        head = _guarded(path, partial(_head, path))
        if head.startswith(b"PK"):
            return cls(path, _guarded(path, partial(_npz, path)), False)
        if head.startswith(b"\x93NUMPY"):
            return cls(path, _guarded(path, partial(_npy, path, unnamed)), False)
        if head.startswith((b"MATLAB 7.3", b"\x89HDF")):
            return cls(path, _guarded(path, partial(_mat_hdf5, path)), True)
        if head.startswith(b"MATLAB") or (head and path.suffix.lower() == ".mat"):
            return cls(path, _guarded(path, partial(_mat, path)), True)
        raise InputError(f"{path}: {'not a .npz, .npy or .mat file' if head else 'it is empty'}")

    def read(self, name: str) -> Array:
        if name not in self.readers:
            present = ", ".join(self.readers) or "none"
            raise InputError(f"{self.path}: no variable '{name}'; those present: {present}")
        return finite_numbers(_guarded(self.path, self.readers[name]), f"{self.path}: {name}")


def finite_numbers(value: Any, name: str) -> Array:
    """`value` as a float64 or complex128 array."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is not a rectangular array") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be an array of numbers, not of {array.dtype}")
    array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)
    if not np.isfinite(array).all():
        index = tuple(np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist())
        kind = "NaN" if np.isnan(np.atleast_1d(array)[index]) else "infinite"
        raise InputError(f"{name} is {kind} at index {list(index)}, counting from 0")
    return array


def _guarded(path: Path, read: Callable[[], Any]) -> Any:
    try:
        return read()
    except InputError:
        raise
    except Exception as error:  # damaged files raise almost anything from these readers
        if "pickle" in str(error):
            raise InputError(
                f"{path}: holds pickled Python objects, which are never loaded; save plain arrays"
            ) from None
        reason = getattr(error, "strerror", None) or f"damaged or of another format ({error})"
        raise InputError(f"{path}: cannot be read: {reason}") from None


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _npz(path: Path) -> _Readers:
    def read(name: str) -> Any:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    with zipfile.ZipFile(path) as archive:
        names = [member.removesuffix(".npy") for member in archive.namelist()]
    return {name: partial(read, name) for name in names}


def _npy(path: Path, unnamed: str) -> _Readers:
    array = np.load(path, allow_pickle=False)
    if array.dtype.names:
        return {name: partial(array.__getitem__, name) for name in array.dtype.names}
    return {unnamed: lambda: array}


def _mat(path: Path) -> _Readers:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        value = loadmat(str(path), appendmat=False, variable_names=[name])[name]
        return value.toarray() if hasattr(value, "toarray") else value

    return {name: partial(read, name) for name, _, _ in whosmat(str(path), appendmat=False)}


def _mat_hdf5(path: Path) -> _Readers:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{path}: a MATLAB v7.3 file needs h5py; install the extra mimo-gibbs[matlab]"
        ) from None

    def read(name: str) -> Any:
        with h5py.File(path, "r") as file:
            item = file[name]
            is_text = item.attrs.get("MATLAB_class") == b"char"
            if not isinstance(item, h5py.Dataset) or is_text or "MATLAB_empty" in item.attrs:
                raise InputError(f"{path}: {name} must be a full, non-empty array of numbers")
            array = np.asarray(item[()])
        if array.dtype.names == ("real", "imag"):
            array = array["real"] + 1j * array["imag"]
        return array.T  # MATLAB is column-major, so HDF5 lists its axes in reverse

    with h5py.File(path, "r") as file:
        return {name: partial(read, name) for name in file if not name.startswith("#")}
