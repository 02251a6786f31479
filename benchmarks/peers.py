"""Runs one peer at its best settings: `peers.py PEER PROBLEMS.npz ANSWER.npz`.

This file runs in the peers' environment. Each peer yields one solver for each of its
settings. A pilot on a quarter of the problems picks a few finalists, which are timed on all.
"""

import ctypes
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from timing import PATIENCE, seconds

FINALISTS = 3  # the pilot is noisy, and cannot tell apart batches larger than itself

Problems = dict[str, Any]
Solvers = Iterator[tuple[str, Callable[[int], Any]]]  # each solves the first so many problems


def dwave(problems: Problems) -> Solvers:
    """One long chain a problem, so that the cost of a call does not count against it."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    sweeps = int(problems["iterations"])
    models = [
        dimod.BQM(-2 * H.T @ y, 2 * np.triu(H.T @ H, 1), 0, "SPIN")
        for H, y in zip(problems["H"], problems["y"], strict=True)
    ]
    sample = partial(
        SimulatedAnnealingSampler().sample,
        beta_schedule_type="custom",
        beta_schedule=[1 / (2 * float(problems["alpha"]) ** 2)],
        num_sweeps_per_beta=sweeps,
        num_sweeps=sweeps,
        proposal_acceptance_criteria="Gibbs",
    )
    yield f"chains of {sweeps:,} sweeps", lambda count: [len(sample(m)) for m in models[:count]]


def itpp(problems: Problems) -> Solvers:
    library = ctypes.CDLL(str(Path(sys.prefix) / "itpp_sphere.so"))
    H, y, n = problems["H"], problems["y"], problems["H"].shape[2]

    def solve(ridge: float, radius: float, step: float, count: int) -> Any:
        symbols = np.empty((count, n))
        reals = map(ctypes.c_double, (ridge, radius * np.sqrt(n), step))
        if library.decode(count, n, H.ctypes, y.ctypes, *reals, symbols.ctypes):
            raise RuntimeError("IT++ found no point")
        return symbols

    grid = product((0.7, 1.0, 1.4), (0.9, 1.0, 1.1, 1.2, 1.3), (1.05, 1.2))
    for ridge, scale, step in grid:
        radius = scale * np.sqrt(1 + ridge**2)  # at scale 1, about the distance of the sent vector
        setting = f"[H; {ridge:g} I], radius {radius:.2f} √N, step {step:g}"
        yield setting, partial(solve, ridge, radius, step)


def commpy(problems: Problems) -> Solvers:
    from commpy.modulation import mimo_ml

    pairs = list(zip(problems["y"], problems["H"], strict=True))
    points = np.array([-1.0, 1.0])
    yield "exhaustive", lambda count: [mimo_ml(y, H, points).real for y, H in pairs[:count]]


def sionna(problems: Problems) -> Solvers:
    import torch
    from sionna.phy import mimo
    from sionna.phy.mapping import Constellation

    torch.set_num_threads(1)
    bits, (_, rx, tx) = int(problems["bits"]), problems["H"].shape
    kind, k = "pam" if bits == 1 else "qam", int(problems.get("k", 1))
    detector = {
        "lmmse": lambda: mimo.LinearDetector(
            "lmmse", "symbol", "maxlog", kind, bits, hard_out=True
        ),
        "kbest": lambda: mimo.KBestDetector("symbol", tx, k, kind, bits, hard_out=True),
        "ep": lambda: mimo.EPDetector("symbol", bits, hard_out=True),
        "ml": lambda: mimo.MaximumLikelihoodDetector("bit", "maxlog", tx, kind, bits),
    }[str(problems["detector"])]()
    points = Constellation(kind, bits)().numpy()
    H, y = (torch.tensor(problems[name], dtype=torch.complex64) for name in ("H", "y"))
    noise = torch.eye(rx, dtype=torch.complex64)

    def solve(batch: int, count: int) -> Any:
        with torch.inference_mode():
            pieces = zip(y[:count].split(batch), H[:count].split(batch), strict=True)
            found = torch.cat([detector(y, H, noise.expand(len(y), rx, rx)) for y, H in pieces])
        return found.numpy().clip(-20, 20) if problems["is_soft"] else points[found.numpy()]

    for batch in (1, 4, 16, 64) if problems["is_soft"] else (32, 128, 512, 2048):
        yield f"float32, batches of {batch}", partial(solve, batch)


def sionna_link(problems: Problems) -> Solvers:
    """A coded 16-QAM link with a new channel for each vector. It answers with the wrong words."""
    import torch
    from sionna.phy import config, mapping, mimo, utils
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

    torch.set_num_threads(1)
    config.seed = 1
    rx, tx, k, n = (int(problems[name]) for name in ("rx", "tx", "k", "n"))
    gain = (10 ** (float(problems["snr_db"]) / 10) / tx) ** 0.5
    source, encoder, mapper = mapping.BinarySource(), LDPC5GEncoder(k, n), mapping.Mapper("qam", 4)
    detector = mimo.LinearDetector("lmmse", "bit", "app", "qam", 4)
    decoder, noise = LDPC5GDecoder(encoder, num_iter=20), torch.eye(rx, dtype=torch.complex64)

    def send(frames: int) -> Any:
        bits = source([frames, tx, k])
        s = mapper(encoder(bits)).transpose(1, 2).reshape(-1, tx, 1)
        H = gain * utils.complex_normal([len(s), rx, tx])
        y = (H @ s)[..., 0] + utils.complex_normal([len(s), rx])
        llrs = detector(y, H, noise.expand(len(y), rx, rx)).reshape(frames, -1, tx, 4)
        return (decoder(llrs.transpose(1, 2).reshape(frames, tx, n)) != bits).any(dim=2)

    def solve(batch: int, count: int) -> Any:
        with torch.inference_mode():
            return torch.cat([send(batch) for _ in range(count // batch)]).numpy()

    for batch in (2, 4, 8, 16):
        yield f"float32, batches of {batch} frames", partial(solve, batch)


def main(peer: str, source: str, target: str) -> None:
    problems = dict(np.load(source))
    count = len(problems["y"])
    solvers = dict(
        {f.__name__: f for f in (dwave, itpp, commpy, sionna, sionna_link)}[peer](problems)
    )
    pilot = {name: seconds(partial(solve, count // 4), 2, 0) for name, solve in solvers.items()}
    finalists = sorted(pilot, key=pilot.__getitem__)[:FINALISTS]
    times = {
        name: seconds(partial(solvers[name], count), 3, PATIENCE / len(finalists))
        for name in finalists
    }
    best = min(times, key=times.__getitem__)
    np.savez(target, setting=best, answers=solvers[best](count), seconds=times[best])


if __name__ == "__main__":
    main(*sys.argv[1:])
