"""The least BER of Gray-labelled PAM in the scalar channel √γ x + z, where x has unit energy.

It is reached when each bit follows its own posterior. At a low SNR that is better than deciding the
nearest level, whose BER has a closed form. So the least BER is that form, less a gain.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from mimo_gibbs.model.constellation import gray_labels
from mimo_gibbs.support.arrays import Floats

_FAR_APART = (
    2.5  # half the distance between levels, in deviations of z, from which there is no gain
)
_FADES = 200  # points of the integral over the fading


def half_spacing(levels: int) -> float:
    return math.sqrt(3 / (levels**2 - 1))


def least_ber(levels: int, gamma: float) -> float:
    half_distance = math.sqrt(gamma) * half_spacing(levels)
    return _nearest_ber(levels, half_distance, _normal_tail) - _gain(levels, half_distance)


@lru_cache(maxsize=1024)
def least_faded_ber(levels: int, gamma: float, degrees: int) -> float:
    """The least BER if γ fades as a χ² variable of mean 1, which makes the tail Student's."""
    half_distance = math.sqrt(gamma) * half_spacing(levels)
    nearest = _nearest_ber(levels, half_distance, lambda x: special.stdtr(degrees, -x))

    shape = degrees / 2
    deviation = 1 / math.sqrt(shape)  # of the fade's logarithm, roughly
    highest = min(2 * math.log(_FAR_APART / half_distance), 6 * deviation)
    lowest = min(highest, 0) - 6 * deviation - 20 / shape
    logs, step = np.linspace(lowest, highest, _FADES, retstep=True)
    log_density = shape * (math.log(shape) + logs - np.exp(logs)) - math.lgamma(shape)
    gains = [_gain(levels, half_distance * math.exp(log / 2)) for log in logs]
    return nearest - float(step * np.exp(log_density) @ gains)


def _nearest_ber(levels: int, half_distance: float, tail: Callable[[Floats], Floats]) -> float:
    """The BER of deciding for the nearest level.

    `tail` gives the chance that z exceeds a number.
    """
    sent, decided = np.triu_indices(levels, 1)  # errors downwards mirror these
    reaches = tail((2 * (decided - sent) - 1) * half_distance)
    passes = np.where(decided < levels - 1, tail((2 * (decided - sent) + 1) * half_distance), 0)
    labels = gray_labels(levels)
    wrong_bits = (labels[sent] != labels[decided]).mean(axis=1)
    return float(2 * (reaches - passes) @ wrong_bits / levels)


def _gain(levels: int, half_distance: float) -> float:
    """Between two zeros of a bit's LLR, the less likely value of that bit is the error."""
    if levels == 2 or half_distance > _FAR_APART:
        return 0.0
    centres = half_distance * np.arange(1 - levels, levels, 2)
    inside = np.linspace(centres[0], centres[-1], 16 * levels)
    outside = centres[-1] + np.arange(0.05, 9, 0.05)
    received = np.r_[-outside[::-1], inside, outside]
    densities = np.exp(-((received[:, None] - centres) ** 2) / 2) + 1e-300
    errors = []
    for is_one in gray_labels(levels).T.astype(float):
        llrs = np.log(densities @ is_one) - np.log(densities @ (1 - is_one))
        edges = np.r_[-np.inf, _zeros(received, llrs), np.inf]
        chances = np.diff(special.ndtr(edges[:, None] - centres), axis=0) / levels
        errors.append(np.minimum(chances @ is_one, chances @ (1 - is_one)).sum())
    return _nearest_ber(levels, half_distance, _normal_tail) - float(np.mean(errors))


def _zeros(x: Floats, y: Floats) -> Floats:
    """The zeros of the straight lines between these points."""
    i = np.flatnonzero(np.diff(y > 0))
    return np.asarray(x[i] - y[i] * (x[i + 1] - x[i]) / (y[i + 1] - y[i]))


def _normal_tail(x: Floats) -> Floats:
    return np.asarray(special.ndtr(-x))
