"""Coloured noise."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import reference
from conftest import cli
from scipy import io, special

from mimo_gibbs import InputError, detect, llr
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.readers.arrays.axes import parse_roles
from mimo_gibbs.recorded.capture import Directions, read_recording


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


def coloured(matrices, each, is_shared):
    """H (matrices..., 3, 2), y (matrices..., each, 3) and a covariance for each y or each H."""
    rng = np.random.default_rng(1)
    H = gaussian(rng, *matrices, 3, 2)
    roots = gaussian(rng, *matrices, 1 if is_shared else each, 3, 3)
    s = rng.choice([-1, 1], (*matrices, each, 2, 1))
    y = H[..., None, :, :] @ s + roots @ gaussian(rng, *matrices, each, 3, 1)
    return H, y[..., 0], roots @ roots.conj().mT


def llrs_by_definition(H, y, S):
    """Of BPSK, a vector at a time: p(y | s) ∝ exp(−rᴴ S⁻¹ r), where r = y − H s."""
    S = np.broadcast_to(S, (*y.shape, 3))
    bits = reference.all_states([0, 1], 2)
    llrs = np.empty((*y.shape[:-1], 2))
    for at in np.ndindex(y.shape[:-1]):
        residuals = [y[at] - H[at[:-1]] @ s for s in 1 - 2 * bits]
        scores = np.array([-np.vdot(r, np.linalg.solve(S[at], r)).real for r in residuals])
        llrs[at] = [
            special.logsumexp(scores[b == 1]) - special.logsumexp(scores[b == 0]) for b in bits.T
        ]
    return llrs


@pytest.mark.parametrize(
    ("is_shared", "shape"),
    [(False, (5, 4, 3, 3)), (False, (20, 3, 3)), (True, (5, 3, 3)), (True, (5, 1, 3, 3))],
)
def test_each_of_a_matrixs_vectors_is_whitened_with_its_own_covariance(is_shared, shape):
    H, y, S = coloured([5], 4, is_shared)
    ours = llr(H, y, "exhaustive", noise_cov=S.reshape(shape), llr_clip=1e4)
    np.testing.assert_allclose(ours[..., 0], llrs_by_definition(H, y, S), atol=1e-6)


def in_parts(array):
    return np.stack([array.real, array.imag], axis=-1)


# From the axes (a, b, vectors, rows, columns) to those in the file, for H, y and noise_cov.
LAYOUTS = {
    "batch,batch,rx,tx": ("abrc", "abkr", "abkrc"),
    "batch,batch,tx,rx": ("abcr", "abkr", "abkrc"),
    "batch,rx,tx,batch": ("arcb", "akrb", "akrcb"),
    "rx,tx,batch,batch": ("rcab", "rkab", "rckab"),
    "batch,batch,rx,tx,re-im": ("abrc", "abkr", "abkrc"),
}


@pytest.mark.parametrize("axes", LAYOUTS)
@pytest.mark.parametrize(("matrices", "each"), [((5, 2), 4), ((5, 2), 1), ((3, 3), 3)])
@pytest.mark.parametrize("is_shared", [False, True])
@pytest.mark.filterwarnings("ignore:.*two axes of y")
def test_a_files_covariances_have_the_batch_axes_of_H(axes, matrices, each, is_shared):
    H, y, S = coloured(matrices, each, is_shared)
    stored = {}
    for name, array, old, new in zip(
        ("H", "y", "noise_cov"), (H, y, S), ("abrc", "abkr", "abkrc"), LAYOUTS[axes], strict=True
    ):
        moved = np.einsum(f"{old}->{new}", array).squeeze()
        stored[name] = in_parts(moved) if "re-im" in axes else moved
    np.savez("x.npz", **stored)
    white, _ = read_recording(
        Path("x.npz"), CONSTELLATIONS["bpsk"], Directions(axes=parse_roles(axes))
    )
    ours = llr(white.H, white.y.reshape(len(white.H), -1, 3), "exhaustive", llr_clip=1e4)
    np.testing.assert_allclose(ours.ravel(), llrs_by_definition(H, y, S).ravel(), atol=1e-6)


@pytest.mark.parametrize("count", [3, 5])
@pytest.mark.parametrize("batch_axis", [0, -1])
def test_one_batch_axis_of_covariances_may_be_at_either_end(count, batch_axis):
    H, y, S = interfered(count)
    np.savez("x.npz", H=H, y=y, noise_cov=np.moveaxis(S, 0, batch_axis))
    white, _ = read_recording(
        Path("x.npz"), CONSTELLATIONS["qpsk"], Directions(axes=parse_roles("batch-first"))
    )
    np.testing.assert_allclose(white.H.conj().mT @ white.H, H.conj().mT @ np.linalg.solve(S, H))


def test_covariances_with_other_batch_axes_are_refused():
    H, y, S = coloured([5], 4, False)
    with pytest.raises(InputError, match=r"4x5x3x3, but must be 3x3, or have the batch axes"):
        detect(H, y, "zf", noise_cov=S.swapaxes(0, 1))
    np.savez("x.npz", H=H, y=y, noise_cov=S[:, :2])
    with pytest.raises(InputError, match=r"5x2x3x3, but must be 3x3, or have the batch axes"):
        read_recording(Path("x.npz"), CONSTELLATIONS["bpsk"], Directions())


def test_real_data_take_a_covariance_that_is_complex_only_in_type():
    H, y, S = np.eye(2), [0.5, -1], np.array([[2, 1], [1, 3]])
    np.testing.assert_allclose(
        llr(H, y, "exhaustive", noise_cov=S + 0j), llr(H, y, "exhaustive", noise_cov=S)
    )
    with pytest.raises(InputError, match="noise_cov is complex, but y is real"):
        detect(H, y, "zf", noise_cov=[[2, 1j], [-1j, 3]])


@pytest.mark.parametrize("gains", [[1], [1e-6, 1, 1e6]])
def test_antennas_may_differ_in_gain_by_any_factor(gains):
    H, y, S = interfered()
    H, y, S = H[:, : len(gains)], y[:, : len(gains)], S[:, : len(gains), : len(gains)]
    column = np.c_[gains]
    scaled = llr(
        H * column, y * gains, "exhaustive", constellation="qpsk", noise_cov=S * column * gains
    )
    np.testing.assert_allclose(
        scaled, llr(H, y, "exhaustive", constellation="qpsk", noise_cov=S), atol=1e-6
    )


def test_a_covariance_of_rank_one_but_for_rounding_is_refused():
    with pytest.raises(InputError, match="not positive definite: add the variance"):
        detect(np.eye(8), np.ones(8), "zf", noise_cov=np.ones((8, 8)) + 2e-14 * np.eye(8))
