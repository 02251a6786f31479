"""What a figure tells the reader of other people's curves about its own axes."""

import pytest
from conftest import experiment, write

from mimo_gibbs import InputError, MimoGibbsWarning, plot
from mimo_gibbs.report.result import is_of_real_system

pytestmark = pytest.mark.usefixtures("in_threads")

SMALL = {"trials": 8, "detectors": "zf"}


@pytest.mark.parametrize("code", [{}, {"code": {"k": 24, "n": 96}}], ids=["uncoded", "coded"])
@pytest.mark.parametrize(
    ("constellation", "field"), [("pam4", "real"), ("bpsk", "complex"), ("qpsk", "complex")]
)
@pytest.mark.slow
def test_a_row_shows_whether_its_system_is_real(constellation, field, code):
    system = {"tx": 2, "rx": 5, "constellation": constellation} | code
    result = experiment(snr_db=3, channel={"name": "iid", "field": field}, **system, **SMALL)
    assert is_of_real_system(result.rows[0]) == (field == "real")


def test_es_n0_is_refused_on_a_real_system_and_a_guess_on_a_complex_one():
    theirs = write("t.csv", "Es/N0,BER\n3,0.02\n4,0.01")
    with pytest.raises(InputError, match="its x is 'Es/N0'"):
        plot(experiment(n=1, snr_db=3, **SMALL), overlay=theirs)
    with pytest.warns(MimoGibbsWarning, match="took 'Es/N0' for snr_db"):
        plot(experiment(n=1, snr_db=3, constellation="qpsk", **SMALL), overlay=theirs)


def test_the_axis_of_a_sweep_is_its_key():
    result = experiment("sweep", tx=2, snr_db=3, vary={"rx": [2, 3]}, **SMALL)
    with pytest.warns(MimoGibbsWarning, match="left out 'tx'"):
        figure = plot(result, overlay=write("t.csv", "tx,rx,BER\n2,3,0.1\n2,4,0.05"))
    assert figure.axes[0].lines[-1].get_xydata().tolist() == [[3, 0.1], [4, 0.05]]


def test_a_rate_that_cannot_be_drawn_gets_a_warning():
    theirs = write("t.csv", "SNR,BER\n3,0.02\n4,0")
    with pytest.warns(MimoGibbsWarning, match="cannot show its rates of 0"):
        plot(experiment(n=1, snr_db=3, **SMALL), overlay=theirs)


@pytest.mark.filterwarnings("error")
def test_rates_above_zero_get_no_warning():
    plot(experiment(n=1, snr_db=3, **SMALL), overlay=write("t.csv", "SNR,BER\n3,0.02\n4,0.01"))
