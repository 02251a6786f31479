"""The textbook's conventions, against its closed forms."""

import warnings

import numpy as np
import pytest
import reference
from conftest import ROOT, Z, assert_ber, cli, experiment, write
from scipy import special

import mimo_gibbs
from mimo_gibbs import InputError

pytestmark = pytest.mark.usefixtures("quickly")


def combining(antennas, ebn0_db):
    """The BER of BPSK after maximum-ratio combining on Rayleigh fading."""
    gamma = 10 ** (ebn0_db / 10)
    p = (1 - np.sqrt(gamma / (1 + gamma))) / 2
    k = np.arange(antennas)
    return p**antennas * (special.comb(antennas - 1 + k, k) * (1 - p) ** k).sum()


BOOK = {"channel": "rayleigh", "ebn0_at": "antenna", "ebn0_db": 3, "trials": 40_000}


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk"])
def test_eb_n0_at_an_antenna_gives_the_curve_of_combining(constellation):
    (row,) = experiment(rx=3, tx=1, constellation=constellation, detectors="zf", **BOOK).rows
    assert row["ebn0_db"] == 3
    assert_ber(row, combining(3, 3))


def test_the_convention_changes_no_count_and_is_told_to_an_overlay(simulated):
    config = {"n": 2, "trials": 50, "detectors": "zf", "channel": "rayleigh"}
    experiment(snr_db=10, out="out", **config)
    simulated.clear()
    experiment(snr_db=10, ebn0_at="antenna", out="out", **config)
    assert simulated == []

    experiment(ebn0_db=[0, 9], ebn0_at="antenna", out="book", **config)
    experiment(ebn0_db=[0, 9], out="ours", **config)
    book, ours = "book/ber-vs-snr.json", "ours/ber-vs-snr.json"
    theirs = write("theirs.csv", "Eb/N0,BER\n0,0.2\n9,0.01")
    said = cli("compare", book, "--at", 0.1, "--overlay", theirs).stdout
    assert "at one receive antenna" in " ".join(said.split())
    with pytest.raises(InputError, match="differ in ebn0_at"):
        mimo_gibbs.plot(book, ours)
    assert "differ in ebn0_at" in cli("compare", book, ours, "--at", 0.1, code=2).stderr


def test_a_figure_names_the_convention(capsys):
    result = experiment(n=2, detectors="zf", **BOOK | {"trials": 9})
    figure = mimo_gibbs.plot(result, overlay=write("theirs.csv", "Eb/N0,BER\n0,0.2\n9,0.01"))
    assert "per antenna" in figure.axes[0].get_xlabel()
    assert "at one receive antenna" in capsys.readouterr().err


def test_the_matched_filter_combines_and_a_complex_zf_loses_a_branch_to_each_other_stream():
    (row,) = experiment(rx=2, tx=1, detectors="mf", **BOOK).rows
    assert_ber(row, combining(2, 3))
    result = experiment(rx=4, tx=3, detectors={"name": "zf", "widely_linear": False}, **BOOK)
    assert_ber(result.rows[0], combining(2, 3))
    assert result.notes == []
    (note,) = experiment(n=2, detectors="zf", **BOOK | {"trials": 1}).notes
    assert "'widely_linear: false'" in note


def textbook_filter(H, y, ridge):
    """The unbiased estimates, and the variances of their complex errors."""
    error = np.linalg.inv(H.conj().T @ H + ridge * np.eye(H.shape[1]))
    gain = 1 - ridge * error.diagonal().real
    return error @ H.conj().T @ y / gain, error.diagonal().real / gain


def textbook_sic(H, y, ridge, points):
    left, decided = list(range(H.shape[1])), np.zeros(H.shape[1], points.dtype)
    while left:
        estimates, variances = textbook_filter(H[:, left], y, ridge)
        stream = left.pop(variances.argmin())
        decided[stream] = points[abs(points - estimates[variances.argmin()]).argmin()]
        y = y - H[:, stream] * decided[stream]
    return decided


@pytest.mark.parametrize(("name", "ridge"), [("zf", 0), ("lmmse", 1)])
def test_the_complex_filters_are_the_textbooks(name, ridge):
    link = {"rx": 4, "tx": 3, "channel": "rayleigh", "snr_db": 9}
    H, y = (mimo_gibbs.draw(link | {"constellation": "pam4"}, 100)[key] for key in "Hy")
    estimates, variances = np.swapaxes(
        [textbook_filter(*each, ridge) for each in zip(H, y, strict=True)], 0, 1
    )
    points = reference.pam(4)
    given = {"constellation": "pam4", "widely_linear": False}
    nearest = points[abs(estimates.real[..., None] - points).argmin(axis=2)]
    np.testing.assert_allclose(mimo_gibbs.detect(H, y, name, **given), nearest)

    cancelled = [textbook_sic(*each, ridge, points) for each in zip(H, y, strict=True)]
    np.testing.assert_allclose(mimo_gibbs.detect(H, y, "sic", filter=name, **given), cancelled)

    with warnings.catch_warnings(action="ignore", category=mimo_gibbs.MimoGibbsWarning):
        llrs = mimo_gibbs.llr(H, y, name, widely_linear=False, llr_clip=1e4)
    np.testing.assert_allclose(llrs[..., 0], -4 * estimates.real / variances.real)


def test_zf_sic_on_qam_is_the_textbooks_in_any_units():
    data = mimo_gibbs.draw({"n": 4, "constellation": "qam16", "snr_db": 15}, 100)
    points = np.add.outer(reference.pam(4), 1j * reference.pam(4)).ravel() / np.sqrt(2)
    plain = [textbook_sic(H, y, 0, points) for H, y in zip(data["H"], data["y"], strict=True)]
    for unit in (1, 1e-9):
        H, y = unit * data["H"], unit * data["y"]
        found = mimo_gibbs.detect(H, y, "sic", filter="zf", constellation="qam16")
        np.testing.assert_allclose(found, plain)


def test_the_matched_filter_takes_the_other_streams_for_noise():
    """With so many of them, they are Gaussian, and its LLRs need no scaling."""
    config = {"rx": 60, "tx": 30, "constellation": "qpsk", "snr_db": 0, "trials": 500}
    (row,) = experiment(detectors="mf", metric="gmi", **config).rows
    assert row["gmi_scale"] == pytest.approx(1, abs=Z * 2 / np.sqrt(row["bits"]) + 1 / 32)


@pytest.mark.parametrize("entry", [{"name": "zf"}, {"name": "sic", "filter": "zf"}])
def test_a_complex_zf_needs_an_antenna_for_each_stream(entry):
    config = BOOK | {"rx": 2, "tx": 3, "trials": 1}
    assert experiment(detectors=entry, **config).rows
    with pytest.raises(InputError, match="as many receive antennas as streams"):
        experiment(detectors=entry | {"widely_linear": False}, **config)


def test_the_shipped_figure_has_the_closed_forms():
    rows = mimo_gibbs.load_result(ROOT / "figures" / "textbook.json").rows
    for row in rows:
        assert row["matched_filter_ber"] == pytest.approx(combining(2, row["ebn0_db"]), rel=1e-5)
        if row["detector"] == "zf":
            assert_ber(row, combining(1, row["ebn0_db"]))
    overrides = {"ebn0_db": 10, "trials": 50_000}
    again = mimo_gibbs.run_experiment(ROOT / "configs" / "textbook.yaml", overrides=overrides).rows
    assert_ber(again[0], combining(1, 10))
    assert_ber(again[1], 0.0127, 0.0002)
