"""A lower bound on the vector error rate of every detector, for ±1 on an i.i.d. Gaussian channel.

ML errs if flipping any one symbol of the sent vector lowers the cost. With the noise v, a column h
does that if ‖h‖ < ‖v‖ cos θ, where θ is the angle between them. Given v, the N columns are
independent. So with F the chance for one of them,

    VER ≥ 1 − E[(1 − F)^N]

With m receive dimensions, ‖v‖ and ‖h‖ / √energy follow the χ law with m degrees, and
P(cos θ > sin φ) = ½ I(cos²φ; (m − 1) / 2, ½). F is also a noncentral χ² distribution function, but
that one's series fails at a low SNR.
"""

import math
from functools import cache, lru_cache

import numpy as np

from mimo_gibbs.support.arrays import Floats

_NODES = 160
# Distances from √m, at which the χ density is e^−40 of its peak, and at which it underflows.
_NEGLIGIBLE, _UNDERFLOW = 9.0, 38.0


@lru_cache(maxsize=1024)
def one_flip_ver(n: int, m: int, energy: float) -> float:
    """The bound for n real unknowns, m real receive dimensions and entries of variance `energy`.

    Below about 1e-280 it falls to 0.

    >>> round(one_flip_ver(50, 50, 2 * math.log(50) / 50), 4)
    0.1594
    """
    # Rare errors come with strong noise, but at most as strong as χ with 2m degrees.
    strongest = min(math.sqrt(2 * m) + _NEGLIGIBLE, math.sqrt(m) + _UNDERFLOW)
    noise, weights = _quadrature(max(math.sqrt(m) - _NEGLIGIBLE, 0), strongest)
    one_column = _flip_chance(m, noise[:, None] / math.sqrt(energy))
    any_column = -np.expm1(n * np.log1p(-one_column))
    return min(float(weights @ (_chi_density(m, noise) * any_column)), 1.0)


def _flip_chance(m: int, longest: Floats) -> Floats:
    """F, if a column's χ variable must be below `longest` cos θ. It runs over `longest` sin φ."""
    from scipy.special import betainc  # SciPy is slow to import

    lengths = max(math.sqrt(m) - _UNDERFLOW, 0), math.sqrt(m) + _NEGLIGIBLE
    first, last = (np.arcsin(np.minimum(length / longest, 1)) for length in lengths)
    angle, weights = _quadrature(first, last)
    is_aligned = betainc((m - 1) / 2, 0.5, np.cos(angle) ** 2) / 2 if m > 1 else 0.5
    density = _chi_density(m, longest * np.sin(angle)) * longest * np.cos(angle)
    return np.asarray((weights * density * is_aligned).sum(axis=1))


def _chi_density(m: int, x: Floats) -> Floats:
    log_scale = (m / 2 - 1) * math.log(2) + math.lgamma(m / 2)
    return np.asarray(np.exp((m - 1) * np.log(x) - x**2 / 2 - log_scale))


def _quadrature(low: Floats | float, high: Floats | float) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss and Legendre."""
    nodes, weights = _unit_quadrature()
    return low + (high - low) * (nodes + 1) / 2, (high - low) * weights / 2


@cache
def _unit_quadrature() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(_NODES)
