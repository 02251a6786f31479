"""Section V: the temperatures α at which the sent vector stays polynomially likely."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import InputError

FALLBACK_ALPHA = math.sqrt(2)  # maximises β, and is the double root at the threshold


def threshold_snr(n: int) -> float:
    """2 ln N, of Lemma IV.2. With the default ζ, (19) has roots from here up."""
    return 2 * math.log(n)


def default_zeta(n: int) -> float:
    return 1 / math.log(n)


def required_beta(n: int, zeta: float | None = None) -> float:
    """Equation (18): the β that gives E{π} = N^−ζ as N grows."""
    if n < 2:
        raise InputError("equation (19) needs n of at least 2, as it takes ln ln N")
    if zeta is None:
        return threshold_snr(n)
    if not 0 < zeta < n / math.log(n):
        raise InputError(f"equation (19) needs 0 < zeta < N / ln N = {n / math.log(n):.4g}")
    return 2 * (math.log(n) - math.log(math.log(n)) - math.log(zeta))


def beta_of(snr: float, alpha: float) -> float:
    """β as defined for (12e)."""
    return 4 * snr / alpha**2 * (1 - 1 / alpha**2)


def alpha_roots(snr: ArrayLike, beta: float) -> tuple[Floats, Floats]:
    """The smaller and the larger α that give `beta` at a linear SNR; NaN where none does."""
    product = 4 * np.asarray(snr, dtype=np.float64) / beta  # and sum, of the two values of α²
    with np.errstate(invalid="ignore", divide="ignore"):
        discriminant = 1 - 4 / product
        # Rounding must not lose the double root at the threshold itself.
        ratio = (1 + np.sqrt(np.where(abs(discriminant) < 1e-14, 0, discriminant))) / 2
    return np.sqrt(1 / ratio), np.sqrt(product * ratio)


def alpha_plus(n: int, snr_db: float, zeta: float | None = None) -> float:
    """The larger root of equation (19), or NaN where it has none. ζ defaults to 1 / ln N.

    >>> round(alpha_plus(10, snr_db=10), 4)
    2.7446
    """
    return float(alpha_roots(10 ** (snr_db / 10), required_beta(n, zeta))[1])


def alpha_minus(n: int, snr_db: float, zeta: float | None = None) -> float:
    """The smaller root of equation (19), or NaN where it has none. ζ defaults to 1 / ln N.

    >>> round(alpha_minus(10, snr_db=10), 4)
    1.0738
    """
    return float(alpha_roots(10 ** (snr_db / 10), required_beta(n, zeta))[0])
