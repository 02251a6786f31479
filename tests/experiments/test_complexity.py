"""Table I: the cost of matching ML."""

from pathlib import Path

import pytest
from conftest import experiment

from mimo_gibbs import plot

pytestmark = pytest.mark.usefixtures("quickly")


def test_complexity_costs_gibbs_at_the_first_iteration_comparable_with_ml():
    config = {"n": 10, "snr_db": 10, "trials": 5000, "iterations": 200}
    ml, *curve = experiment("ber-vs-iter", detectors=["ml", "gibbs"], **config).rows
    k = next(row["iteration"] for row in curve if row["ber"] <= 1.05 * ml["ber"] + 1e-5)
    gibbs = experiment("complexity", **config).rows[0]
    assert (gibbs["iterations"], gibbs["macs"], gibbs["paper_macs"]) == (k, 200 * k, 10.9e3)
    short = experiment("complexity", **config | {"iterations": 3})
    assert short.rows[0]["macs_is_bound"]
    assert "lower bound" in short.notes[0]


def test_a_sampler_that_passes_only_by_the_slack_is_marked():
    config = {"n": 10, "snr_db": 12, "trials": 3000, "detectors": "gibbs", "out": "."}
    assert not experiment("complexity", **config).rows[0]["needs_slack"]
    assert experiment("complexity", ber_slack=0.01, **config).rows[0]["needs_slack"]
    assert "only the slack lets this pass" in Path("complexity.md").read_text("utf-8")


def test_the_table_gives_a_search_its_interval_and_the_figure_keeps_equal_costs_apart():
    detectors = [{"name": "sphere", "label": label} for label in "AB"]
    result = experiment("complexity", n=8, snr_db=[4, 8], trials=30, detectors=detectors, out=".")
    row = result.rows[0]
    spread = row["macs_high"] / row["macs"] - 1
    assert spread > 0.01
    assert f"± {spread:.0%}" in Path("complexity.md").read_text("utf-8")
    first, second = (line.get_xdata() for line in plot(result).axes[0].lines[:2])
    assert 0 < min(second - first) <= max(second - first) < 0.5
    assert (first + second) / 2 == pytest.approx([4, 8])


def test_a_detector_that_misses_mls_ber_is_marked():
    config = {"n": 4, "constellation": "qam16", "snr_db": 16, "trials": 300}
    capped = {"name": "zf", "max_trials": 100}
    result = experiment("complexity", detectors=["ml", "mf", "beam", capped], **config)
    ml, mf, _, zf = result.rows
    assert [row["macs_is_bound"] for row in result.rows] == [0, 1, 0, 1]
    assert mf["ml_ber"] == ml["ber"]
    assert zf["ml_ber"] == experiment(detectors="ml", **config | {"trials": 100}).rows[0]["ber"]
    assert [note.split()[0] for note in result.notes if "does not buy" in note] == ["MF", "ZF"]
    lenient = experiment("complexity", detectors="mf", ber_ratio=1000, **config)
    assert lenient.rows[0]["macs_is_bound"] == 0


def test_n_counts_the_streams_of_a_tall_system():
    (row,) = experiment("complexity", rx=5, tx=2, snr_db=5, trials=4, detectors="ml").rows
    assert (row["n"], row["rx"], row["paper_macs"]) == (2, 5, None)
