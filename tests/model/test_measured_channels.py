"""Channels that are drawn from a user's matrices."""

import tracemalloc
from pathlib import Path

import numpy as np
from conftest import assert_ber, cli, experiment, write
from saving import save
from scipy import stats

from mimo_gibbs import load_result

BANK = np.random.default_rng(1).standard_normal((60, 8, 4, 2)) @ [1, 1j]


def test_zero_matrices_are_warned_of():
    assert (
        "20 of the 60 matrices are zero"
        in experiment(
            snr_db=5, trials=16, channel=BANK * (np.arange(60) >= 20)[:, None, None]
        ).notes[0]
    )


def test_a_channel_file_is_held_in_memory_once():
    np.save("x.npy", np.ones((400_000, 8, 4), np.complex64))
    config = {"snr_db": 5, "trials": 16, "detectors": "lmmse"}
    experiment(channel=BANK, **config)  # compiles
    tracemalloc.start()
    experiment(channel="x.npy", **config)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * Path("x.npy").stat().st_size


RNG = np.random.default_rng(1)


def complex_normal(*shape):
    return RNG.standard_normal(shape) + 1j * RNG.standard_normal(shape)


def test_one_matrix_gives_the_closed_form_of_zero_forcing():
    H = np.array([[1, 0.5], [0, 1], [2, -1]])
    np.save("H.npy", H)
    result = experiment(snr_db=6, channel="H.npy", trials=100_000, detectors=["zf"])
    noise_gains = np.diag(np.linalg.inv(H.T @ H)) * np.mean(H**2)
    assert_ber(result.rows[0], stats.norm.sf(np.sqrt(10**0.6 / 2 / noise_gains)).mean())
    assert "conditional on the 1 channels" in result.notes[0]


def test_scale_and_format_do_not_matter_and_a_singular_matrix_ends_nothing():
    H = complex_normal(20, 4, 3)
    H[7] = 0
    config = {"snr_db": 12, "constellation": "qam16", "trials": 500}
    plain = experiment(channel=save("npz", H=H), **config).rows
    scaled = experiment(channel=save("v7.3", H=1e-6 * H), **config).rows
    assert plain == [row | {"channel": "x.npz"} for row in scaled]


def test_unnormalised_power_is_echoed_and_warned_of_and_edits_are_noticed():
    Path("study").mkdir()
    config = write("study/x.yaml", "snr_db: 6\ntrials: 500\nchannel: {file: H.npy, normalise: no}")
    H, errors = RNG.standard_normal((30, 3, 2)), []
    for scale in (1, 0.01):
        np.save("study/H.npy", scale * H)
        messages = cli("ber-vs-snr", config).stderr
        assert "30 real matrices of 3x2" in messages
        assert ("normalise is off" in messages) == (scale != 1)
        errors.append(load_result("figures/x.json").rows[0]["bit_errors"])
    assert errors[1] > 2 * errors[0]
