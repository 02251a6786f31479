"""The generalised mutual information."""

import numpy as np
import pytest
from conftest import Z, experiment
from scipy import stats

import mimo_gibbs

pytestmark = pytest.mark.usefixtures("quickly")


def test_the_gmi_of_one_bit_without_fading_is_the_capacity_and_scaling_exposes_overconfidence():
    def too_sure(H, y, levels, prior):
        return -4 * (H * y[..., None]).sum(axis=1)[..., None]

    config = {"n": 1, "channel": "identity", "snr_db": 0, "metric": "gmi", "trials": 50_000}
    exact, sure = experiment(
        detectors=["exhaustive", too_sure], baseline="exhaustive", **config
    ).rows
    capacity = 1 - stats.norm(2, 2).expect(lambda llr: np.logaddexp(0, -llr) / np.log(2))
    assert abs(exact["gmi"] - capacity) < Z * (exact["gmi_high"] - exact["gmi_low"]) / 3.92
    assert sure["gmi_high"] < exact["gmi_low"]
    assert sure["excess"] == pytest.approx(sure["gmi"] - exact["gmi"], abs=1e-5)
    assert sure["gmi_best"] == pytest.approx(exact["gmi_best"], abs=5e-4)
    assert sure["gmi_scale"] == pytest.approx(exact["gmi_scale"] / 2, rel=0.03)


def test_the_clip_limits_the_gmi():
    config = {"n": 1, "channel": "identity", "snr_db": 30, "metric": "gmi", "trials": 50}
    (row,) = experiment(detectors="zf", llr_clip=2, **config).rows
    assert row["gmi"] == pytest.approx(1 - np.log2(1 + np.exp(-2)), abs=1e-5)


def test_the_best_gmi_is_that_of_the_streams_that_count():
    """K-best is overconfident on the weak stream, and right to be sure of the strong one."""
    link = {"n": 2, "constellation": "qam16", "snr_db": 10, "user_power_db": [30, 0]}
    entry = {"name": "kbest", "k": 1}
    (row,) = experiment(detectors=entry, metric="gmi", count_streams=2, trials=500, **link).rows
    data = mimo_gibbs.draw(link, 500)
    llrs = mimo_gibbs.llr(data["H"], data["y"], "kbest", k=1, constellation="qam16")
    towards_truth = np.where(data["bits"], llrs, -llrs)[:, 1]
    scales = np.geomspace(0.01, 2, 400)[:, None, None]
    best = 1 - np.logaddexp(0, -scales * towards_truth).mean(axis=(1, 2)).min() / np.log(2)
    assert row["gmi_best"] == pytest.approx(best, abs=0.02)
