"""Results that depend neither on the workers nor on earlier runs."""

from pathlib import Path

import pytest
from conftest import experiment, write

import mimo_gibbs
from mimo_gibbs.detectors.plugins.source import source_fingerprint
from mimo_gibbs.detectors.search.ml import MaximumLikelihood
from mimo_gibbs.model import shared
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution import batch
from mimo_gibbs.simulation.measurements import timing
from mimo_gibbs.simulation.statistics.tally import Tally

pytestmark = pytest.mark.usefixtures("in_threads", "without_pictures")

SMALL = {"n": 6, "snr_db": 8, "trials": 1000, "detectors": ["zf", "gibbs"], "out": "out"}


@pytest.fixture
def computed(simulated):
    """How many vectors a run with these changes to `SMALL` simulates."""

    def run(**changes):
        simulated.clear()
        rows = experiment(**SMALL | changes).rows
        count = sum(size for _, size in simulated)
        assert rows == experiment(**SMALL | changes | {"out": None}).rows
        return count

    return run


def test_other_detectors_and_points_do_not_change_a_row():
    stop = {"min_errors": 100}
    alone = experiment(n=8, snr_db=9, stop=stop, detectors=["gibbs"]).rows[0]
    assert alone in experiment(n=8, snr_db=[12, 9, 3], stop=stop, detectors=["ml", "gibbs"]).rows
    assert alone not in experiment(n=8, snr_db=9, stop=stop, detectors=["gibbs"], seed=2).rows


@pytest.mark.slow
def test_only_what_is_new_is_computed(computed):
    assert computed() == 2000
    assert computed() == 0
    assert computed(trials=1500) == 1000
    assert computed(snr_db=[4, 8]) == 2000
    assert computed(detectors=[{"name": "zf", "label": "renamed"}, "ml"]) == 1000
    assert computed(trials=700) < 400  # part of one batch for each detector


@pytest.mark.parametrize(
    "change",
    [{"seed": 2}, {"channel": "kronecker"}, {"constellation": "pam4"}, {"n": 5}, {"snr_db": 8.001}],
    ids=str,
)
@pytest.mark.slow
def test_counts_of_other_settings_are_not_reused(computed, change):
    computed()
    assert computed(**change) == 2000
    assert computed(iterations=7) == 1000


def test_a_fingerprint_follows_imports_and_ignores_comments(tmp_path):
    write("top.py", "from inner import x")
    prints = []
    for source in ("x = 1", '"""Doc."""\nx = 1', '"""Other."""\nx = 1  # one', '"""Doc."""\nx = 2'):
        write("inner.py", source)
        prints.append(source_fingerprint("top", tmp_path))
    assert prints[0] == prints[1] == prints[2] != prints[3]


def test_fresh_starts_over(computed):
    computed()
    before = {log: log.read_bytes() for log in Path("out").glob(".*/*.log")}
    config = {"experiment": "ber-vs-snr", **SMALL}
    mimo_gibbs.run_experiment(config, out=config.pop("out"), fresh=True)
    for log, old in before.items():  # the timings differ, the number of batches does not
        assert log.read_bytes() != old
        assert log.read_bytes().count(b"\n") == old.count(b"\n")


def test_a_point_draws_its_vectors_and_runs_its_baseline_once(monkeypatch):
    drawn, searched = [], []
    draw, search = Link.draw, MaximumLikelihood.detect

    def counting_draw(link, seed, start, stop):
        drawn.append(stop - start)
        return draw(link, seed, start, stop)

    def counting_search(detector, problems):
        searched.append(len(problems))
        return search(detector, problems)

    monkeypatch.setattr(Link, "draw", counting_draw)
    monkeypatch.setattr(MaximumLikelihood, "detect", counting_search)
    monkeypatch.setattr(batch, "_rehearse", lambda untimed: None)
    experiment(n=4, snr_db=8, trials=1000, detectors=["zf", "ep", "ml", "gibbs"], baseline="ml")
    assert sum(drawn) == sum(searched) == 1000


def test_a_shared_piece_is_formed_once_and_charged_to_each_user(monkeypatch):
    clock = [0]
    monkeypatch.setattr(shared, "running_time_ns", lambda: clock[0])
    pieces = shared.Shared()

    def spend(time, *needs):
        for name, form in needs:
            pieces.get(name, form)
        clock[0] += time

    gram = "gram", lambda: spend(100)
    factor = "factor", lambda: spend(20, gram)
    times = [
        pieces.timed(work)[1] for work in (lambda: spend(1, gram, factor), lambda: spend(2, factor))
    ]
    assert (times, clock) == ([121, 122], [123])


def test_only_long_calls_count_towards_the_time_of_a_vector():
    tally, link = Tally(), Link(4, 4, 10)
    timing.add_call(tally, 16, 200_000)
    timing.add_call(tally, 4096, 4_096_000)
    assert timing.seconds_per_vector(tally, link) == pytest.approx(1e-6)
    assert all(experiment(n=2, snr_db=5, trials=1).seconds_per_vector)
