"""What worker processes gain and cost: `processes.py [plugin|dask|first_process]...`."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from scaling import CONFIGS, finish, start
from timing import chosen, print_table, seconds

from mimo_gibbs import run_experiment

LOOP = """
import numpy as np

def detector(H, y, levels):
    found = np.sign(np.einsum("bij,bi->bj", H, y))
    for channel, received, s in zip(H, y, found):
        for j in list(range(len(s))) * 3:
            others = received - channel @ s + channel[:, j] * s[j]
            s[j] = 1.0 if others @ channel[:, j] > 0 else -1.0
    return found
"""
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def cluster(folder: Path, workers: int) -> Iterator[tuple[str, psutil.Process]]:
    """The scheduler's address, and the process above the workers. Each has Dask's nanny."""
    file = folder / "scheduler.json"
    roles = ["scheduler", "--port", "0"], ["worker", "--nworkers", str(workers), "--nthreads", "1"]
    with ExitStack() as started:
        for words in roles:
            command = [sys.executable, "-m", "dask", *words, "--scheduler-file", file, *LOOPBACK]
            process = started.enter_context(psutil.Popen(command, stderr=subprocess.DEVNULL))
            started.callback(process.terminate)
        while not (file.exists() and file.read_text().endswith("}")):
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"], process


def plugin(folder: Path) -> None:
    """Whole commands, figures and all. Two one-worker runs at once show what the machine allows."""
    (folder / "loop.py").write_text(LOOP)
    config = folder / "loop.yaml"
    config.write_text("n: 10\nsnr_db: 6:2:12\ntrials: 5e4\ndetectors: [lmmse, 'loop:detector']")

    def run(*options: object, copies: int = 1) -> None:
        command = ["ber-vs-snr", config, "--fresh", *options, "--out"]
        finish(*[start(*command, folder / str(copy)) for copy in range(copies)])

    run("--trials", 16)  # compiles
    one = seconds(partial(run, "--workers", 1), 1, 0)
    two = seconds(partial(run, "--workers", 2), 1, 0)
    pair = seconds(partial(run, "--workers", 1, copies=2), 1, 0)
    with cluster(folder, 2) as (address, _):
        run("--scheduler", address, "--trials", 200)  # the workers load their kernels
        dask = seconds(partial(run, "--scheduler", address), 1, 0)
    print_table(
        [
            "a Python loop on 1 worker",
            "gain from 2",
            "from 2 Dask processes",
            "the machine's limit",
        ],
        [[f"{one:.1f} s", f"{one / two:.2f}x", f"{one / dask:.2f}x", f"{2 * one / pair:.2f}x"]],
    )


def dask(folder: Path) -> None:
    """The CPU time of the same run on a Dask worker and in one local thread, both warmed up."""
    config = {"experiment": "ber-vs-snr", "snr_db": [8, 12], "detectors": ["zf", "lmmse"]}
    systems = {
        "10x10 BPSK": {"n": 10, "trials": 4e5},
        "64x16 16-QAM": {"rx": 64, "tx": 16, "constellation": "qam16", "trials": 4e4},
    }
    lines = []
    with cluster(folder, 1) as (address, above):

        def times(keys: dict[str, object]) -> tuple[float, float]:
            started = time.process_time()
            run_experiment(config | keys, workers=1)
            local = time.process_time() - started
            before = sum(sum(each.cpu_times()[:2]) for each in above.children())
            run_experiment(config | keys, scheduler=address)
            return local, sum(sum(each.cpu_times()[:2]) for each in above.children()) - before

        for name, keys in systems.items():
            times(keys | {"trials": 2000})
            local, remote = np.sum([times(keys) for _ in range(3)], axis=0)
            lines.append([name, f"{local:.1f} s", f"{remote:.1f} s", f"{remote / local:.2f}x"])
    print_table(["ZF and LMMSE", "CPU time here", "on a Dask worker", "ratio"], lines)


def first_process(folder: Path) -> None:
    """From 30 s to 50 s into a run without end, of cheap detectors on a channel file of 256 MB."""
    np.save(folder / "H.npy", np.random.default_rng(1).standard_normal((320_000, 10, 10)))
    options = ["--set", f"channel={folder / 'H.npy'}", "--trials", "1e11", "--workers", 2]
    with start("ber-vs-snr", CONFIGS / "fig5.yaml", *options, "--out", folder) as command:
        first = psutil.Process(command.pid)

        def reading(after: float) -> tuple[float, float, int, float]:
            time.sleep(after)
            workers = sorted(first.children(), key=lambda each: each.cpu_times().user)[-2:]
            lines = sum(log.read_bytes().count(b'"counts":{') for log in folder.glob(".*/*.log"))
            own_memory = max(each.memory_info().rss - each.memory_info().shared for each in workers)
            busy = sum(sum(each.cpu_times()[:2]) for each in workers)
            return sum(first.cpu_times()[:2]), busy, lines, own_memory / 1e6

        early, late = reading(30), reading(20)
        command.kill()
    own, busy, lines, _ = np.subtract(late, early)
    print_table(
        ["first process / workers", "for each saved batch", "cores fed", "a worker's own memory"],
        [
            [
                f"{own / busy:.2%}",
                f"{own / lines * 1e3:.1f} ms",
                f"{busy / own:.0f}",
                f"{early[3]:.0f} MB, then {late[3]:.0f} MB",
            ]
        ],
    )


if __name__ == "__main__":
    for section in chosen(plugin, dask, first_process):
        with tempfile.TemporaryDirectory() as temporary:
            section(Path(temporary))
