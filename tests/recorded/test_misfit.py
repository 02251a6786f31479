"""Data that do not follow y = H s + v."""

import warnings
from itertools import product

import numpy as np
import pytest
from scipy import stats

import mimo_gibbs
from mimo_gibbs import MimoGibbsWarning, detect
from mimo_gibbs.recorded import refutation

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


def tall(rx, tx, name, vectors=15):
    """Data with 22 dB for each stream after the matched filter, and 6 more on a square system."""
    snr_db = 22 + 6 * (rx == tx) - 10 * np.log10(rx / tx)
    return mimo_gibbs.draw({"rx": rx, "tx": tx, "snr_db": snr_db, "constellation": name}, vectors)


@pytest.mark.parametrize(("rx", "tx"), [(4, 4), (16, 8), (64, 8), (256, 8), (128, 32), (256, 80)])
def test_a_misfit_is_noticed_from_square_systems_to_tall_ones(rx, tx):
    data = tall(rx, tx, "qam16")
    H, y = data["H"], data["y"]
    with warnings.catch_warnings(action="error"):
        detect(H, y, "mf", constellation="qam16")
        detect(H, y, "mf", constellation="qam16", noise_var=0.6)
    faults = {
        "symbol scale were.*qam16-integer": (H / 10**0.5, "qam16"),
        "were qam16, of unit energy": (H, "qam16-integer"),
        "H were conjugated": (H.conj(), "qam16"),
    }
    for cause, (channel, name) in faults.items():
        with pytest.warns(MimoGibbsWarning, match=f"do not fit.*would fit if.*{cause}"):
            detect(channel, y, "lmmse", constellation=name)


def test_on_a_tall_system_too_much_noise_has_no_other_cause():
    data = tall(256, 8, "qpsk")
    with pytest.warns(MimoGibbsWarning, match=r"residual is (3\.9|4).* Likely causes"):
        detect(data["H"], data["y"], "zf", constellation="qpsk", noise_var=0.25)


@pytest.mark.filterwarnings("error")
def test_a_few_spoilt_vectors_and_a_repeated_column_are_no_misfit():
    data = tall(64, 4, "qam16")
    H, y, s = (data[name] for name in "Hys")
    y[:7] *= 10
    detect(H, y, "lmmse", constellation="qam16")
    twins = H[:, :, [0, 0, 2, 3]]
    detect(twins, (twins @ s[..., None])[..., 0], "mf", constellation="qam16")


@pytest.mark.parametrize("scale", [0.3, 1, 4])
def test_the_bounds_never_exceed_the_least_cost_and_can_come_near_it(scale):
    rng = np.random.default_rng(1)
    levels = np.array([-3.0, -1, 1, 3])
    H = 10 * rng.standard_normal((200, 30, 3))
    y = (H @ (scale * rng.choice(levels, (200, 3, 1))))[..., 0] + rng.standard_normal((200, 30))
    every = np.array(list(product(levels, repeat=3)))
    least = ((y[..., None] - H @ every.T) ** 2).sum(axis=1).min(axis=1)
    square, inside, outside = refutation._in_span(H, y)
    by_rounding = (outside + refutation._rounding_bound(square, inside, levels)) / least
    assert 0.5 < np.median(by_rounding) <= by_rounding.max() <= 1 + 1e-9
    if scale > 1:
        by_ridge = refutation._ridge_bound(square, inside, levels) / least
        assert 0.1 < np.median(by_ridge) <= by_ridge.max() <= 1


@pytest.mark.parametrize(("vectors", "degrees"), [(1, 1), (1, 500), (4, 8), (15, 16), (15, 500)])
def test_sound_data_practically_never_reach_the_limit(vectors, degrees):
    costs = np.geomspace(1, 1e4, 2000)
    limit = next(c for c in costs if refutation._is_mostly_over(np.full(vectors, c), degrees))
    chance = stats.binom.sf(vectors // 2, vectors, stats.chi2.sf(limit / 2, degrees))
    assert 1e-30 < chance < np.exp(-25)


def test_a_channel_of_zeros_leaves_all_of_y_unexplained():
    H, y, levels = np.zeros((1, 2, 2)), np.array([[3.0, 4.0]]), np.array([-1.0, 1.0])
    assert refutation._ridge_bound(H, y, levels) == pytest.approx(25)
    assert refutation._rounding_bound(H, y, levels) == 0
