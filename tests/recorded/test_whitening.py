"""Coloured noise."""

import warnings

import numpy as np
import pytest
import reference
from conftest import cli
from scipy import io, special

from mimo_gibbs import InputError, detect, llr


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def interfered(count=60):
    rng = np.random.default_rng(1)
    H, interferer = 2 * gaussian(rng, count, 3, 2), 5 * gaussian(rng, count, 3, 1)
    s = rng.choice([-1, 1], (count, 2, 2)) @ [1, 1j] / np.sqrt(2)
    noise = gaussian(rng, count, 3) + interferer[..., 0] * gaussian(rng, count, 1)
    return H, np.einsum("bij,bj->bi", H, s) + noise, interferer @ interferer.conj().mT + np.eye(3)


@pytest.mark.parametrize("shared", ["nothing", "H", "noise_cov"])
def test_llrs_with_a_covariance_equal_their_definition(shared):
    H, y, S = interfered()
    H, S = H[0] if shared == "H" else H, S[0] if shared == "noise_cov" else S
    bits = reference.all_states([0, 1], 4).reshape(16, 2, 2)
    residuals = y[:, None] - ((1 - 2 * bits) @ [1, 1j] / np.sqrt(2)) @ H.mT
    scores = -np.vecdot(residuals, residuals @ np.linalg.inv(S).mT).real[..., None, None]
    one, zero = (special.logsumexp(np.where(bits == b, scores, -np.inf), axis=1) for b in (1, 0))
    with warnings.catch_warnings(action="ignore"):  # what is shared does not fit the other vectors
        ours = llr(H, y, "exhaustive", constellation="qpsk", noise_cov=S, llr_clip=1e4)
    np.testing.assert_allclose(ours, one - zero, atol=1e-6)


def test_the_command_reads_a_covariance_in_matlabs_order():
    H, y, S = interfered()
    io.savemat("x.mat", {"H": H.transpose(1, 2, 0), "y": y.T, "noise_cov": S.transpose(1, 2, 0)})
    cli("detect", "x.mat", "--detector", "ml", "--constellation", "qpsk", "--out", "o.npz")
    assert (
        np.load("o.npz")["s_hat"] == detect(H, y, "ml", constellation="qpsk", noise_cov=S)
    ).all()


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        ({"noise_cov": [[1, 0.5j], [0.5j, 1]]}, "not Hermitian"),
        ({"noise_cov": [[1, 1], [1, 1]]}, "not positive definite"),
        ({"noise_cov": [np.eye(2), -np.eye(2)]}, "at index 1 is not positive definite"),
        ({"noise_cov": np.eye(3)}, "must be 2x2"),
        ({"noise_cov": np.eye(2), "noise_var": 2}, "not both"),
    ],
)
def test_a_bad_covariance(noise, message):
    with pytest.raises(InputError, match=message):
        detect(np.eye(2), [[1, 1j], [1, 1j]], "zf", **noise)


def test_a_plugin_keeps_its_own_noise_cov():
    assert detect([[1]], [1], lambda H, y, _, noise_cov: noise_cov * y, noise_cov=-1) == -1
