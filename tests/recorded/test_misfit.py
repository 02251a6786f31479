"""Data that do not follow y = H s + v."""

import numpy as np
import pytest

import mimo_gibbs
from mimo_gibbs import MimoGibbsWarning, detect

CAPTURE = mimo_gibbs.draw({"n": 4, "snr_db": 45, "constellation": "qpsk"}, 50)


H, Y, S = (CAPTURE[name] for name in "Hys")


@pytest.mark.parametrize(
    ("channel", "received", "cause"),
    [
        (H.mT, Y, "tx came before rx"),
        (H.conj(), Y, "H were conjugated"),
        (H, Y * 2**0.5, "symbol scale were"),
        (H[:8], Y[:8] * 1j**0.5, "turned by 45°"),
    ],
)
@pytest.mark.parametrize("detector", ["zf", "ml", "gibbs"])
def test_data_that_do_not_fit_are_warned_of_with_the_cause(channel, received, cause, detector):
    with pytest.warns(MimoGibbsWarning, match=f"do not fit.*{cause}"):
        detect(channel, received, detector, constellation="qpsk")


@pytest.mark.parametrize("detector", ["zf", "lmmse", "amp", "gibbs"])
@pytest.mark.parametrize(("n", "name"), [(1, "bpsk"), (6, "qam64"), (80, "qpsk")])
@pytest.mark.filterwarnings("error")
def test_sound_data_pass_in_silence_however_poor_the_detector(detector, n, name):
    for snr_db in (-10, 5, 20, 60):
        data = mimo_gibbs.draw({"n": n, "snr_db": snr_db, "constellation": name}, 16)
        assert detect(data["H"], data["y"], detector, constellation=name).shape == (16, n)


@pytest.mark.filterwarnings("error")
def test_a_system_too_large_to_search_is_judged_by_its_power():
    data = mimo_gibbs.draw({"n": 150, "snr_db": 30, "constellation": "pam4"}, 4)
    detect(data["H"], data["y"], lambda H, y, _: np.ones_like(y), constellation="pam4")
    with pytest.warns(MimoGibbsWarning, match="do not fit.*symbol scale"):
        detect(data["H"], data["y"] * 5**0.5, "lmmse", constellation="pam4")
