"""Runs that are killed, interrupted or out of space."""

import re
import resource
import signal
import time
from pathlib import Path

import pytest
from conftest import cli, experiment, read_csv, saved_batches, start, wait_for, write

import mimo_gibbs
from mimo_gibbs import load_result
from mimo_gibbs.experiments.partial import PartialOutputs
from mimo_gibbs.experiments.registry import EXPERIMENTS

pytestmark = [pytest.mark.slow, pytest.mark.processes, pytest.mark.usefixtures("in_threads")]

CONFIG = """
n: 12
snr_db: 10
iterations: 60
stop: {min_errors: 1500, max_trials: 2e4}
detectors: [zf, ml, {name: gibbs, alpha: [optimal, 1]}]
"""


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uninterrupted")
    cli("ber-vs-iter", write(folder / "x.yaml", CONFIG), "--out", folder, "--workers", 1)
    return (folder / "x.csv").read_bytes()


@pytest.fixture
def command():
    return ["ber-vs-iter", write("x.yaml", CONFIG), "--out", "out"]


def written():
    return Path("out/x.csv").read_bytes()


def test_workers_do_not_change_a_byte(command, uninterrupted):
    cli(*command, "--workers", 7)
    assert written() == uninterrupted


def test_a_run_killed_twice_with_torn_and_damaged_records_ends_the_same(command, uninterrupted):
    for batches in (20, 60):
        with start(*command) as process:
            wait_for(lambda batches=batches: saved_batches("out") >= batches)
            process.kill()
        assert not Path("out/x.csv").exists()
        for log in Path("out").glob(".*/*.log"):
            log.write_bytes(
                log.read_bytes()[:-30].replace(b'"trials":[[0],[16]]', b'"trials":[[0],[17]]', 1)
            )
    cli(*command)
    assert written() == uninterrupted


@pytest.mark.parametrize("limit", [3000, 60_000], ids=["in the store", "in the outputs"])
def test_a_full_disk_loses_nothing(command, uninterrupted, limit):
    if limit > 3000:
        cli(*command)
    else:
        cli(*command, "--trials", 20)
    before = {path: path.read_bytes() for path in Path("out").glob("x.*")}
    failed = cli(
        *command,
        code=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert "cannot" in failed.stderr
    assert {path: path.read_bytes() for path in before} == before
    cli(*command)
    assert written() == uninterrupted


def test_ctrl_c_ends_a_search_that_would_never_finish():
    endless = "detectors: [{name: sphere, max_nodes: 1e15}]\nn: 100\nsnr_db: [0, 90]\ntrials: 16"
    cli("ber-vs-snr", write("x.yaml", endless), "--set", "n=2", "--out", "warm")  # compiles
    with start("ber-vs-snr", "x.yaml", "--out", "out", "--workers", 2) as process:
        try:
            wait_for(lambda: saved_batches("out"))
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
            assert "run the same command again" in process.stderr.read()
        finally:
            process.kill()


def test_two_runs_share_a_folder(command, uninterrupted):
    with start(*command) as first, start(*command, "--fresh") as second:
        assert (first.wait(), second.wait()) == (0, 0)
    assert written() == uninterrupted
    cli(*command)
    assert written() == uninterrupted


def test_a_long_run_shows_its_work_can_be_plotted_and_leaves_partial_outputs():
    command = [
        "ber-vs-snr",
        write(
            "x.yaml",
            "n: 10\nsnr_db: [6, 30]\ndetectors: [ml]\nstop: {min_errors: 99, max_trials: 1e12}",
        ),
        "--out",
        "out",
    ]
    cli(*command, "--trials", 16)
    complete = {path: path.read_bytes() for path in Path("out").glob("x.*")}
    with start(*command) as process:
        try:
            shown = [process.stderr.readline() for _ in range(2)]
            wait_for(Path("out/x.partial.json").exists)
            cli("plot", "out/x.partial.json", "--out", "meanwhile.png")
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
            assert "out/x.partial.*" in process.stderr.read()
        finally:
            process.kill()
    assert re.search(r"0% of the work .* about .* left; 1 of 2 points", shown[0])
    assert re.search(r"30 dB, ML: 0 errors in [\d,]+ trials", shown[1])
    assert [row["stopped_by"] for row in read_csv("out/x.partial.csv")] == [
        "min_errors",
        "unfinished",
    ]
    assert "PARTIAL" in mimo_gibbs.plot("out/x.partial.json").get_suptitle()
    assert {path: path.read_bytes() for path in complete} == complete
    cli(*command, "--trials", 16)
    assert not list(Path("out").glob("*partial*"))


@pytest.mark.parametrize("name", sorted(EXPERIMENTS.keys() - {"alpha"}))
def test_any_experiment_can_be_interrupted_at_any_stage(name, monkeypatch):
    def interrupt(self, scheduler):
        update(self, scheduler)
        if sum(p.tally.trials > 0 for stage in scheduler.stages for p in stage) > 3:
            raise KeyboardInterrupt

    varied = {"vary": {"seed": [1, 2, 3]}} if name in ("sweep", "convergence") else {}
    update = PartialOutputs.update
    monkeypatch.setattr(PartialOutputs, "update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        experiment(name, n=4, snr_db=[8, 12], trials=16, out="out", workers=1, **varied)
    assert "PARTIAL" in load_result(f"out/{name}.partial.json").notes[0]
    assert not Path(f"out/{name}.csv").exists()


def test_a_users_sampler_that_is_killed_ends_the_same():
    source = """
import os

def guess(H, y, levels, random):
    if 16 < len(y) < 128 and os.path.exists("fatal"):  # a later batch, and not a rehearsal
        os.kill(os.getpid(), 9)
    while True:
        yield random.normal(2, 3)
"""
    write("mine.py", source)
    config = write("x.yaml", "n: 3\nsnr_db: 9\ntrials: 300\ndetectors: ['mine:guess']")
    fatal = write("fatal", "")
    cli("ber-vs-iter", config, "--out", "out", "--workers", 1, code=-9)
    assert saved_batches("out")
    fatal.unlink()
    resumed = mimo_gibbs.run_experiment(config, overrides={"experiment": "ber-vs-iter"}, out="out")
    assert resumed.rows == mimo_gibbs.run_experiment(resumed.config).rows
