"""How low a BER can go on an i.i.d. Gaussian channel, with Gray-labelled PAM on each real axis.

δ is the number of real receive dimensions for each real unknown, and the SNR is linear. As the
system grows, each unknown x, of unit energy, behaves as in the scalar channel √γ x + z, where

    γ = δ / (1 / SNR + mmse(γ))

(Tanaka, 2002; Guo and Verdú, 2005). Near a threshold this equation has several solutions.
"""

import math
from functools import cache, lru_cache

import numpy as np

from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.theory.pam import half_spacing, least_ber, least_faded_ber

_CLEAR = 8.0  # half the distance between levels, in deviations of z, from which none is confused
_STEP = 0.1  # of the integrals over the received value
_SCAN = np.geomspace(1e-3, _CLEAR, 600)  # such half distances, at which to look for solutions


def matched_filter_ber(levels: int, delta: float, snr: float, degrees: int) -> float:
    """A bound at any size: the BER of one stream when all the others are known.

    Its γ is δ SNR times a χ² variable of mean 1, with the `degrees` of a column of H.
    """
    return least_faded_ber(levels, delta * snr, degrees)


def large_system_ber(levels: int, delta: float, snr: float) -> float:
    """The BER of the best detector as the size grows without end.

    It is no bound at a finite size.
    """

    def free_energy(gamma: float) -> float:
        efficiency = gamma / (delta * snr)
        _, information = _scalar_channel(levels, gamma)
        return information + delta * (efficiency - 1 - math.log(efficiency)) / 2

    return least_ber(levels, min(_solutions(levels, delta, snr), key=free_energy))


def amp_limit_ber(levels: int, delta: float, snr: float) -> float:
    """The BER of AMP as the size grows without end. It stops at the lowest solution."""
    return least_ber(levels, _solutions(levels, delta, snr)[0])


@lru_cache(maxsize=1024)
def _solutions(levels: int, delta: float, snr: float) -> list[float]:
    """The stable ones, ascending."""
    from scipy.optimize import brentq  # slow to import

    def shortfall(gamma: float) -> float:
        mmse, _ = _scalar_channel(levels, gamma)
        return delta / (1 / snr + mmse) / gamma - 1

    lowest = 0.99 * delta / (1 / snr + 1)
    highest = 1.01 * delta * snr
    gammas, mmses = _scan(levels)
    is_inside = (lowest < gammas) & (gammas < highest)
    places = np.r_[lowest, gammas[is_inside], highest]
    rises = np.r_[True, delta / (1 / snr + mmses[is_inside]) > gammas[is_inside], False]
    return [
        brentq(shortfall, places[i], places[i + 1], xtol=1e-300, rtol=1e-12, maxiter=1000)
        for i in np.flatnonzero(rises[:-1] & ~rises[1:])
    ]


@cache
def _scan(levels: int) -> tuple[Floats, Floats]:
    gammas = (_SCAN / half_spacing(levels)) ** 2
    return gammas, np.array([_scalar_channel(levels, gamma)[0] for gamma in gammas])


def _scalar_channel(levels: int, gamma: float) -> tuple[float, float]:
    """The least mean square error, and the mutual information in nats."""
    if math.sqrt(gamma) * half_spacing(levels) > _CLEAR:
        return 0.0, math.log(levels)
    x = half_spacing(levels) * np.arange(1 - levels, levels, 2)
    reach = math.sqrt(gamma) * x[-1] + 9
    received = np.arange(-reach, reach, _STEP)[:, None]
    joint = np.exp(-((received - math.sqrt(gamma) * x) ** 2) / 2) / (levels * math.sqrt(2 * np.pi))
    density = joint.sum(axis=1)
    mean = joint @ x / density
    mmse = _STEP * (joint * (x - mean[:, None]) ** 2).sum()
    entropy = -_STEP * density @ np.log(density)
    return float(mmse), float(entropy) - math.log(2 * math.pi * math.e) / 2
