"""Soft outputs, against brute force and Sionna."""

import warnings

import numpy as np
import pytest
from conftest import DATA, Z, cli, experiment
from posteriors import SOFT, brute_force, problems
from scipy import special, stats
from scipy.special import logsumexp

import mimo_gibbs
from mimo_gibbs import InputError, MimoGibbsWarning, llr

pytestmark = pytest.mark.usefixtures("quickly")

SIONNA = np.load(DATA / "sionna_soft.npz")


@pytest.mark.parametrize(("detector", "combine"), [("exhaustive", logsumexp), ("ml", np.max)])
@pytest.mark.parametrize(
    ("name", "rx", "tx", "snr_db"),
    [
        ("bpsk", 9, 9, 8),
        ("bpsk", 1, 1, 0),
        ("pam8", 2, 3, 20),
        ("qam16", 3, 3, 14),
        ("qam64", 2, 2, 25),
    ],
)
@pytest.mark.parametrize(("prior_size", "clip"), [(0, 20), (2, 3), (30, 20), (2, 1e4)])
@pytest.mark.slow
def test_exact_llrs_equal_brute_force(detector, combine, name, rx, tx, snr_db, prior_size, clip):
    H, y, prior = problems(name, rx, tx, snr_db, prior_size=prior_size)
    ours = llr(H, y, detector, constellation=name, prior=prior, llr_clip=clip)
    np.testing.assert_allclose(
        ours, brute_force(H, y, name, prior, combine).clip(-clip, clip), atol=1e-7
    )


@pytest.mark.parametrize(
    "case",
    ["exhaustive", "exhaustive-prior", "ml", "ml-prior", "zf", "lmmse", "pic", "ep", "kbest"],
)
def test_llrs_equal_sionnas(case):
    H, y, theirs = (SIONNA[f"{case}_{part}"] for part in ("H", "y", "llr"))
    prior, detector = SIONNA.get(f"{case}_prior"), case.removesuffix("-prior")
    options = {"constellation": {2: "qpsk", 4: "qam16", 6: "qam64"}[theirs.shape[2]]}
    if detector == "kbest":  # real data, of whose complex noise half is on the real axis
        options = {"constellation": "pam4", "k": 6, "noise_var": 0.5}
    theirs = theirs - prior if case.endswith("-prior") else theirs  # its search keeps the prior in
    np.testing.assert_allclose(
        llr(H, y, detector, prior=prior, **options), theirs.clip(-20, 20), atol=1e-3
    )


def test_a_beam_that_keeps_everything_is_exact():
    H, y, prior = problems("qam16", 2, 2, 8)
    ours = llr(H, y, "beam", constellation="qam16", prior=prior, margin=1e4)
    np.testing.assert_allclose(ours, brute_force(H, y, "qam16", prior).clip(-20, 20), atol=1e-3)


@pytest.mark.parametrize(("detector", "snr_db"), [("gibbs", 4), ("tempering", 14)])
def test_a_samplers_marginals_converge_to_the_exact_ones(detector, snr_db):
    """Independent runs on one problem give the standard error of their mean."""
    H, y, prior = (a[3:4] for a in problems("qam16", 2, 2, snr_db, prior_size=1.0))
    exact, runs = special.expit(brute_force(H, y, "qam16", prior) + prior)[0], 64

    def worst_error(**options):
        options |= {"constellation": "qam16", "prior": prior, "iterations": 20_000, "seed": 1}
        chances = special.expit(llr(H[0], y.repeat(runs, axis=0), detector, **options) + prior)
        return (abs(chances.mean(axis=0) - exact) / (stats.sem(chances) + 1e-6)).max()

    assert worst_error() < Z
    assert worst_error(alpha=1.1) > Z  # the negative control


@pytest.mark.parametrize("detector", SOFT)
@pytest.mark.parametrize("snr_db", [-30, 20, 300])
def test_llrs_are_finite_on_any_channel_and_prior(detector, snr_db):
    H, y, prior = problems("qam16", 3, 3, snr_db, count=8)
    H[0], H[1, :, 0], H[2, :, 1] = 0, 0, H[2, :, 0]
    options = {"iterations": 20} if detector in ("gibbs", "tempering") else {}
    for given in (None, np.copysign(np.inf, prior), 1e300 * prior):
        with warnings.catch_warnings(action="ignore", category=MimoGibbsWarning):  # they misfit
            llrs = llr(H, y, detector, constellation="qam16", prior=given, **options)
        assert (abs(llrs) <= 20).all()
    if detector != "kbest":  # a list cannot hold all the ties
        assert abs(llr(H[0], 0 * y[0], detector, constellation="qpsk", **options)).max() < 1e-3


@pytest.mark.parametrize("detector", sorted(set(SOFT) - {"mf"}))  # which cancels nothing
def test_llrs_have_the_signs_of_the_bits_without_noise(detector):
    data = mimo_gibbs.draw({"rx": 24, "tx": 2, "snr_db": 300, "constellation": "qam16"}, 20)
    llrs = llr(data["H"], data["y"], detector, constellation="qam16", seed=1)
    assert ((llrs > 0) == data["bits"]).all()


@pytest.mark.parametrize("detector", ["sphere", "sic", "las"])
def test_a_detector_without_soft_output_is_refused_before_the_run(detector, simulated):
    with pytest.raises(InputError, match="no soft output"):
        llr(np.eye(2), [1, 1], detector)
    with pytest.raises(InputError, match=r"detectors\.1: .*no soft output"):
        experiment(n=2, snr_db=5, metric="gmi", detectors=["zf", detector])
    assert simulated == []


@pytest.mark.parametrize(("prior", "message"), [(np.zeros(3), "must be 2x1"), ([[np.nan]], "NaN")])
def test_a_bad_prior(prior, message):
    with pytest.raises(InputError, match=message):
        llr(np.eye(2), [1, 1], "zf", prior=prior)


@pytest.mark.parametrize("snr_db", [4, 16, 22])
@pytest.mark.slow
def test_tempering_carries_the_exact_information_by_default(snr_db):
    config = {"n": 4, "constellation": "qam16", "snr_db": snr_db, "metric": "gmi", "trials": 400}
    row = experiment(detectors=["exhaustive", "tempering"], baseline="exhaustive", **config).rows[1]
    assert row["excess"] > -0.01
    assert row["gmi_best"] - row["gmi"] < 0.01


def test_the_command_writes_llrs_and_reads_a_prior():
    H, y, prior = problems("qpsk", 3, 2, 5)
    np.savez("x.npz", H=H, y=y, noise_var=1, prior=prior)
    options = ["--detector", "exhaustive", "--constellation", "qpsk", "--set", "llr_clip=4"]
    cli("detect", "x.npz", "--llr", *options, "--out", "o.npz")
    exact, written = brute_force(H, y, "qpsk", prior), np.load("o.npz")
    np.testing.assert_allclose(written["llr"], exact.clip(-4, 4), atol=1e-7)
    assert (written["bits"] == (exact + prior > 0)).all()


@pytest.mark.parametrize("strength", [15, 20, 60, np.inf])
@pytest.mark.parametrize("system", [("qpsk", 3, 3, 3), ("qam16", 3, 2, 6)], ids=str)
def test_the_beams_llr_of_a_bit_with_a_strong_prior_is_nearly_exact(system, strength):
    """The first bit's prior is as often wrong as right, and the others are right."""
    name, rx, tx, snr_db = system
    H, y, prior = problems(*system, count=200, prior_size=1)
    link = {"rx": rx, "tx": tx, "snr_db": snr_db, "constellation": name}
    signs = 2.0 * mimo_gibbs.draw(link, 200)["bits"] - 1
    signs[:, 0, 0] = np.sign(prior[:, 0, 0])
    prior = np.where(abs(prior) > 1, strength * signs, prior)
    llrs = llr(H, y, "beam", constellation=name, prior=prior)
    errors = abs(llrs - brute_force(H, y, name, prior.clip(-1000, 1000)).clip(-20, 20))
    assert np.quantile(errors[abs(prior) > 1], 0.99) < 5 * np.exp(-4)  # five paths beyond reach


@pytest.mark.parametrize("strength", [20, 60, np.inf])
def test_the_beam_is_as_exact_on_a_small_system_when_many_strong_priors_are_wrong(strength):
    H, y, prior = problems("qpsk", 3, 3, 3, count=200, prior_size=2)
    prior = np.where(abs(prior) > 1, np.copysign(strength, prior), prior)
    llrs = llr(H, y, "beam", constellation="qpsk", prior=prior)
    errors = abs(llrs - brute_force(H, y, "qpsk", prior.clip(-1000, 1000)).clip(-20, 20))
    assert np.quantile(errors[abs(prior) > 1], 0.99) < 5 * np.exp(-4)


@pytest.mark.parametrize("system", [("qpsk", 5, 5, 8), ("qam16", 3, 3, 14)], ids=str)
def test_the_beams_llrs_keep_their_signs_when_all_priors_are_strong_and_random(system):
    name = system[0]
    H, y, prior = problems(*system, count=200, prior_size=1)
    prior = np.copysign(40, prior)
    llrs = llr(H, y, "beam", constellation=name, prior=prior)
    assert np.mean(llrs * brute_force(H, y, name, prior) < 0) < 0.01
