"""How time and memory scale: `scaling.py [memory|workers|size|subcarriers|startup|cluster]...`."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import chosen, print_table, race, seconds

import mimo_gibbs
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution.stopping import batches

CONFIGS = Path(__file__).parent.parent / "configs"


def start(*arguments: object) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-m", "mimo_gibbs", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def finish(*processes: "subprocess.Popen[bytes]", code: int = 0) -> None:
    if any(process.wait() != code for process in processes):
        sys.exit(f"failed: {processes[0].args!r}")


def workers(folder: Path) -> None:
    """Whole commands. Two separate one-worker runs at once show what the machine allows."""
    command = ["ber-vs-iter", CONFIGS / "fig6.yaml", "--fresh"]

    def run(count: int, copies: int) -> None:
        options = ["--workers", count, "--out"]
        finish(*[start(*command, *options, folder / str(copy)) for copy in range(copies)])

    finish(start(*command, "--trials", 16, "--out", folder))  # compiles
    kinds = [partial(run, 1, 1), partial(run, 2, 1), partial(run, 1, 2)]
    one, two, pair = np.min([[seconds(kind, 1, 0) for kind in kinds] for _ in range(2)], axis=0)
    print_table(
        ["Figure 6 on 1 worker", "on 2 workers", "ratio", "the machine's limit"],
        [[f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}x", f"{2 * one / pair:.2f}x"]],
    )


def size(_: Path) -> None:
    """The time of an iteration is a difference between two chain lengths, so without HᵀH."""
    rng, sizes, times = np.random.default_rng(1), [150, 250, 500, 1000, 2000], []
    for n in sizes:
        H = rng.standard_normal((4, n, n)) * np.sqrt(10 / n)
        y = H @ rng.choice([-1.0, 1.0], n) + rng.standard_normal((4, n))
        detect = partial(mimo_gibbs.detect, H, y, alpha=2, workers=1)
        short, long = (seconds(partial(detect, iterations=k), 3, 1) for k in (100, 10_100))
        times.append((long - short) / 10_000 / len(H))
    slope = np.polyfit(np.log(sizes), np.log(times), 1)[0]
    print_table(
        ["N", *map(str, sizes), "growth"],
        [
            [
                "µs an iteration, at 10 dB and α = 2",
                *(f"{t * 1e6:.3g}" for t in times),
                f"N^{slope:.2f}",
            ]
        ],
    )


def subcarriers(_: Path) -> None:
    """A coded run on the cheapest detector, where the channel's share of the time is largest."""
    tdl = {"name": "tdl", "profile": "A", "delay_spread_ns": 100}
    correlated = tdl | {"rx_correlation": 0.5, "tx_correlation": 0.5}
    rows = []
    for rx, tx, frames in ((2, 2, 1000), (16, 4, 200), (16, 16, 50)):
        config = {"experiment": "ber-vs-snr", "rx": rx, "tx": tx, "constellation": "qpsk"}
        config |= {
            "code": {"k": 256, "n": 512},
            "snr_db": 30,
            "trials": frames,
            "detectors": "lmmse",
        }
        run = partial(mimo_gibbs.run_experiment, config, workers=1)
        flat, *others = race(
            *(partial(run, overrides={"channel": c}) for c in ("iid", tdl, correlated)), patience=2
        )
        rows.append([f"{rx}x{tx}", *(f"{each / flat:.2f}" for each in others)])
    print_table(["time over that of fast i.i.d. fading", "`tdl`", "with correlation"], rows)


def startup(folder: Path) -> None:
    (bad := folder / "bad.yaml").write_text("n: 10\nsnr_db: 7,5\n")
    commands = {"`--help`": (["--help"], 0), "a config error": (["alpha", bad], 2)}

    def run(arguments: list[Any], code: int) -> None:
        finish(start(*arguments), code=code)

    times = [f"{seconds(partial(run, *command), 3, 1):.2f} s" for command in commands.values()]
    print_table(list(commands), [times])


def memory(folder: Path) -> None:
    """Runs first: a child's peak is never reported below its parent's size."""

    def peak(*options: object) -> str:
        process = start("ber-vs-iter", CONFIGS / "fig3.yaml", *options, "--out", folder)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"failed: {process.args!r}")
        return f"{usage.ru_maxrss * 1024 / 1e6:.0f} MB"

    with (folder / "H.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 8, 4)}
        np.lib.format.write_array_header_1_0(file, header)
        for piece in range(100):
            np.random.default_rng(piece).standard_normal((10**4, 8, 4)).tofile(file)
    own = ["--set", "rx=8", "--set", "tx=4", "--set", f"channel={file.name}"]
    peak("--trials", 16)  # compiles
    print_table(
        ["Figure 3, 1e5 vectors", "1e6 vectors", "1e5 vectors, from a channel file of 256 MB"],
        [[peak("--trials", "1e5"), peak("--trials", "1e6"), peak("--trials", "1e5", *own)]],
    )


def cluster(_: Path) -> None:
    """CPU time of the client and of the scheduler for each batch."""
    from distributed import LocalCluster

    local = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    config = {"experiment": "ber-vs-snr", "n": 50, "snr_db": "10:0.1:12", "iterations": 500}
    config |= {"trials": 2000, "detectors": ["gibbs"]}
    with LocalCluster(host="127.0.0.1", n_workers=2, threads_per_worker=1, **local) as dask:
        run = partial(mimo_gibbs.run_experiment, config, scheduler=dask.scheduler_address)
        run(overrides={"trials": 100})  # compiles
        tasks, cpu = -dask.scheduler.n_tasks, -time.process_time()  # the scheduler is in here too
        each = run().seconds_per_vector[0]
        tasks, cpu = tasks + dask.scheduler.n_tasks, cpu + time.process_time()
    full_batch = max(stop - start for start, stop in batches(Link(50, 50, 10), 10**7)) * each
    print_table(
        ["client and scheduler, a task", "a full batch of 50x50 Gibbs", "threads fed"],
        [[f"{cpu / tasks * 1e3:.1f} ms", f"{full_batch:.1f} s", f"{full_batch * tasks / cpu:.0f}"]],
    )


if __name__ == "__main__":
    for section in chosen(memory, workers, size, subcarriers, startup, cluster):
        with tempfile.TemporaryDirectory() as temporary:
            section(Path(temporary))
