"""When a run that has not finished writes what it has."""

from types import SimpleNamespace

import pytest
from made_up import result_of, row

from mimo_gibbs import load_result
from mimo_gibbs.experiments import partial
from mimo_gibbs.report.result import PARTIAL_NOTE

SCHEDULER = SimpleNamespace(replay=lambda: None)


def times_of_measuring(monkeypatch, folder, rows, seconds_each):
    """In a run of 30 s that reports progress twice a second."""
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(partial, "time", SimpleNamespace(monotonic=lambda: clock.now))
    times = []

    def measure(_):
        times.append(clock.now - 100)
        clock.now += seconds_each
        return result_of(*rows)

    outputs = partial.PartialOutputs(folder, "run", measure)
    for step in range(60):
        clock.now = 100 + step / 2
        outputs.update(SCHEDULER)
    return times


@pytest.mark.parametrize(
    ("seconds_each", "expected"), [(0, [2.5, 8, 13.5, 19, 24.5]), (0.125, [2.5, 15.5, 28.5])]
)
def test_it_writes_every_few_seconds_and_for_at_most_a_hundredth_of_the_time(
    monkeypatch, tmp_path, seconds_each, expected
):
    assert times_of_measuring(monkeypatch, tmp_path, [row()], seconds_each) == expected
    assert [path.name for path in tmp_path.iterdir()] == ["run.partial.json"]
    assert load_result(tmp_path / "run.partial.json").notes == [PARTIAL_NOTE]


def test_without_rows_it_writes_nothing_and_soon_tries_again(monkeypatch, tmp_path):
    assert times_of_measuring(monkeypatch, tmp_path, [], 0)[:3] == [2.5, 4, 5.5]
    assert list(tmp_path.iterdir()) == []


def test_a_run_that_has_not_begun_leaves_nothing(tmp_path):
    assert partial.PartialOutputs(tmp_path, "run", lambda _: result_of(row())).finish() is None
