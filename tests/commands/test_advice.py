"""Each entry that the manual recommends beats a natural rival where it is recommended."""

import re

import pytest
from conftest import ROOT, experiment

from mimo_gibbs.config.document import parse_document

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quickly")]

QAM = {"constellation": "qam16"}
CORRELATED = {"name": "kronecker", "rx_correlation": 0.7, "tx_correlation": 0.7}
# For each row of the table: the rival, and the system.
CONTESTS = [
    ("ep", QAM | {"n": 8, "snr_db": 18, "metric": "ver", "trials": 1000}),
    ("ep", QAM | {"rx": 24, "tx": 16, "channel": CORRELATED, "snr_db": 19, "trials": 1000}),
    ("ml", {"n": 30, "snr_db": 4, "trials": 1000}),
    ("lmmse", {"n": 1000, "snr_db": 8, "trials": 4, "metric": "ber"}),
    ("ep", QAM | {"n": 64, "snr_db": 16, "trials": 96}),
    ("tempering", QAM | {"n": 32, "snr_db": 20, "trials": 300}),
    ("ep", QAM | {"n": 8, "snr_db": 16, "metric": "gmi", "trials": 1000}),
    ("lmmse", QAM | {"n": 4, "snr_db": 24, "trials": 5000}),
]


def recommended():
    page = (ROOT / "docs" / "detectors.md").read_text("utf-8")
    _, table, *_ = re.split(r"(?m)^## ", page)
    return re.findall(r"(?m)^\|[^|]*\| `([^`]*)` \|", table)


@pytest.mark.slow
@pytest.mark.parametrize(("entry", "contest"), list(zip(recommended(), CONTESTS, strict=True)))
def test_the_entry_as_it_is_printed_beats_its_rival(entry, contest):
    name, system = contest
    detectors = [parse_document(entry, "the manual").value, {"name": name, "label": "rival"}]
    ours, rival = experiment(detectors=detectors, baseline="rival", **system).rows
    if system.get("metric") == "gmi":
        assert ours["gmi_low"] > rival["gmi_high"]
    elif system["trials"] < 10:  # too few for an interval over vectors, but of 1,000 bits each
        assert ours["ber"] < rival["ber"] / 2
    else:
        assert ours["excess_high"] < 0


def stall_notes(detector, name="ber-vs-snr", **changes):
    config = QAM | {"n": 8, "snr_db": 26, "trials": 200, "detectors": [detector]} | changes
    return [note for note in experiment(name, **config).notes if "stall" in note]


@pytest.mark.parametrize("name", ["ber-vs-snr", "ber-vs-iter"])
def test_a_stall_is_noted_with_a_cure_that_ends_it(name):
    (note,) = stall_notes({"name": "tempering", "iterations": 20}, name)
    cure = parse_document(re.search(r"{.*}", note)[0], "the note").value
    assert not stall_notes(cure, name)


@pytest.mark.parametrize(
    ("detector", "changes"),
    [
        ("zf", {}),
        ("gibbs", {"snr_db": 5, "n": 2}),  # it errs as ML does
        ({"name": "gibbs", "alpha": 1}, {"constellation": "bpsk"}),  # the paper shows this one
        ({"name": "gibbs", "decision": "marginal"}, {"snr_db": 10}),
        ({"name": "gibbs", "decision": "marginal", "start": "random"}, {}),
    ],
)
def test_other_errors_are_not_called_a_stall(detector, changes):
    assert not stall_notes(detector, **changes)
