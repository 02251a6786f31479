"""Finding a named numeric array in a user's file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from mimo_gibbs.config.values import as_list, text
from mimo_gibbs.readers.arrays import formats
from mimo_gibbs.readers.arrays.numbers import check_finite, doubles, numbers, shape_text
from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError

_PART_ENDINGS = [("_r", "_i"), ("_re", "_im"), ("_real", "_imag"), (".real", ".imag"), ("r", "i")]
_HDF5 = b"\x89HDF\r\n\x1a\n"
_FOREIGN = {
    rb"Octave-1-|[#%] Created by Octave|[#%] name: ": (
        "this is Octave's own format; write it with save -v7"
    ),
    rb"\x80.{1,12}l\xfc\x9cF\xf9 j\xa8P\x19": formats.PYTORCH,  # before version 1.6
    rb'.{4}\0{4}\{"': "this is a safetensors file; load it, and save H with numpy.save",
    rb"\x80[\x02-\x05][^\0]": "this is a pickle, which is never loaded; save H with numpy.save",
    rb"\x1f\x8b\x08|BZh|\xfd7zXZ|7z\xbc\xaf|Rar!": "this is a compressed archive; unpack it",
}


def variable_name(value: Any) -> str:
    """One name, or those of a real and an imaginary part, joined by a comma."""
    return ",".join(map(text, as_list(value)))


class Variable(NamedTuple):
    """An array in the type that it was stored in, which may be far smaller than float64."""

    values: Array
    imaginary: Array | None = None  # if it was stored apart
    is_stacked: bool = False  # from cells, which are along its last axis

    @property
    def is_complex(self) -> bool:
        return self.imaginary is not None or np.iscomplexobj(self.values)

    def whole(self) -> Array:
        values = doubles(self.values)
        return values if self.imaginary is None else values + 1j * doubles(self.imaginary)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


@dataclass(frozen=True)
class ArrayFile:
    path: Path
    readers: formats.Readers
    is_matlab: bool = False

    @classmethod
    def open(cls, path: Path, unnamed: str) -> Self:
        """The format is told from the content. The array of a .npy file is called `unnamed`."""
        with naming(path), _guarded():
            with path.open("rb") as file:
                head = file.read(4096 + len(_HDF5))
            if head.startswith(b"PK"):
                return cls(path, formats.npz(path))
            if head.startswith(b"\x93NUMPY"):
                return cls(path, formats.npy(path, unnamed))
            is_matlab = head.startswith(b"MATLAB")
            if any(head.startswith(_HDF5, at) for at in (0, 512, 1024, 2048, 4096)):
                return cls(path, formats.hdf5(path, is_matlab), is_matlab)
            for signature, refusal in _FOREIGN.items():
                if re.match(signature, head, re.DOTALL):
                    raise InputError(refusal)
            if is_matlab or (head and path.suffix.lower() == ".mat"):
                return cls(path, formats.matlab(path), True)
            problem = "not a .npz, .npy, .mat or HDF5 file" if head else "it is empty"
            if head and b"\0" not in head:
                problem += ", and text is not read: load it with numpy.loadtxt or readmatrix"
            raise InputError(f"{problem}; save the arrays with numpy.savez or MATLAB's save")

    def read(self, name: str, way_out: str) -> Variable:
        """One variable of a file. `way_out` tells the user how to name another variable."""
        with naming(self.path):
            if not (parts := self.parts(name)):
                present = ", ".join(list(self.readers)[:30]) or "none"
                raise InputError(f"no variable '{name}'; those present: {present}. {way_out}")
            real, *imaginary = map(self._array, parts)
            if not imaginary:
                return real
            are_real = not (real.is_complex or imaginary[0].is_complex)
            if len(parts) > 2 or not are_real or real.values.shape != imaginary[0].values.shape:
                raise InputError(f"{' and '.join(parts)} must be two real arrays of one shape")
            return real._replace(imaginary=imaginary[0].values)

    def parts(self, name: str) -> list[str]:
        """The full names of a variable, or of its real and imaginary parts."""
        spellings = [[name], name.split(","), *([name + e for e in two] for two in _PART_ENDINGS)]
        for spelling in spellings:
            found = [self._full_name(part.strip()) for part in spelling]
            if all(found):
                return found
        return []

    def _full_name(self, name: str) -> str:
        if name in self.readers:
            return name
        with naming(self.path), _guarded():
            for struct in [known for known in self.readers if known.endswith(".")]:
                self.readers.update(formats.fields(struct[:-1], self.readers.pop(struct)()))
        name = name.strip("/").replace("/", ".")
        inside = [known for known in self.readers if known.endswith(f".{name}")]
        if name not in self.readers and len(inside) > 1:
            raise InputError(
                f"{self.path}: '{name}' may be {' or '.join(inside[:5])}; give the full name"
            )
        return name if name in self.readers else "".join(inside) or self._field_in_cells(name)

    def _field_in_cells(self, name: str) -> str:
        """The full name of `cells.field`. Cell arrays can be large, so only that one is opened."""
        outer, _, field = name.rpartition(".")
        if not (cells := outer and self._full_name(outer)):
            return ""
        with naming(self.path), _guarded():
            members = formats.members(self.readers[cells]())
        for known in members:
            self.readers[f"{cells}.{known}"] = partial(members.get, known)
        return f"{cells}.{field}" if field in members else ""

    def _array(self, name: str) -> Variable:
        with _guarded():
            value = self.readers[name]()
        if fields := list(formats.members(value)):
            choices = ", ".join(f"{name}.{field}" for field in fields[:30])
            raise InputError(f"{name} holds structs; name one of their fields: {choices}")
        is_stacked = isinstance(value, formats.Cells)
        array = _stacked(value, name) if is_stacked else numbers(value, name)
        check_finite(array, name)
        return Variable(array, is_stacked=is_stacked)


def _stacked(cells: formats.Cells, name: str) -> Array:
    arrays = [
        _stacked(cell, name) if isinstance(cell, formats.Cells) else numbers(cell, name)
        for cell in cells
    ]
    if len(shapes := dict.fromkeys(shape_text(array.shape) for array in arrays)) != 1:
        found = " and ".join(list(shapes)[:3]) or "none"
        raise InputError(f"the cells of {name} must hold arrays of one shape, but have {found}")
    return np.stack(arrays, axis=-1)


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # damaged files raise almost anything from these readers
        if "pickle" in str(error):
            raise InputError(
                "holds pickled Python objects, which are never loaded; save plain arrays"
            ) from None
        damaged = f"damaged or of another format ({error}); copy or save it again"
        reason = error.strerror if isinstance(error, OSError) and error.filename else damaged
        raise InputError(f"cannot be read: {reason}") from None
