import csv
import gc
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import forked
import numpy as np
import pytest
from hypothesis import settings

import mimo_gibbs
from mimo_gibbs.experiments import outputs
from mimo_gibbs.simulation.execution import batch, runner, workers

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
COMMAND = [sys.executable, "-m", "mimo_gibbs"]
Z = 4.5  # standard errors: a correct statistic lies further out 7 times in a million

gc.set_threshold(
    100_000
)  # as the command does: the compiler makes many objects, and little garbage
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # of the commands that we start; the cores are busy

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    """The plug-ins that a test writes there are forgotten with it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    known = set(sys.modules)
    yield
    for name in sys.modules.keys() - known:
        if str(getattr(sys.modules[name], "__file__", "")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def without_pictures(monkeypatch):
    """Drawing takes most of the time of a small run."""
    monkeypatch.setattr(outputs, "render", lambda *_: {})


@pytest.fixture
def in_threads(monkeypatch):
    """A long run would move to processes, where a test's patches do not hold."""
    monkeypatch.setattr(workers, "is_worth_processes", lambda *_: False)
    monkeypatch.setattr(workers, "is_yet_to_be_kept", lambda _: False)


@pytest.fixture
def untimed(monkeypatch, in_threads):
    """To time a small run takes longer than the run."""
    monkeypatch.setattr(batch, "_rehearse", lambda _: None)


@pytest.fixture
def quickly(untimed, without_pictures):
    """For a test that looks only at the rows."""


@pytest.fixture
def simulated(monkeypatch, in_threads):
    """The job and size of each batch that is computed, and not recalled."""
    batches = []

    def spy(work):
        batches.extend((job, work.stop - work.start) for job in work.jobs)
        return batch.run_batch(work)

    monkeypatch.setattr(runner, "run_batch", spy)
    return batches


def cli(*arguments, code=0, **options):
    """Run the real command, and check its exit code and that it shows no traceback.

    Only `options` for the process itself need a new interpreter.
    """
    words = list(map(str, arguments))
    if options:
        done = subprocess.run(
            [*COMMAND, *words], capture_output=True, text=True, timeout=200, **options
        )
    else:
        done = forked.run(words, timeout=200)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def start(*arguments):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def saved_batches(folder):
    return sum(log.read_bytes().count(b'"counts"') for log in Path(folder).glob(".*/*.log"))


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def experiment(name="ber-vs-snr", *, out=None, workers=None, overrides=None, **config):
    with warnings.catch_warnings(action="ignore", category=mimo_gibbs.MimoGibbsWarning):
        config = {"experiment": name, **config}
        return mimo_gibbs.run_experiment(config, out=out, workers=workers, overrides=overrides)


def assert_ber(row, expected, expected_error=0.0):
    assert abs(row["ber"] - expected) <= Z * np.hypot(row["ber_se"], expected_error)
