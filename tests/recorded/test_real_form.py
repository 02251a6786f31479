"""Complex systems that are given in their real form."""

import numpy as np
import pytest
from conftest import cli

from mimo_gibbs import InputError, MimoGibbsWarning, detect, draw, llr

DATA = draw({"rx": 3, "tx": 2, "snr_db": 8, "constellation": "qpsk"}, 40)
H, Y, S = (DATA[name] for name in "Hys")
REAL_H = np.block([[H.real, -H.imag], [H.imag, H.real]])
REAL_Y = np.hstack([Y.real, Y.imag])

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("function", [detect, llr])
def test_the_real_form_gives_the_complex_systems_answers_with_a_warning(function):
    with pytest.warns(MimoGibbsWarning, match="read as the real form"):
        ours = function(REAL_H, REAL_Y, "lmmse", constellation="qpsk", noise_var=0.5)
    np.testing.assert_allclose(ours, function(H, Y, "lmmse", constellation="qpsk"), strict=True)


def test_the_command_warns_and_answers_as_python_does():
    np.savez("x.npz", H=REAL_H, y=REAL_Y, s=np.hstack([S.real, S.imag]), noise_var=0.5)
    options = ["--detector", "lmmse", "--constellation", "qpsk", "--llr", "--out", "o.npz"]
    with pytest.warns(MimoGibbsWarning) as caught:
        ours = llr(REAL_H, REAL_Y, "lmmse", constellation="qpsk", noise_var=0.5)
    done = cli("detect", "x.npz", *options)
    assert str(caught[0].message) in done.stderr
    assert f"BER   {np.mean((ours > 0) != DATA['bits']):.6g} " in done.stdout
    np.testing.assert_allclose(np.load("o.npz")["llr"], ours)


def test_real_symbols_a_complex_y_and_an_empty_batch_keep_their_shape():
    assert detect(REAL_H / 2**0.5, REAL_Y, "zf", noise_var=0.5).shape == (40, 4)
    assert detect(REAL_H[:0], REAL_Y[:0], "zf", constellation="qpsk").shape == (0, 4)
    sent = np.array([1 + 1j, 1 - 1j]) / 2**0.5
    np.testing.assert_allclose(detect(np.eye(2), sent, "zf", constellation="qpsk"), sent)


def test_a_covariance_of_the_real_form_is_refused():
    with pytest.raises(InputError, match="noise_cov needs H and y as complex arrays"):
        detect(REAL_H, REAL_Y, "zf", constellation="qpsk", noise_cov=np.eye(6))
