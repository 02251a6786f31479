"""The limits of theory, against values from another program and against simulation."""

import numpy as np
import pytest
from conftest import assert_ber, experiment
from scipy import stats

from mimo_gibbs import InputError, plot
from mimo_gibbs.theory.limits import amp_limit_ber, large_system_ber, matched_filter_ber


def iterated_ber(snr, start):
    """The fixed point for ±1 on a square system, by Gauss-Hermite quadrature."""
    z, weights = np.polynomial.hermite_e.hermegauss(150)
    mmse = start
    for _ in range(500):
        gamma = 1 / (1 / snr + mmse)
        mmse = 1 - weights @ np.tanh(gamma + np.sqrt(gamma) * z) / weights.sum()
    return stats.norm.sf(np.sqrt(gamma))


@pytest.mark.parametrize("snr_db", [-10, 6, 8, 10])
def test_signs_follow_the_plain_iteration(snr_db):
    snr = 10 ** (snr_db / 10)
    assert large_system_ber(2, 1, snr) == pytest.approx(iterated_ber(snr, 0), rel=1e-3)
    assert amp_limit_ber(2, 1, snr) == pytest.approx(iterated_ber(snr, 1), rel=1e-3)


def test_16_qam_has_its_threshold_between_15_and_16_db():
    """The numbers are from another program's quadrature of the same equations."""
    bers = [large_system_ber(4, 1, 10 ** (db / 10)) for db in (14, 15, 16, 18)]
    assert bers == pytest.approx([0.09291, 0.0663, 3.313e-3, 1.552e-4], rel=1e-3)
    assert matched_filter_ber(4, 1, 10**1.8, 32) == pytest.approx(4.532e-4, rel=1e-3)


def test_amp_stalls_where_the_best_detector_does_not():
    snr = 10**3
    assert amp_limit_ber(4, 0.7, snr) > 0.05 > 1e-30 > large_system_ber(4, 0.7, snr)


@pytest.mark.parametrize("levels", [2, 64])
@pytest.mark.parametrize("delta", [0.01, 1, 100])
def test_they_are_rates_at_any_snr(levels, delta):
    for snr in (1e-10, 1, 1e4, 1e30):
        assert 0 <= large_system_ber(levels, delta, snr) <= amp_limit_ber(levels, delta, snr) <= 0.5


FIELDS = [("bpsk", "real"), ("pam4", "complex"), ("qam16", "complex"), ("qam64", "real")]


@pytest.mark.parametrize(("name", "channel"), FIELDS)
def test_one_stream_meets_the_matched_filter_bound(name, channel):
    config = {"rx": 3, "tx": 1, "snr_db": 3, "trials": 50_000, "detectors": "zf", "limits": True}
    (row,) = experiment(constellation=name, channel=channel, **config).rows
    assert_ber(row, row["matched_filter_ber"])


@pytest.mark.parametrize(("name", "channel"), FIELDS)
def test_amp_on_a_large_system_meets_its_limit(name, channel):
    config = {"rx": 300, "tx": 150, "snr_db": 3, "trials": 40, "limits": True}
    detectors = [{"name": "amp", "iterations": 15}]
    (row,) = experiment(constellation=name, channel=channel, detectors=detectors, **config).rows
    assert_ber(row, row["amp_limit_ber"])


def test_amps_line_is_drawn_only_where_it_differs():
    def legend(**config):
        result = experiment(trials=16, detectors="lmmse", limits=True, **config)
        return [text.get_text() for text in plot(result).legends[0].get_texts()]

    bounds = ["matched filter (a bound)", "optimum, N → ∞ (no bound)"]
    assert legend(n=10, snr_db=[4, 6])[1:] == bounds
    assert legend(rx=7, tx=10, constellation="qam16", snr_db=[10, 24])[-1] == "AMP, N → ∞"


@pytest.mark.parametrize(
    "changes",
    [
        {"channel": "kronecker"},
        {"csi_error_db": -20},
        {"user_power_db": [0, 3]},
        {"code": {"k": 20, "n": 40}},
    ],
    ids=str,
)
def test_other_links_are_refused_with_the_reason(changes):
    with pytest.raises(InputError, match=f"limits: their formulas need .*{next(iter(changes))}"):
        experiment(n=2, snr_db=5, limits=True, **changes)
