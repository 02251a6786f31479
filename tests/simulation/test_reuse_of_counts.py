"""Which saved counts a run can use, and what it says about the others."""

from dataclasses import dataclass
from pathlib import Path

import pytest
from conftest import experiment

from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.measurements.job import Job, Measurement
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.simulation.store.folder import Store

pytestmark = pytest.mark.usefixtures("quickly")


@dataclass
class Weighing(Measurement):
    name = "weighing"

    scales: int = 1
    wanted: tuple[str, ...] = ()

    def identity(self):
        return {}

    def count(self, trials, tally):
        raise NotImplementedError

    def basis(self, link):
        return {"the scales": self.scales}

    def needs(self, link):
        return {name: f"the {name}" for name in self.wanted}


def opened(**keys):
    store = Store(Path())
    return store, store.ledger(Job(Link(2, 2, 0), 1, Weighing(**keys)))


def save(ledger, start, stop, *names):
    tally = Tally()
    for name in ("trials", *names):
        tally.add(name, stop - start)
    ledger.save(start, stop, tally)


def test_outdated_counts_are_told_once_and_each_trial_is_counted_once():
    _, ledger = opened()
    for span in (0, 16), (0, 10), (12, 20), (32, 40):
        save(ledger, *span)
    store, ledger = opened(scales=2)
    (notice,) = store.notices()
    assert "of 28 trials of weighing are not used, as the scales changed" in notice
    assert not list(store.notices())
    assert ledger.recall(0, 16).trials == 0


def test_an_outdated_log_without_trials_is_not_worth_a_notice():
    opened()[1].append()
    assert not list(opened(scales=2)[0].notices())


def test_only_batches_that_lack_a_needed_count_and_were_not_redone_go_unused():
    _, ledger = opened()
    save(ledger, 0, 16)
    save(ledger, 0, 16, "mass")
    save(ledger, 16, 21)
    store, ledger = opened(wanted=("mass",))
    assert ledger.recall(0, 21).trials == 16
    assert "of 5 trials of weighing are not used, as they lack the mass" in next(store.notices())
    assert opened()[1].recall(0, 21).trials == 21


def test_a_difference_is_counted_once_for_each_baseline(simulated):
    def computed(**keys):
        simulated.clear()
        detectors = ["zf", "lmmse", "ml"]
        experiment(n=2, snr_db=5, trials=16, detectors=detectors, out=".", **keys)
        return sorted(job.measurement.detector.name for job, _ in simulated)

    assert computed() == ["lmmse", "ml", "zf"]
    assert computed(baseline="zf") == ["lmmse", "ml"]
    assert computed(baseline="zf") == []
    assert computed(baseline="ml") == ["lmmse", "zf"]
    assert computed() == []


def test_a_baseline_is_probed_no_more_often_for_having_more_rivals():
    def probes(rivals, out):
        sizes = []

        def mine(H, y, levels):
            sizes.append(len(y))
            return y

        config = {"n": 2, "snr_db": [0, 20], "trials": 5, "baseline": "mine"}
        experiment(detectors=[{"name": mine, "label": "mine"}, *rivals], out=out, **config)
        return sizes.count(16)

    assert probes(["zf", "lmmse", "ml"], "many") == probes([], "none") > 0
