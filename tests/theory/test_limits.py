"""The limits of theory, against values from another program and against simulation."""

import numpy as np
import plain_link
import pytest
import reference
from conftest import assert_ber, experiment
from scipy import stats

from mimo_gibbs import InputError, plot
from mimo_gibbs.theory.limits import amp_limit_ber, large_system_ber, matched_filter_ber
from mimo_gibbs.theory.pam import least_ber

pytestmark = pytest.mark.usefixtures("quickly")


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

    bounds = ["lower bound (matched filter)", "best detector as N → ∞"]
    assert legend(n=10, snr_db=[4, 6])[1:] == bounds
    assert legend(rx=7, tx=10, constellation="qam16", snr_db=[10, 24])[-1] == "AMP as N → ∞"


def test_limits_are_chosen_and_renamed_by_their_columns():
    config = {"n": 10, "snr_db": [4, 6], "trials": 16, "detectors": ["zf", "lmmse"]}
    result = experiment(limits=True, **config)

    def legend(**view):
        return [text.get_text() for text in plot(result, **view).legends[0].get_texts()]

    assert legend(curves="zf") == ["ZF"]
    assert legend(curves=["zf", "large_system_ber"]) == ["ZF", "best detector as N → ∞"]
    renamed = {"matched_filter_ber": "MFB"}
    assert legend(curves="matched_filter_ber", labels=renamed) == ["ZF", "LMMSE", "MFB"]
    with pytest.raises(InputError, match="unknown curve"):
        plot(experiment(**config), curves="matched_filter_ber")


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


def least_ber_by_integration(levels, gamma):
    """At each received value, the less likely value of a bit is the error."""
    bits = reference.all_states([0, 1], levels.bit_length() - 1)
    centres = np.sqrt(gamma) * plain_link.modulate(bits, "pam")
    received, step = np.linspace(-9 - centres.max(), 9 + centres.max(), 8001, retstep=True)
    densities = stats.norm.pdf(received[:, None] - centres) / levels
    return step * np.minimum(densities @ bits, densities @ (1 - bits)).sum(axis=0).mean()


@pytest.mark.parametrize("levels", [2, 4, 16])
@pytest.mark.parametrize("gamma", [0.01, 1, 30])
def test_the_least_ber_is_that_of_each_bits_posterior(levels, gamma):
    expected = least_ber_by_integration(levels, gamma)
    assert least_ber(levels, gamma) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("gamma", "degrees"), [(1, 1), (1e4, 2), (3, 8), (10, 2000)])
def test_the_matched_filter_bound_is_its_mean_over_the_fading(gamma, degrees):
    fade = stats.chi2(degrees, scale=1 / degrees)
    logs, step = np.linspace(*np.log(fade.ppf([1e-11, 1 - 1e-11])), 400, retstep=True)
    weights = step * fade.pdf(np.exp(logs)) * np.exp(logs)
    expected = weights @ [least_ber(8, gamma * np.exp(log)) for log in logs]
    assert matched_filter_ber(8, 2, gamma / 2, degrees) == pytest.approx(expected, rel=1e-5)


def information(gamma):
    """Of ±1 in the scalar channel, in nats."""
    z = np.linspace(-9, 9, 400)[:, None]
    log_cosh = np.logaddexp(gamma + np.sqrt(gamma) * z, -gamma - np.sqrt(gamma) * z) - np.log(2)
    return gamma - np.average(log_cosh, axis=0, weights=stats.norm.pdf(z[:, 0]))


@pytest.mark.parametrize("delta", [0.45, 0.55])
def test_the_optimum_is_the_least_of_the_potential_over_all_gains(delta):
    """Reeves and Pfister's potential, in terms of the error E and not of the gain."""
    errors = np.r_[0, np.geomspace(1e-6, 1, 600)]
    optima = []
    for snr in 10 ** (np.arange(8, 21) / 10):
        gammas = delta / (1 / snr + errors)
        penalties = delta / 2 * (np.log1p(snr * errors) - snr * errors / (1 + snr * errors))
        best = gammas[np.argmin(information(gammas) + penalties)]
        optima.append(large_system_ber(2, delta, snr) / amp_limit_ber(2, delta, snr))
        assert large_system_ber(2, delta, snr) == pytest.approx(stats.norm.sf(best**0.5), rel=0.03)
    assert min(optima) < 0.1 < max(optima)  # both sides of the threshold were tried


@pytest.mark.parametrize(("n", "lines"), [(3, 2), (4, 3)])
def test_the_limit_of_large_systems_is_not_drawn_for_a_few_streams(n, lines):
    result = experiment(n=n, snr_db=[0, 3], limits=True, trials=50, detectors="zf")
    assert len(plot(result).axes[0].lines) == lines
