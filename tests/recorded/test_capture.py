"""`detect` on a user's files."""

import warnings

import numpy as np
import pytest
from conftest import DATA, cli
from saving import save

from mimo_gibbs import MimoGibbsWarning, detect, draw


def test_3gpps_bpsk_is_noticed_and_can_be_stated():
    data = draw({"n": 4, "snr_db": 16, "channel": "complex"}, 300)
    turn = (1 + 1j) / np.sqrt(2)
    with warnings.catch_warnings(action="error"):
        upright = detect(data["H"], data["y"], "ml")
        stated = detect(data["H"] / turn, data["y"], "ml", constellation="bpsk-3gpp")
    np.testing.assert_allclose(stated, upright * turn)
    with pytest.warns(MimoGibbsWarning, match="3GPP's BPSK.*bpsk-3gpp"):
        detect(data["H"] / turn, data["y"], "ml")


@pytest.mark.parametrize("name", ["complex_qam16_4x4_16db", "complex_qpsk_4x4_8db"])
def test_detect_gives_the_oracles_symbols_bits_and_error_rate(name):
    path, constellation = DATA / "oracle" / f"{name}.npz", name.split("_")[1]
    done = cli(
        "detect", path, "--detector", "ml", "--constellation", constellation, "--out", "o.npz"
    )
    stored, ours = np.load(path), np.load("o.npz")
    np.testing.assert_allclose(ours["s_hat"], stored["ml"], atol=1e-6)
    right = np.isclose(stored["ml"], stored["s"])
    assert (ours["bits"][right] == stored["bits"][right]).all()
    assert f"BER   {np.mean(ours['bits'] != stored['bits']):.6g} " in done.stdout
    assert "complex matrices of 4x4 (rx x tx), mean power" in done.stderr
    assert ours["format_version"] == 1


def test_detect_takes_npy_files_and_options():
    np.save("H.npy", [[2, 1], [1, 3]])
    np.save("y.npy", [[1.1, -1.9], [-3, -4], [3, 4]])
    options = ["--noise-var", "0.5", "--set", "iterations=1e2", "--set", "alpha=4"]
    cli("detect", "H.npy", "--y", "y.npy", *options, "--out", "o.npz")
    assert np.load("o.npz")["s_hat"].tolist() == [[1, -1], [-1, -1], [1, 1]]


def test_detect_never_replaces_its_input():
    path = save("npz", H=np.eye(2), y=np.ones(2), noise_var=1)
    before = path.read_bytes()
    assert "would replace an input" in cli("detect", path, "--out", path, code=2).stderr
    assert path.read_bytes() == before
