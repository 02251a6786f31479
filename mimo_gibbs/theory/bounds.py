"""Sections IV and V: the bounds, in the log domain so that they hold up at any N."""

import math
from functools import cache

import numpy as np
from scipy.special import gammaln, logsumexp

from mimo_gibbs.support.errors import InputError


def gaussian_integral(n: int, a: float, eta: float) -> float:
    """Lemma IV.1: E{exp(η (‖v + a x‖² − ‖v‖²))} for independent v, x ~ N(0, I_n).

    It is infinite where the lemma's condition 1 − 2a²η(1 + 2η) > 0 fails.

    >>> gaussian_integral(2, a=2.0, eta=-0.25)
    0.5
    """
    if n < 1:
        raise InputError(f"n must be at least 1, not {n}")
    determinant = np.float64(1 - 2 * a * a * eta * (1 + 2 * eta))
    with np.errstate(over="ignore"):
        return math.inf if determinant <= 0 else float(determinant ** (-n / 2))


def log_neighbour_sum(n: int, beta: float) -> float:
    """ln Σ C(N, i) (1 + β i / N)^(−N/2) over i = 1..N: the sum in (10) and in (12e)."""
    if beta <= -1:
        return math.inf  # Lemma IV.1 diverges for i = N
    flips = np.arange(1, n + 1)
    log_binomials = gammaln(n + 1) - gammaln(flips + 1) - gammaln(n - flips + 1)
    return float(logsumexp(log_binomials - n / 2 * np.log1p(beta * flips / n)))


def log_union_bound(n: int, snr: float) -> float:
    """Equation (10), a bound on the vector error rate of ML."""
    return log_neighbour_sum(n, snr)


def log_jensen_bound(n: int, beta: float) -> float:
    """Equation (12e), a lower bound on E{π}."""
    return -float(np.logaddexp(0, log_neighbour_sum(n, beta)))


def log_saddle_point(n: int, beta: float) -> float:
    """Equation (12e) with its sum replaced by (17) as printed, which assumes β ≫ 1."""
    log_sum = math.log(2 * math.pi / n) / 2 + n * math.exp(-beta / 2) - beta / 4
    return -float(np.logaddexp(0, log_sum))


@cache
def exact_beta(n: int) -> float:
    """The β at which (12e) equals N^−ζ = 1/e, without the asymptotic step of (18)."""
    from scipy.optimize import brentq  # slow to import

    return float(brentq(lambda beta: log_jensen_bound(n, beta) + 1, 0, 1000))
