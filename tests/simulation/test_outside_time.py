"""The time of plug-ins that burn a known amount of CPU time, in their own thread or elsewhere."""

import hashlib
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import experiment

from mimo_gibbs.support import outside_time
from mimo_gibbs.support.outside_time import Reading, alone, surely_spent_since

pytestmark = pytest.mark.usefixtures("in_threads", "without_pictures")

EACH = 1e-3  # seconds for a vector, beside which the rest of a call does not show


def burn(seconds):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        hashlib.sha256(bytes(2**16))  # which lets other threads run


def plain(H, y, levels):
    burn(EACH * len(y))
    return y


def threaded(H, y, levels):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(burn, [EACH * len(y)] * 2))
    return y


def times(workers, *detectors, **keys):
    config = {"n": 2, "snr_db": 0, "trials": 32, "detectors": list(detectors)} | keys
    return experiment(workers=workers, **config).seconds_per_vector


@pytest.mark.parametrize("workers", [1, 3])
def test_a_plugins_own_threads_are_charged_to_it_and_to_no_other(workers):
    measured = times(workers, threaded, plain, snr_db=[0, 1])
    assert sorted(measured) == pytest.approx([EACH, EACH, 2 * EACH, 2 * EACH], rel=0.25)


def test_a_baseline_that_runs_for_another_row_is_still_charged():
    _, baseline = times(1, "zf", {"name": threaded, "label": "T"}, baseline="T")
    assert baseline == pytest.approx(2 * EACH, rel=0.25)


def test_without_the_clocks_of_other_threads_one_worker_still_measures(monkeypatch):
    monkeypatch.setattr(outside_time, "_READS_OTHER_CLOCKS", False)
    assert times(1, threaded) == pytest.approx([2 * EACH], rel=0.25)


def test_there_is_no_time_if_the_outside_never_comes_to_rest(monkeypatch):
    monkeypatch.setattr(outside_time, "_is_at_rest", lambda: False)
    zf, unknown = times(1, "zf", threaded)
    assert zf
    assert unknown is None


def test_the_outside_is_not_at_rest_while_a_thread_of_the_users_is_busy(monkeypatch):
    def sleep(seconds):
        busy = threading.Thread(target=burn, args=[seconds])
        busy.start()
        busy.join()

    with alone() as is_at_rest:
        assert is_at_rest
    monkeypatch.setattr(time, "sleep", sleep)
    monkeypatch.setattr(outside_time, "_MOST_GLANCES", 3)
    with alone() as is_at_rest:
        assert not is_at_rest


def test_a_program_that_has_ended_is_outside():
    start = Reading.now()
    script = "import time\nwhile time.process_time() < 0.05: pass"
    subprocess.run([sys.executable, "-S", "-c", script], check=True)
    assert 0.045e9 < surely_spent_since(start) < 0.1e9
