"""Calling SciPy's BLAS and LAPACK from kernels, which unlike its Python wrappers frees the GIL."""

import ctypes
from functools import cache
from typing import Any

import numpy as np

from mimo_gibbs.support.arrays import Array

UPPER, LOWER, PLAIN, ADJOINT = b"ULNC"  # the letters that the routines take


def routine(real_name: str, complex_name: str, like: Array) -> int:
    """The address of the routine for the kind of number that `like` holds."""
    return _address(complex_name if like.dtype.kind == "c" else real_name)


def call(address: int, arguments: tuple[Any, ...]) -> None:
    """Call a Fortran routine. Each argument, be it a number or an array, is passed by reference.

    SciPy's BLAS may have integers of 32 or 64 bits. Ours have 64, and are never negative. So on a
    little-endian processor, the only kind that Numba has, they mean the same at either width.
    """
    arrays = [np.asarray(argument) for argument in arguments]
    routine = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))(address)
    routine(*(array.ctypes.data for array in arrays))


@cache
def _address(name: str) -> int:
    from scipy.linalg import cython_blas, cython_lapack  # SciPy is slow to import

    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    return int(pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature))
