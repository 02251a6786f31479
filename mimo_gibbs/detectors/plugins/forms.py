"""What a plug-in is given and what it returns, in the real form or the complex one."""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.model.constellation import Constellation, labelled_levels
from mimo_gibbs.model.problem import Problems, native_vectors
from mimo_gibbs.support.arrays import Array, Floats, Keys
from mimo_gibbs.support.errors import InputError


class Given(NamedTuple):
    """Copies, which the plug-in may write into."""

    H: Array
    y: Array
    levels: Array  # in the complex form, the points in the order of their labels
    seeds: Keys
    prior: Floats


def real_form(problems: Problems) -> Given:
    H, y, levels = map(np.copy, (problems.H, problems.y, problems.levels))
    return Given(H, y, levels, problems.keys.copy(), _prior(problems))


def complex_form(problems: Problems) -> Given:
    """A state has the weight exp(−‖y − Hs‖²), even if the symbols or the channel are real."""
    points = _constellation(problems)
    labels = np.indices([2] * points.bits_per_symbol).reshape(points.bits_per_symbol, -1).T
    parts = problems.levels[labelled_levels(points.by_level(labels[:, None]))]
    native = problems.unstacked() if problems.is_stacked else problems
    gain = 1 if native.is_complex else math.sqrt(0.5)
    return Given(
        H=np.multiply(native.channel, gain, dtype=complex),
        y=np.multiply(native.received, gain, dtype=complex),
        levels=as_complex(parts, problems)[:, 0],
        seeds=problems.keys.copy(),
        prior=points.by_symbol(_prior(problems)),
    )


def as_complex(vectors: Floats, problems: Problems) -> Array:
    """Vectors of the real form, along the last axis, as those of the complex one."""
    return native_vectors(vectors, problems.is_complex).astype(complex)


def as_real(vectors: Array, problems: Problems) -> Floats:
    """The inverse of `as_complex`."""
    return np.concatenate([vectors.real, vectors.imag][: problems.axes], axis=-1)


def llrs_by_level(by_symbol: Floats, problems: Problems) -> Floats:
    return _constellation(problems).by_level(by_symbol)


def check_shape(
    result: Array, llr_shape: tuple[int, ...], gives_llrs: bool, is_complex: bool
) -> None:
    if gives_llrs:
        kind = "LLRs"
        expected = llr_shape
    else:
        kind = "symbols" if is_complex else "real numbers"
        expected = llr_shape[:2]
    message = f"it returned {result.dtype} of shape {result.shape}; "
    message += f"expected {kind} of shape {expected}"
    if np.iscomplexobj(result) and not is_complex:
        raise InputError(f"{message}. For the complex form, set form: complex")
    if result.shape != expected or (np.iscomplexobj(result) and gives_llrs):
        raise InputError(message)


def _prior(problems: Problems) -> Floats:
    if problems.prior is None:
        return np.zeros((len(problems), problems.shape.n, problems.shape.level_bits))
    return problems.prior.copy()


def _constellation(problems: Problems) -> Constellation:
    return Constellation("", problems.shape.level_bits, problems.axes)
