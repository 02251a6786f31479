"""The linear detectors, against plain versions."""

from dataclasses import replace

import numpy as np
import pytest
import reference

import mimo_gibbs
from mimo_gibbs import detect
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.model.link import Link

LEVELS = reference.pam(4)


def test_sic_decides_complex_symbols_whole():
    data = mimo_gibbs.draw({"n": 6, "snr_db": 14, "constellation": "qam16"}, 100)
    points = np.add.outer(LEVELS, 1j * LEVELS).ravel() / np.sqrt(2)
    plain = [reference.sic(H, y, points) for H, y in zip(data["H"], data["y"], strict=True)]
    np.testing.assert_allclose(detect(data["H"], data["y"], "sic", constellation="qam16"), plain)


@pytest.mark.parametrize("detector", ["zf", "lmmse"])
def test_the_complex_filter_equals_the_real_one(detector):
    problems = Link(23, 19, 15, "qam16").draw(1, 0, 20).problems
    soft = build_detector(detector, {}).soft
    real_form = replace(problems, channel=problems.H, received=problems.y)
    np.testing.assert_allclose(soft(problems, 99).llrs, soft(real_form, 99).llrs, atol=1e-8)


@pytest.mark.parametrize(("rx", "tx"), [(40, 33), (17, 17), (5, 21)])
def test_linear_detectors_match_numpy(rx, tx):
    levels = reference.pam(4)
    H, y, _ = reference.draw(np.random.default_rng(1), 50, rx, tx, 15, levels)
    H[0, :, 1] = H[0, :, 0]  # one singular matrix among good ones
    filters = {"lmmse": np.linalg.solve(H.mT @ H + np.eye(tx), H.mT)}
    filters["lmmse"] /= np.diagonal(filters["lmmse"] @ H, axis1=1, axis2=2)[..., None]
    if rx >= tx:
        filters["zf"] = np.linalg.pinv(H)
    for name, W in filters.items():
        expected = levels[abs(W @ y[..., None] - levels).argmin(axis=2)]
        assert (detect(H, y, name, constellation="pam4") == expected).all()


def test_zero_forcing_on_twin_streams_counts_both_the_noise_and_the_twin():
    """Each estimate is (s₁ + s₂) / 2 plus noise of variance 1 / 16. The third stream is clean."""
    H = np.array([[2.0, 2, 0], [0, 0, 3], [0, 0, 0]])
    llrs = mimo_gibbs.llr(H, [1.0, 0.5, 0], "zf", noise_var=1).ravel()
    twin = 2 * (1 / 4) / (1 / 16 + 1 / 2)
    assert abs(llrs) == pytest.approx([twin, twin, 2 * 3 * 0.5])


def test_widely_linear_changes_nothing_for_complex_symbols():
    data = mimo_gibbs.draw({"n": 3, "constellation": "qam16", "snr_db": 10}, 50)
    H, y, keys = data["H"], data["y"], {"constellation": "qam16"}
    assert (detect(H, y, "zf", widely_linear=False, **keys) == detect(H, y, "zf", **keys)).all()


def test_the_biased_lmmse_rounds_the_filters_output_and_has_no_llrs():
    data = mimo_gibbs.draw({"n": 4, "snr_db": 8, "constellation": "pam4"}, 100)
    H, y = data["H"], data["y"]
    output = np.linalg.solve(H.mT @ H + np.eye(4), H.mT @ y[..., None])
    found = detect(H, y, "lmmse", constellation="pam4", unbiased=False)
    np.testing.assert_allclose(found, LEVELS[abs(output - LEVELS).argmin(axis=2)])
    assert (found != detect(H, y, "lmmse", constellation="pam4")).any()
    with pytest.raises(mimo_gibbs.InputError, match="unbiased: LLRs always allow"):
        mimo_gibbs.llr(H, y, "lmmse", constellation="pam4", unbiased=False)
