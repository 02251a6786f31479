"""Telling columns of unequal power from columns that only fade."""

import numpy as np

from mimo_gibbs.support.arrays import Flags, Floats

_SURPRISE = 25.0  # an i.i.d. Gaussian matrix passes for uneven with a chance of about e^−25


def is_uneven(energies: Floats, expected: Floats | float, rx: int, copies: int = 1) -> Flags:
    """For column energies (B, n), whether a χ² law of mean `expected` is implausible.

    The columns have `rx` real entries. In the real form of a complex matrix each energy has two
    `copies`. This is the likelihood-ratio test, with the χ² tail bound of Laurent and Massart.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = energies / expected
        statistic = rx * (ratios - 1 - np.log(ratios)).sum(axis=1) / copies
    return np.asarray(statistic > chi_squared_limit(1.3 * energies.shape[1] / copies))


def chi_squared_limit(degrees: float) -> float:
    """What a χ² variable practically never exceeds."""
    return float(degrees + 2 * np.sqrt(degrees * _SURPRISE) + 2 * _SURPRISE)
