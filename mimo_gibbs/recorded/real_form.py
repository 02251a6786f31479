"""A complex system that a user gives as [Re H, −Im H; Im H, Re H] and [Re y; Im y]."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.model.constellation import Constellation
from mimo_gibbs.readers.arrays.matrices import Matrices
from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError

REAL_FORM_WARNING = (
    "H and y are read as the real form of a complex system, so noise_var is taken to be the "
    "variance of each real sample"
)


class ComplexSystem(NamedTuple):
    H: Matrices
    y: Array  # (..., rx)
    s: Array | None  # (..., tx)
    noise_var: Array


def complex_system(
    given: ComplexSystem, points: Constellation, has_noise_cov: bool
) -> ComplexSystem | None:
    """The complex system of which `given` is the real form, if it is one.

    With real symbols, the real form is a sound system as it stands.
    """
    H, y, s, noise_var = given
    is_real = np.isrealobj(y) and (s is None or np.isrealobj(s))
    if not (points.is_complex and is_real and y.size and (found := H.complex_form())):
        return None
    if has_noise_cov:
        raise InputError("noise_cov needs H and y as complex arrays, not in the real form")
    H, (re_y, im_y), (re_s, im_s) = found
    s = None if s is None else s[..., re_s] + 1j * s[..., im_s]
    return ComplexSystem(H, y[..., re_y] + 1j * y[..., im_y], s, 2 * noise_var)
