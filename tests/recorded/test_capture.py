"""`detect` on a user's files."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import DATA, cli
from saving import save

from mimo_gibbs import InputError, MimoGibbsWarning, detect, draw
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.recorded.capture import Directions, read_recording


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


def read(names, y_path=None, **arrays):
    np.savez("x.npz", **arrays)
    return read_recording(Path("x.npz"), CONSTELLATIONS["bpsk"], Directions(y_path, names=names))


@pytest.mark.parametrize(("stored", "named"), [("s", "s"), ("run.s", "s"), ("run.s", "run/s")])
def test_sionnas_covariance_is_not_also_taken_for_the_sent_symbols(stored, named):
    arrays = {"h": np.ones((5, 3, 2)), "y": np.ones((5, 3)), stored: 4 * np.eye(3)}
    recording, sent = read({"H": "h", "noise_cov": named}, **arrays)
    assert sent is None
    assert (recording.y == 0.5).all()


def test_a_name_given_to_another_role_leaves_its_own_missing():
    with pytest.raises(InputError, match=r"'y' is read as H, so y is missing.*--var y=NAME"):
        read({"H": "y"}, y=np.eye(2), noise_var=1)


def test_a_name_in_one_file_takes_nothing_from_the_other():
    np.savez("y.npz", H=[1, 2], y=[3, 4])
    assert read({"y": "H"}, Path("y.npz"), H=np.eye(2), noise_var=1)[0].y.tolist() == [[1, 2]]
    assert read({"H": "y"}, Path("y.npz"), y=np.eye(2), noise_var=1)[0].y.tolist() == [[3, 4]]


@pytest.mark.parametrize(
    ("zeroed", "message"),
    [
        (np.s_[:2], "2 of the 40 matrices are zero"),
        (np.s_[:3, :, 1], "3 of the 40 matrices have an empty stream"),
        (np.s_[:, 2], "40 of the 40 matrices have a dead antenna"),
    ],
)
def test_detect_warns_of_zeros_in_H(zeroed, message):
    data = draw({"rx": 4, "tx": 2, "snr_db": 0}, 40)
    data["H"][zeroed] = 0
    with pytest.warns(MimoGibbsWarning, match=message):
        detect(data["H"], data["y"], "lmmse")


def test_a_files_prior_is_read_only_for_llrs():
    recording, _ = read({}, H=np.eye(2), y=[1, 1], noise_var=1, prior=[[3, -4]])
    assert recording.prior is None
    recording, _ = read_recording(
        Path("x.npz"), CONSTELLATIONS["bpsk"], Directions(with_prior=True)
    )
    assert recording.prior.tolist() == [[[3], [-4]]]


@pytest.mark.parametrize("detector", ["zf", "sphere", lambda H, y, _: y])
@pytest.mark.parametrize(("entry", "message"), [(np.nan, "H is NaN"), (1e120, "check units")])
def test_a_bad_entry_of_H_is_refused_for_every_kind_of_detector(detector, entry, message):
    with pytest.raises(InputError, match=message):
        detect([[1, entry], [0, 1]], [1, 1], detector)


@pytest.mark.parametrize("variance", [-1, 0, 1 + 1j])
def test_a_bad_noise_variance_is_named_by_its_index(variance):
    with pytest.raises(InputError, match=r"real and above 0, not .* at index 1"):
        detect([[1]], [[1], [1], [1]], "zf", noise_var=[1, variance, 1])


def test_the_mean_power_that_is_printed_is_that_of_an_entry():
    recording, _ = read({}, H=[[1, 2j], [3, 0], [4, 0]], y=[1, 1, 1], noise_var=1)
    assert "1 complex matrix of 3x2 (rx x tx), mean power 5;" in recording.description()
