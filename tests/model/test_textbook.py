"""The textbook's conventions, against its closed forms."""

import numpy as np
import pytest
from conftest import assert_ber, cli, experiment, write
from scipy import special

import mimo_gibbs
from mimo_gibbs import InputError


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
