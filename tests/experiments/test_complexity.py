"""Table I: the cost of matching ML."""

from pathlib import Path

from conftest import experiment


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
