"""Checks that any array from a user must pass."""

from typing import Any

import numpy as np

from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError


def numbers(value: Any, name: str) -> Array:
    """`value` as an array of any numeric type."""
    try:
        array = np.asarray(_without_tensors(value))
    except (RuntimeError, TypeError, ValueError):
        raise InputError(f"{name} is not a rectangular array") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be an array of numbers, not of {array.dtype}")
    return array


def _without_tensors(value: Any) -> Any:
    """PyTorch makes no array of a tensor that needs a gradient, is conjugated or is bfloat16."""
    if isinstance(value, list | tuple) and value and hasattr(value[0], "resolve_conj"):
        return list(map(_without_tensors, value))
    if not hasattr(value, "resolve_conj"):
        return value
    tensor = value.detach().cpu().resolve_conj().resolve_neg()
    if tensor.is_complex() and tensor.element_size() < 8:
        return tensor.cfloat()
    if tensor.is_floating_point() and tensor.element_size() < 4:
        return tensor.float()
    return tensor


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
