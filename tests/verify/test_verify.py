"""The regression must pass on this code, and fail on code that is subtly wrong."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, cli, write

from mimo_gibbs import InputError
from mimo_gibbs.detectors.history import History
from mimo_gibbs.detectors.sampling import sweeping
from mimo_gibbs.detectors.sampling.gibbs import Gibbs
from mimo_gibbs.model.link import Link
from mimo_gibbs.verify import evidence
from mimo_gibbs.verify.checks import Regression
from mimo_gibbs.verify.law import same_law

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quickly")]


def failures():
    return (verdict.claim for verdict in Regression(seed=5).verdicts() if not verdict.holds)


def test_the_checks_that_faults_must_fail_pass_on_this_code():
    """`make test-wheel` runs the others too."""
    early, regression = {}, Regression(seed=5)
    for verdict in regression.verdicts():
        early[verdict.claim] = verdict.holds
        if verdict.claim == "agreement with fig3.csv":
            break
    assert all(early.values())
    assert all(verdict.holds for verdict in regression._calibration())


def test_it_stays_within_its_budget_of_intervals(monkeypatch):
    intervals, real, rows = [], evidence.Bursts, Regression._rows
    monkeypatch.setattr(evidence, "Bursts", lambda *a, **k: intervals.append(1) or real(*a, **k))
    monkeypatch.setattr(Regression, "_rows", lambda *a, **keys: rows(*a, **keys | {"trials": 16}))
    monkeypatch.setattr(Regression, "_calibration", lambda _: ())
    list(Regression(seed=5).verdicts())
    assert 10_000 < len(intervals) < evidence.MOST_INTERVALS - 100  # the rest are of other kinds


def change_alpha(monkeypatch, change):
    schedule = Gibbs.schedule

    def changed(self, problems):
        usual = schedule(self, problems)
        return usual._replace(alphas=change(usual.alphas))

    monkeypatch.setattr(Gibbs, "schedule", changed)


def test_alpha_in_place_of_its_square_fails(monkeypatch):
    change_alpha(monkeypatch, np.sqrt)
    assert "agreement with fig3.csv" in failures()


def test_the_last_state_in_place_of_the_best_fails(monkeypatch):
    run_plan = sweeping.run_plan

    def last_state(problems, plan, wants_history):
        """Right until the final iteration, which is the least that this fault could show."""
        visits = run_plan(problems, plan, True)
        final = (range(len(problems)), [plan.sweeps] * len(problems), visits.last)
        history = History(*map(np.concatenate, zip(visits.history, final, strict=True)))
        return visits._replace(best=visits.last, history=history)

    monkeypatch.setattr(sweeping, "run_plan", last_state)
    assert "N = 10, 10 dB: Gibbs reaches ML by k = 200" in failures()


@pytest.mark.parametrize("error_db", [-0.1, 0.1])
def test_a_tenth_of_a_decibel_fails(monkeypatch, error_db):
    wrong = property(lambda link: 10 ** ((link.snr_db + error_db) / 10))
    monkeypatch.setattr(Link, "snr", wrong)
    assert not any(verdict.holds for verdict in Regression(seed=5)._calibration())


@pytest.mark.parametrize("error_db", [-0.1, 0.1])
def test_a_tenth_of_a_decibel_in_the_draws_alone_fails(monkeypatch, error_db):
    gains = Link._gains.fget
    monkeypatch.setattr(Link, "_gains", property(lambda link: gains(link) * 10 ** (error_db / 20)))
    assert not any(v.holds for v in Regression(seed=5)._calibration() if "plain draws" in v.claim)


def test_a_changed_published_number_fails():
    shutil.copytree(ROOT / "figures", "changed")
    table = Path("changed/fig1.csv")
    table.write_text(table.read_text().replace("2.74459", "2.74469"))
    verdicts = Regression(0, Path("changed")).verdicts()
    assert next(v for v in verdicts if not v.holds).measured == "320 do; not n 10, snr_db 10.0"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(",", ";", "line 1: no column 'n'"), ("2.74459", "#N/A", "unusable at n 10, snr_db 10")],
)
def test_a_file_that_a_spreadsheet_has_changed_is_bad_input(old, new, message):
    write("fig1.csv", (ROOT / "figures" / "fig1.csv").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        list(Regression(0, Path()).verdicts())


def test_missing_numbers_are_bad_input():
    assert "fig1.csv: cannot be read" in cli("verify", "--reference", ".", code=2).stderr


@pytest.mark.parametrize("link", [Link(10, 10, 10), Link(3, 3, 14, "qam16")], ids=["BPSK", "QAM"])
def test_a_compiled_sampler_that_is_a_tenth_too_hot_has_another_law(link, monkeypatch):
    assert same_law(link, 0).holds
    change_alpha(monkeypatch, lambda alphas: 1.1 * alphas)
    assert not same_law(link, 0).holds
