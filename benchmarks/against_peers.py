"""Our speed beside each peer's, on the same problems: `against_peers.py PEERS_PYTHON [WORD]`."""

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import duration, print_table, seconds

import mimo_gibbs

LONG_CHAIN_UPDATES = 4_000_000
LONG_CHAINS = 4
AXIS_BITS = {"qpsk": 1, "qam16": 2}
PEERS = {"dwave": "D-Wave", "itpp": "IT++", "sionna": "Sionna", "commpy": "CommPy"}
EXACT = ("ml", "exhaustive")


@dataclass(frozen=True)
class Contest:
    detector: str
    peer: str
    n: int
    snr_db: float
    vectors: int
    constellation: str = "bpsk"
    options: dict[str, Any] = field(default_factory=dict)
    is_soft: bool = False

    def title(self) -> str:
        extras = "".join(f", {key} = {value}" for key, value in self.options.items())
        extras += ", max-log LLRs" * self.is_soft
        return f"`{self.detector}`, {self.constellation}, N = {self.n}, {self.snr_db} dB{extras}"


CONTESTS = [
    Contest("gibbs", "dwave", 10, 10, 40_000, options={"iterations": 100}),
    Contest("gibbs", "dwave", 50, 12, 2000, options={"iterations": 500}),
    Contest("ml", "itpp", 50, 6, 400),
    Contest("ml", "itpp", 50, 10, 1000),
    Contest("ml", "itpp", 50, 14, 2000),
    Contest("ml", "itpp", 10, 10, 40_000),
    Contest("lmmse", "sionna", 10, 10, 40_000),
    Contest("lmmse", "sionna", 50, 10, 2000),
    Contest("lmmse", "sionna", 50, 10, 2000, "qpsk"),
    Contest("kbest", "sionna", 50, 10, 2000, options={"k": 16}),
    Contest("ep", "sionna", 16, 18, 2000, "qam16"),
    Contest("exhaustive", "commpy", 10, 10, 1000),
    Contest("ml", "sionna", 4, 16, 256, "qam16", is_soft=True),
]
CODED_TITLE = "the coded link: 16x4 16-QAM, (512, 1024), `lmmse`, 2.01 dB"
CODED_LINK = {"rx": 16, "tx": 4, "constellation": "qam16", "snr_db": 2.01, "detectors": "lmmse"}
CODED_LINK |= {"experiment": "ber-vs-snr", "code": {"k": 512, "n": 1024}, "trials": 256}


def draw(contest: Contest) -> tuple[Any, Any]:
    rng, shape = np.random.default_rng(1), (contest.vectors, contest.n)

    def gaussian(*size: int) -> Any:
        if contest.constellation == "bpsk":
            return rng.standard_normal(size)
        return (rng.standard_normal(size) + 1j * rng.standard_normal(size)) / np.sqrt(2)

    count = 2 ** AXIS_BITS.get(contest.constellation, 1)
    levels = np.arange(1.0 - count, count, 2)
    s = rng.choice(levels, shape)
    if contest.constellation != "bpsk":
        s = (s + 1j * rng.choice(levels, shape)) / np.sqrt(2 * np.mean(levels**2))
    H = gaussian(*shape, contest.n) * np.sqrt(10 ** (contest.snr_db / 10) / contest.n)
    return H, np.einsum("bij,bj->bi", H, s) + gaussian(*shape)


def ask_peer(python: str, peer: str, **problems: Any) -> dict[str, Any]:
    one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "problems.npz"), Path(folder, "answer.npz")
        np.savez(source, **problems)
        command = [python, Path(__file__).with_name("peers.py"), peer, source, target]
        subprocess.run(command, check=True, env=os.environ | one_thread)
        return dict(np.load(target))


def run(contest: Contest, python: str) -> list[str]:
    H, y = draw(contest)
    options, is_sampler = dict(contest.options), contest.detector == "gibbs"
    if is_sampler:
        options["alpha"] = mimo_gibbs.alpha_plus(contest.n, contest.snr_db)
        long_chains = options | {"iterations": LONG_CHAIN_UPDATES // contest.n}
        peer = ask_peer(python, contest.peer, H=H[:LONG_CHAINS], y=y[:LONG_CHAINS], **long_chains)
        theirs = peer["seconds"] / (LONG_CHAINS * LONG_CHAIN_UPDATES)
    else:
        bits = 2 * AXIS_BITS.get(contest.constellation, 0) or 1
        task = {"detector": contest.detector, "bits": bits, "is_soft": contest.is_soft}
        peer = ask_peer(python, contest.peer, H=H, y=y, **task, **options)
        theirs = peer["seconds"] / len(y)

    options |= {"constellation": contest.constellation, "workers": 1}
    function = mimo_gibbs.llr if contest.is_soft else mimo_gibbs.detect
    detect = partial(function, H, y, contest.detector, **options)
    answers = detect()  # compiles
    ours = seconds(detect) / len(y)
    if is_sampler:
        ours /= contest.n * options["iterations"]
        agreement = "not comparable"  # D-Wave returns the last state, not the best
    else:
        errors = abs(answers - peer["answers"]).reshape(len(y), -1)
        same = (errors < 1e-3).all(axis=1).sum()
        if contest.detector in EXACT and same < len(y):
            sys.exit(f"{contest.title()}: {len(y) - same} answers differ from the peer's")
        agreement = f"{same:,} of {len(y):,}"
    setting = f"{PEERS[contest.peer]}: {peer['setting']}"
    return [contest.title(), setting, *beside(theirs, ours), agreement]


def run_coded(python: str) -> list[str]:
    """Each side draws, encodes, sends, detects and decodes, by flooding sum-product."""
    frames, words = CODED_LINK["trials"], CODED_LINK["trials"] * CODED_LINK["tx"]
    sizes = {key: CODED_LINK[key] for key in ("rx", "tx", "snr_db")} | CODED_LINK["code"]
    peer = ask_peer(python, "sionna_link", y=np.zeros(frames), **sizes)
    simulate = partial(mimo_gibbs.run_experiment, CODED_LINK, workers=1)
    (row,) = simulate().rows
    times = beside(peer["seconds"] / words, seconds(simulate) / words)
    errors = f"{peer['answers'].sum()} and {row['block_errors']} wrong of {words:,}"
    return [CODED_TITLE, f"Sionna: {peer['setting']}", *times, errors]


def beside(theirs: float, ours: float) -> list[str]:
    return [duration(theirs), duration(ours), f"{theirs / ours:.1f}x"]


def main(python: str, word: str = "") -> None:
    rows = [run(contest, python) for contest in CONTESTS if word in contest.title()]
    rows += [run_coded(python)] if word in CODED_TITLE else []
    print_table(["work", "peer", "theirs", "ours", "ratio", "same answers"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
