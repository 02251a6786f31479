"""The variables of .npy, .npz, MATLAB and HDF5 files. Pickles are never loaded.

Each reader gives a function for each variable, so that an unrelated one cannot get in the way.
A field of a struct, or a member of a group, is called `outer.inner`.
"""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from mimo_gibbs.readers.arrays.numbers import shape_text
from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError

MAX_BYTES = 4 * 10**9  # of one variable in memory
Readers = dict[str, Callable[[], Any]]
PYTORCH = (
    "this is a PyTorch file, which is a pickle and so is never loaded; load it with torch.load, "
    'and save the tensor with numpy.save("H.npy", H.numpy(force=True))'
)
_COMPLEX_FIELDS = [("real", "imag"), ("re", "im"), ("r", "i")]
_MOST_NAMES = 100_000  # links can multiply the names without end
_MATLAB_SIZES = {"double": 8, "single": 4}
_EMPTY = np.empty((0, 0))  # MATLAB's []


class Cells(list[Any]):
    """The contents of a MATLAB cell array, or one field of a struct array."""


def _check_size(shape: tuple[int, ...], itemsize: int) -> None:
    if (size := math.prod(shape) * itemsize) > MAX_BYTES:
        raise InputError(
            f"an array of {shape_text(shape)} takes {size / 1e9:,.1f} GB, and the limit is "
            f"{MAX_BYTES / 1e9:g} GB; save a part of it, or single precision"
        )


def _npy_header(stream: IO[bytes]) -> np.dtype[Any]:
    form = np.lib.format
    is_old = form.read_magic(stream) == (1, 0)
    shape, _, dtype = (form.read_array_header_1_0 if is_old else form.read_array_header_2_0)(stream)
    _check_size(shape, dtype.itemsize)
    stream.seek(0)
    return dtype


def _npy_array(stream: IO[bytes]) -> Array:
    _npy_header(stream)
    return _joined(np.lib.format.read_array(stream, allow_pickle=False))


def _joined(array: Array) -> Array:
    """Records of a real and an imaginary part as complex numbers, without a copy if possible."""
    if array.dtype.names not in _COMPLEX_FIELDS:
        return array
    for part, whole in (("f4", "c8"), ("f8", "c16")):
        if array.dtype == np.dtype([(name, part) for name in array.dtype.names]):
            return array.view(whole)
    return np.asarray(array[array.dtype.names[0]] + 1j * array[array.dtype.names[1]])


def npy(path: Path, unnamed: str) -> Readers:
    @cache
    def read() -> Array:
        with path.open("rb") as stream:
            return _npy_array(stream)

    with path.open("rb") as stream:
        fields = _npy_header(stream).names
    if fields and fields not in _COMPLEX_FIELDS:
        return {name: partial(lambda name: read()[name], name) for name in fields}
    return {unnamed: read}


def npz(path: Path) -> Readers:
    def read(member: str) -> Array:
        with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
            return _npy_array(stream)

    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if names and not any(name.endswith(".npy") for name in names):
        raise InputError(_kind_of_archive(names))
    return {name.removesuffix(".npy"): partial(read, name) for name in names}


def _kind_of_archive(names: list[str]) -> str:
    if any(name.rpartition("/")[2] == "data.pkl" for name in names):
        return PYTORCH
    if "xl/workbook.xml" in names:
        return "this is an Excel workbook; load it with pandas, and save H with numpy.save"
    return f"this is a zip archive with {', '.join(names[:3])} and no .npy file; unpack it"


def matlab(path: Path) -> Readers:
    """Up to version 7. A struct is read only when `fields` is asked for it."""
    from scipy.io import loadmat, whosmat

    def read(name: str, shape: tuple[int, ...], kind: str) -> Any:
        _check_size(shape, _MATLAB_SIZES.get(kind, 8 if kind == "sparse" else 1))
        return _unboxed(loadmat(str(path), appendmat=False, variable_names=[name])[name])

    try:
        listed = whosmat(str(path), appendmat=False)
    except (TypeError, ValueError):  # it cannot list a string, table or datetime
        return _whole_matlab_file(path)
    return {
        f"{name}." if kind == "struct" else name: partial(read, name, shape, kind)
        for name, shape, kind in listed
    }


def _whole_matlab_file(path: Path) -> Readers:
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque

    with warnings.catch_warnings(action="ignore"):  # that all those objects are called None
        variables = loadmat(str(path), appendmat=False)
    readers: Readers = {}
    for name, value in variables.items():
        if not name.startswith("__") and not isinstance(value, MatlabOpaque):
            readers.update(fields(name, _unboxed(value)))
    return readers


def fields(name: str, struct: Any) -> Iterator[tuple[str, Callable[[], Any]]]:
    """The readers inside a struct. Any other value, a cell array too, is one variable."""
    if not isinstance(struct, Cells) and (inner := members(struct)):
        for field, value in inner.items():
            yield from fields(f"{name}.{field}", value)
    else:
        yield name, lambda: struct


def members(value: Any) -> dict[str, Any]:
    """The fields of a struct, or of the structs in a cell array; nothing for any other value."""
    if isinstance(value, Cells):
        structs = list(map(members, value))
        names = dict.fromkeys(name for struct in structs for name in struct)
        return {name: Cells(struct.get(name, _EMPTY) for struct in structs) for name in names}
    if isinstance(value, np.ndarray):
        return {name: _unboxed(value[name]) for name in value.dtype.names or ()}
    return value if isinstance(value, dict) else {}


def _unboxed(value: Any) -> Any:
    if hasattr(value, "toarray"):
        return value.toarray()
    if not isinstance(value, np.ndarray) or value.dtype != object:
        return value
    cells = Cells(map(_unboxed, value.ravel("F")))
    return cells[0] if len(cells) == 1 else cells


def hdf5(path: Path, is_matlab: bool) -> Readers:
    try:
        import h5py
    except ImportError:
        raise InputError(
            "an HDF5 or MATLAB v7.3 file needs h5py; install the extra mimo-gibbs[matlab]"
        ) from None

    def is_struct(item: Any) -> bool:
        return isinstance(item, h5py.Group) and item.attrs.get("MATLAB_class") == b"struct"

    def is_array(item: Any) -> bool:
        is_text = item.attrs.get("MATLAB_class") == b"char"
        return isinstance(item, h5py.Dataset) and not is_text and "MATLAB_empty" not in item.attrs

    def size(item: Any) -> int:
        return sum(map(size, item.values())) if is_struct(item) else getattr(item, "nbytes", 0)

    def content(item: Any) -> Any:
        if is_struct(item):  # in a cell, as any other is listed by its fields
            return {k: content(v) for k, v in item.items() if is_array(v) or is_struct(v)}
        if not is_array(item):
            raise InputError(f"{item.name[1:]} must be a full, non-empty array of numbers")
        _check_size(item.shape, item.dtype.itemsize)
        if h5py.check_ref_dtype(item.dtype):
            cells = [item.file[reference] for reference in item[()].ravel()]
            _check_size((sum(map(size, cells)),), 1)
            return Cells(map(content, cells)) if len(cells) != 1 else content(cells[0])
        array = _joined(np.asarray(item[()]))
        return array.T if is_matlab else array  # MATLAB lists the axes in reverse

    def read(name: str) -> Any:
        with h5py.File(path, "r") as file:
            if (item := file.get(name)) is None:
                link = file.get(name, getlink=True)
                place = f"{link.path} in {getattr(link, 'filename', 'this file')}"
                raise InputError(f"{name} is a link to {place}, which is missing")
            return content(item)

    def names_in(group: Any, ancestors: list[Any]) -> Iterator[str]:
        """The names in a file, through links of every kind, which h5py's `visit` leaves out.

        A broken one is listed.
        """
        for name in group:
            member = group.get(name)
            if not isinstance(member, h5py.Group):
                yield name
            elif not name.startswith("#") and member not in ancestors:
                yield from (f"{name}/{inner}" for inner in names_in(member, [*ancestors, member]))

    with h5py.File(path, "r") as file:
        names = list(islice(names_in(file, [file["/"]]), _MOST_NAMES))
    return {name.replace("/", "."): partial(read, name) for name in names}
