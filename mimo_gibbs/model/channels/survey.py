"""What is learnt about a user's matrices when they are loaded."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from mimo_gibbs.model.channels.flaws import power_warnings, zero_warnings
from mimo_gibbs.model.power import is_uneven
from mimo_gibbs.readers.arrays.matrices import Matrices
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import InputError
from mimo_gibbs.support.fingerprint import digest_of_pieces


class Survey(NamedTuple):
    content: str  # a hash
    power: float  # the mean of an entry
    is_even: bool  # whether all columns have that power, but for Gaussian fading
    flaws: tuple[str, ...]  # as warnings

    @classmethod
    def of(cls, matrices: Matrices) -> Self:
        rx, tx = matrices.size
        with np.errstate(over="ignore", invalid="ignore"):
            total = sum(float(piece.sum()) for piece in _column_energies(matrices))
            mean = total / (len(matrices) * tx)
            power = mean / rx
            if not 1e-200 < power < 1e200:
                raise InputError(f"the mean power is {power:g}; check the variable's units")
            real_rows = 2 * rx if matrices.is_complex else rx
            uneven = any(is_uneven(e, mean, real_rows).any() for e in _column_energies(matrices))
        flaws = *zero_warnings(matrices), *power_warnings(matrices)
        return cls(_content(matrices), power, not uneven, flaws)


def _column_energies(matrices: Matrices) -> Iterator[Floats]:
    return ((H * H.conj()).real.sum(axis=1) for H in matrices.pieces())


def _content(matrices: Matrices) -> str:
    """The hash by which stores know these matrices, so its form must stay."""
    kind = np.dtype(complex if matrices.is_complex else float)
    heading = repr(((len(matrices), *matrices.size), kind))
    return digest_of_pieces(chain([heading.encode()], (H.tobytes() for H in matrices.pieces())))
