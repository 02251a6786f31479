"""Checks that any array from a user must pass."""

from typing import Any

import numpy as np

from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError


def numbers(value: Any, name: str) -> Array:
    """`value` as an array of any numeric type."""
    try:
        array = np.asarray(value)
    except (RuntimeError, TypeError, ValueError):
        raise InputError(f"{name} is not a rectangular array") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be an array of numbers, not of {array.dtype}")
    return array


def doubles(array: Array) -> Array:
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def check_finite(array: Array, name: str) -> None:
    with np.errstate(all="ignore"):
        if np.isfinite(array.sum()) or np.isfinite(array).all():  # the sum needs no memory
            return
    array = np.atleast_1d(array)
    index = np.unravel_index(np.argmin(np.isfinite(array)), array.shape)
    kind = "NaN" if np.isnan(array[index]) else "infinite"
    raise InputError(
        f"{name} is {kind} at index {list(map(int, index))}, counting from 0; "
        "mend or remove such entries"
    )


def finite_numbers(value: Any, name: str) -> Array:
    """`value` as a float64 or complex128 array."""
    array = doubles(numbers(value, name))
    check_finite(array, name)
    return array


def shape_text(shape: tuple[int, ...]) -> str:
    return "x".join(map(str, shape)) or "a scalar"
