"""Symbols that are turned by 45° from the stated constellation."""

from pathlib import Path

import numpy as np
import pytest

from mimo_gibbs import InputError, MimoGibbsWarning, detect, draw
from mimo_gibbs.model.constellation import CONSTELLATIONS, scaled_constellation
from mimo_gibbs.recorded.capture import Directions, read_recording
from mimo_gibbs.recorded.recording import Recording
from mimo_gibbs.recorded.turned import turned

TURN = np.exp(1j * np.pi / 4)

pytestmark = pytest.mark.filterwarnings("error")


def drawn(name, rx, tx, snr_db, count=1000, channel="complex"):
    config = {"rx": rx, "tx": tx, "snr_db": snr_db, "constellation": name, "channel": channel}
    data = draw(config, count)
    return data["H"], data["y"], data["s"]


def warning(H, y, name):
    return turned(Recording(H, y, np.array(1.0), scaled_constellation(name)))


def test_qpsk_on_the_axes_is_warned_of_and_the_cure_works():
    H, y, s = drawn("qpsk", 6, 2, 16)
    H, s = H / TURN, s * TURN  # the same y, from the symbols 1, j, −1 and −j
    with pytest.warns(MimoGibbsWarning, match=r"turned by 45°.*multiply H by \(1 \+ j\)/√2"):
        detect(H, y, "zf", constellation="qpsk")
    np.testing.assert_allclose(detect(H * TURN, y, "zf", constellation="qpsk") * TURN, s)


def test_sent_symbols_on_the_axes_are_refused_with_the_same_cure():
    for s, cure in [([1, 1j], "turned by 45°"), ([1, -1], "check"), ([1, 2j], "check")]:
        np.savez("x.npz", H=1j * np.eye(2), y=s, s=s, noise_var=1)
        with pytest.raises(InputError, match=cure):
            read_recording(Path("x.npz"), CONSTELLATIONS["qpsk"], Directions())


@pytest.mark.parametrize(
    ("name", "rx", "tx", "snr_db", "count"),
    [
        ("qpsk", 1, 1, 20, 60),
        ("qpsk", 4, 4, 4, 2000),
        ("qpsk", 3, 4, 20, 1000),
        ("qpsk", 64, 64, 15, 40),
        ("qam16", 4, 4, 15, 1000),
        ("qam256", 4, 2, 25, 2000),
    ],
)
def test_any_turned_qam_is_noticed(name, rx, tx, snr_db, count):
    H, y, _ = drawn(name, rx, tx, snr_db, count)
    assert "turned by 45°" in warning(H, y * TURN, name)
    unit = CONSTELLATIONS[name].levels[-1] / scaled_constellation(f"{name}-integer").levels[-1]
    assert "turned by 45°" in warning(H * unit, y / TURN, f"{name}-integer")


@pytest.mark.parametrize("name", CONSTELLATIONS)
@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (1, 6), (4, 4), (8, 2)])
def test_sound_data_are_never_taken_for_turned(name, rx, tx):
    for snr_db in (-20, 0, 10, 30, 200):
        H, y, _ = drawn(name, rx, tx, snr_db, 400)
        assert warning(H, y, name) is None


def test_a_channel_that_turns_the_other_streams_is_no_turned_constellation():
    H, y, _ = drawn("qpsk", 1, 4, 30, channel=np.array([[[1, TURN, TURN, TURN]]]))
    assert warning(H, y, "qpsk") is None


def test_real_symbols_a_repeated_pilot_and_other_angles_are_not_called_turned():
    H, y, _ = drawn("bpsk", 4, 2, 20)
    assert warning(H, y, "qpsk") is None
    assert warning(H, H.sum(axis=2) * (15 + 1j) / 170**0.5, "qam256") is None
    H, y, _ = drawn("qpsk", 4, 2, 20)
    assert warning(H, y * np.exp(1j * np.pi / 6), "qpsk") is None


def test_one_strong_matrix_does_not_hide_turned_bpsk():
    H, y, _ = drawn("bpsk", 4, 2, 16, 200)
    H[0] *= 1000
    y[0] *= 1000
    assert "3GPP's BPSK" in warning(H, y * TURN, "bpsk")


def test_sent_symbols_of_3gpps_bpsk_are_referred_to_its_name():
    np.savez("x.npz", H=1j * np.eye(2), y=[1, 1], s=[TURN, -TURN], noise_var=1)
    with pytest.raises(InputError, match="bpsk-3gpp"):
        read_recording(Path("x.npz"), CONSTELLATIONS["bpsk"], Directions())
