"""Coloured noise made white: with E[v vᴴ] = L Lᴴ, the system L⁻¹y = L⁻¹H s + L⁻¹v."""

from typing import Any

import numpy as np

from mimo_gibbs.readers.arrays.numbers import check_finite, shape_text
from mimo_gibbs.support.arrays import Array, Flags
from mimo_gibbs.support.errors import InputError

_ASYMMETRY = 1e-5  # that single precision can explain
_WORST_CONDITION = 1e14


def whitened(H: Array, y: Array, noise_cov: Array) -> tuple[Array, Array]:
    """H is (M, rx, tx), and each serves B / M of y, (B, rx), in a row. So may each covariance."""
    rx = y.shape[1]
    count = len(noise_cov) if noise_cov.ndim == 3 else 1
    if noise_cov.shape not in ((rx, rx), (count, rx, rx)) or count not in (1, len(H), len(y)):
        raise InputError(
            f"noise_cov is {shape_text(noise_cov.shape)}, but must be {rx}x{rx}, or have the "
            "batch axes of H or of y, with one such matrix for each H or each vector"
        )
    if np.iscomplexobj(noise_cov) and not np.iscomplexobj(y):
        if noise_cov.imag.any():
            raise InputError("noise_cov is complex, but y is real")
        noise_cov = noise_cov.real
    check_finite(H, "H")
    if not len(y):
        return H, y
    whiteners = _whiteners(noise_cov.reshape(count, rx, rx))
    if count > len(H):
        H = H.repeat(count // len(H), axis=0)
    return whiteners @ H, (y.reshape(count, -1, rx) @ whiteners.mT).reshape(y.shape)


def is_hermitian(covariances: Array) -> Flags:
    """For each of (..., rx, rx), whether it is so but for rounding, at any gain of the antennas."""
    deviations = np.sqrt(abs(covariances.diagonal(axis1=-2, axis2=-1)))[..., None]
    asymmetry = abs(covariances - covariances.conj().mT)
    return np.asarray((asymmetry <= _ASYMMETRY * deviations * deviations.mT).all(axis=(-2, -1)))


def _whiteners(covariances: Array) -> Array:
    """Scaled to a unit diagonal first, so that antennas may differ in gain by any factor."""
    variances = covariances.diagonal(axis1=1, axis2=2).real
    _refuse((variances <= 0).any(axis=1), "positive definite: its diagonal must be above 0")
    deviations = np.sqrt(variances)[:, None]
    correlations = covariances / deviations / deviations.mT
    _refuse(~is_hermitian(covariances), "Hermitian: it must be E[v vᴴ], with the conjugate")
    powers = np.linalg.eigvalsh(correlations)
    _refuse(
        powers[:, 0] * _WORST_CONDITION <= powers[:, -1],
        "positive definite: add the variance of the white noise to its diagonal",
    )
    return np.asarray(np.linalg.inv(np.linalg.cholesky(correlations)) / deviations)


def _refuse(is_faulty: Any, what: str) -> None:
    if is_faulty.any():
        where = f" at index {is_faulty.argmax()}" if len(is_faulty) > 1 else ""
        raise InputError(f"noise_cov{where} is not {what}")
