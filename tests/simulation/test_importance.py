"""Importance sampling, against plain simulation, brute force and closed forms."""

import numpy as np
import pytest
import reference
from conftest import Z, experiment
from scipy import integrate, special, stats

import mimo_gibbs
from mimo_gibbs import InputError
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.model.channels.synthetic import Iid
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution.batch import Work, run_batch
from mimo_gibbs.simulation.measurements.columns import Counted
from mimo_gibbs.simulation.measurements.importance import RareErrors, draw_tilted
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.theory.pairs import Pairs

pytestmark = pytest.mark.usefixtures("quickly")


def rare(**config):
    return experiment(**{"method": "importance", "detectors": ["ml"]} | config)


def standard_error(row, metric):
    return (row[f"{metric}_high"] - row[f"{metric}_low"]) / 3.92


def test_the_union_bound_is_the_sum_over_all_pairs():
    states, pairs = reference.all_states(range(4), 3), Pairs(3, 4, 5, 0.7)
    distances = ((states[:, None] - states) ** 2).sum(axis=2)
    chances = stats.t.sf(np.sqrt(5 * 0.7 * distances), 5) * (distances > 0)
    gray = states ^ states >> 1
    wrong = np.bitwise_count(gray[:, None] ^ gray).sum(axis=2)
    assert pairs.union_bound == pytest.approx(chances.sum() / 64)
    assert pairs.bit_bound == pytest.approx((chances * wrong).sum() / 64 / 6)


@pytest.mark.parametrize(
    "link",
    [
        {"n": 10, "snr_db": 11},
        {"tx": 3, "rx": 2, "snr_db": 12, "channel": "complex"},
        {"n": 3, "snr_db": 24, "constellation": "pam4"},
        {"n": 3, "snr_db": 20, "constellation": "qam16"},
        {"n": 2, "snr_db": 16, "constellation": "qpsk", "channel": "real"},
        {"n": 4, "snr_db": 16, "constellation": "qpsk", "detectors": ["lmmse"]},
        {"n": 8, "snr_db": 14, "detectors": ["gibbs"], "iterations": 40},
    ],
    ids=str,
)
@pytest.mark.slow
def test_it_agrees_with_plain_simulation(link):
    (tilted,), (plain,) = (
        rare(trials=30_000, **link).rows,
        rare(trials=200_000, method="plain", **link).rows,
    )
    assert (tilted["method"], plain["method"]) == ("importance", "plain")
    for metric in ("ber", "ser", "ver"):
        error = np.hypot(standard_error(tilted, metric), standard_error(plain, metric))
        assert abs(tilted[metric] - plain[metric]) < Z * error < 0.3 * plain[metric]


def test_one_stream_follows_the_closed_form_far_beyond_plain_draws():
    """4-PAM on four antennas: the SER is 3/2 Q(d), averaged over a chi-squared gain."""
    (row,) = rare(tx=1, rx=4, constellation="pam4", snr_db=70, trials=20_000).rows
    exact = integrate.quad(
        lambda u: 1.5 * stats.norm.sf(np.sqrt(u)) * stats.chi2.pdf(u / 2e6, 4) / 2e6,
        0,
        400,
        epsabs=0,
    )[0]
    assert exact < 1e-12
    assert abs(row["ser"] - exact) < Z * standard_error(row, "ser")


@pytest.mark.parametrize(("n", "snr_db"), [(10, 26), (50, 16), (50, 20)])
def test_rare_errors_follow_the_sum_over_flips(n, snr_db):
    """w flips win when a Student t variable exceeds √(w SNR). Here two rarely win together."""
    flips = np.arange(1, n + 1)
    chances = special.comb(n, flips) * stats.t.sf(np.sqrt(flips * 10 ** (snr_db / 10)), n)
    (row,) = rare(n=n, snr_db=snr_db, stop={"rel_error": 0.02}).rows
    assert row["ber"] == pytest.approx(chances @ flips / n, rel=0.02 * Z / 1.96)


@pytest.mark.parametrize("name", ["ml", "lmmse"])
@pytest.mark.slow
def test_the_intervals_cover_the_rates_of_plain_simulation(name):
    (truth,) = experiment(n=4, snr_db=10, trials=1e6, detectors=name).rows
    job, covered = Job(Link(4, 4, 10), 1, RareErrors(build_detector(name, {}))), []
    for start in range(0, 40_000, 50):
        (tally,) = run_batch(Work((job,), start, start + 50))
        counted = Counted(tally, job.link, np.inf)
        rates = {m: job.measurement.estimate(m, counted) for m in ("ber", "ver")}
        covered.append([rate.low <= truth[metric] <= rate.high for metric, rate in rates.items()])
    assert np.mean(covered, axis=0).min() >= 0.93


def test_plain_draws_are_used_where_they_are_better_and_runs_resume(simulated):
    config = {"n": 10, "snr_db": [6, 14], "trials": 500, "out": "out"}
    low, high = rare(**config).rows
    assert (low["method"], high["method"]) == ("plain", "importance")
    simulated.clear()
    assert rare(**config).rows == [low, high]
    assert simulated == []


def test_a_samplers_unseen_stalls_are_not_passed_off_as_ml():
    result = rare(n=10, snr_db=30, trials=300, iterations=400, detectors=["ml", "gibbs"])
    ml, gibbs = result.rows
    assert gibbs["ber_high"] > 1e-3 > 1e-9 > ml["ber_high"]
    assert "Quote the upper limit" in result.notes[-1]
    (axes,) = mimo_gibbs.plot(result, curves=["gibbs"]).axes
    marks = [line.get_ydata() for line in axes.lines if line.get_marker() in ("o", "v")]
    assert np.nanmin(np.concatenate(marks)) == gibbs["ber_high"]


@pytest.mark.parametrize(
    "changes", [{"channel": "kronecker"}, {"csi_error_db": -20}, {"user_power_db": [0, 3]}]
)
def test_other_channels_are_refused_with_the_reason(changes):
    with pytest.raises(InputError, match="probability of a pairwise error"):
        rare(n=2, snr_db=20, **changes)


def test_a_search_that_gives_up_is_measured_on_plain_draws():
    config = {"rx": 16, "tx": 48, "snr_db": 30, "trials": 100}
    config["detectors"] = [{"name": "ml", "max_nodes": 100}]
    result = rare(**config)
    (row,), (plain,) = result.rows, rare(method="plain", **config).rows
    assert (row["method"], row["ber"]) == ("plain", plain["ber"])
    assert row["ber_high"] > 1e-3
    assert "from plain draws" in result.notes[0]


def test_min_errors_waits_for_an_inexact_detectors_own_errors():
    """The tilted trials of a sampler give many hits, which say nothing about its stalls."""
    config = {"n": 10, "snr_db": 30, "iterations": 400, "detectors": ["ml", "gibbs"]}
    ml, gibbs = rare(stop={"min_errors": 20, "max_trials": 300}, **config).rows
    assert gibbs["vector_errors"] > 20
    assert (ml["stopped_by"], gibbs["stopped_by"]) == ("min_errors", "max_trials")


def test_on_a_real_channel_a_rival_differs_on_one_axis_of_qam_and_each_has_its_turn():
    link = Link(3, 3, 2, "qpsk", Iid(field="real"))
    sample, rival = draw_tilted(Trials(link, 1, 0, 2000))
    differs = (sample.sent != rival).reshape(-1, 2, 3).any(axis=2)
    assert (differs.sum(axis=1) == 1).all()
    assert differs[:, 0].mean() == pytest.approx(0.5, abs=Z * 0.5 / np.sqrt(2000))
