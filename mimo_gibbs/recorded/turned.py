"""Noticing symbols that are turned by 45° from the stated constellation.

Their residual can be too small to notice. But the k-th power of a symbol turns by k times the
angle: the squares of BPSK become imaginary, and the fourth powers of QAM change their sign.
"""

import math

import numpy as np

from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.recorded.recording import Recording
from mimo_gibbs.support.arrays import Array

EIGHTH_TURN = (1 + 1j) / math.sqrt(2)
TURNING_CURE = (
    "multiply H by (1 + j)/√2, and divide s by it if you give s; the symbols sent are then the "
    "decisions times (1 + j)/√2"
)
_SURE = 5  # standard errors
_FEWEST_SQUARED = 16  # vectors
_MOST_SQUARED = 256
_FIRST_SYMBOLS = 128
_MOST_SYMBOLS = 2**13
_MOST_ENTRIES = 2**21


def turned(recording: Recording) -> str | None:
    """A warning, if the first vectors of a recording call for one."""
    if _is_bpsk_turned(recording):
        return (
            "the symbols seem to be 3GPP's BPSK, ±(1 + j)/√2, and not ±1. If so, state the "
            "constellation as bpsk-3gpp"
        )
    if _is_qam_turned(recording):
        return (
            f"the points seem turned by 45° from those of {recording.constellation.title}, as "
            f"1, j, −1, −j are from (±1 ± j)/√2. If so, {TURNING_CURE}"
        )
    return None


def _is_bpsk_turned(recording: Recording) -> bool:
    """Whether the squares of Hᴴy lie along the imaginary axis."""
    H = recording.H
    y = recording.y
    if recording.constellation != CONSTELLATIONS["bpsk"] or not np.iscomplexobj(y):
        return False
    count = min(len(y), _MOST_SQUARED, max(2**18 // H[0].size, _FEWEST_SQUARED))
    matrices = H[np.arange(count) * len(H) // len(y)]
    with np.errstate(all="ignore"):
        matched = np.einsum("bij,bi->bj", matrices.conj(), y[:count])
        squares = (matched**2).sum(axis=1) / (abs(matched) ** 2).sum(axis=1)
        mean = squares.mean()
        standard_error = math.sqrt(np.mean(squares.imag**2) / count)
    return bool(mean.imag > max(_SURE * standard_error, 2 * abs(mean.real)))


def _is_qam_turned(recording: Recording) -> bool:
    """Whether E[s⁴] is above 0. It is below 0 for every square QAM, whose E[s²] is 0.

    Ever more vectors are looked at while the sign is wrong, so sound data cost next to nothing.
    """
    _, rx, tx = recording.H.shape
    most = min(len(recording.y), _MOST_SYMBOLS // tx, _MOST_ENTRIES // max(rx, tx) // tx)
    if not recording.constellation.is_complex or most <= _SURE**2:  # no score can exceed √most
        return False
    count = math.ceil(_FIRST_SYMBOLS / tx)
    with np.errstate(all="ignore"):
        squares, fourths = _moments(recording, min(count, most))
        while count < most and fourths.real.sum() > 0:
            count *= 4
            squares, fourths = _moments(recording, min(count, most))
        is_positive = _score(fourths.real) > _SURE and fourths.real.sum() > 2 * abs(
            fourths.imag.sum()
        )
        # Real symbols, or one vector sent again and again, can have E[s⁴] > 0 too.
        return bool(is_positive and abs(_score(squares)) < _SURE - 1)


def _moments(recording: Recording, count: int) -> tuple[Array, Array]:
    """For each of the first vectors, numbers whose means are E[s²] and E[s⁴] times a factor ≥ 0.

    The LMMSE estimate is z = G s + noise. If E[s²] = 0, then E[zᵢ⁴] = cᵢ E[s⁴] with cᵢ = Σⱼ Gᵢⱼ⁴.
    So Σᵢ cᵢ* zᵢ⁴ has the sign of E[s⁴] on every channel and at every SNR.
    """
    problems = recording.problems(0, 0, count)
    H = problems.channel * math.sqrt(2 * np.mean(problems.levels**2))
    gram = H.conj().mT @ H
    matched = H.conj().mT @ problems.received[..., None]
    noise = 1 + 1e-12 * abs(gram).max(axis=(1, 2), keepdims=True)  # never lost in rounding
    solved = np.linalg.solve(gram + noise * np.eye(H.shape[2]), np.dstack([gram, matched]))
    variances = solved.diagonal(axis1=1, axis2=2).real
    scaled = solved / np.sqrt(np.where(variances > 0, variances, np.inf))[..., None]
    G, z = scaled[..., :-1], scaled[..., -1]
    squares, fourths = (np.vecdot((G**k).sum(axis=2), z**k) for k in (2, 4))
    return squares, fourths


def _score(samples: Array) -> Array:
    """The sum in standard errors, were the mean 0. Heavy tails cannot make it large."""
    return np.asarray(samples.sum() / np.linalg.norm(samples))
