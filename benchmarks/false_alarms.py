"""How often `convergence` rejects a right move, or finds an exact sampler unmixed, over seeds."""

import sys
import warnings
from typing import Any

import numpy as np
from timing import print_table

import mimo_gibbs

SEEDS = int(sys.argv[1]) if sys.argv[1:] else 1000
GIBBS = {"detectors": "gibbs", "iterations": 30, "trials": 256}


def exact(H: Any, y: Any, levels: Any, start: Any, random: Any) -> Any:
    """Independent draws from the posterior of one unknown, which do not depend on the start."""
    scores = -((y[..., None] - H * levels) ** 2).sum(axis=1) / 2
    offset = int(start.sum() * 1e6) % 7 + 1  # so that the two runs draw other numbers
    while True:
        gumbel = -np.log(-np.log(random.uniform(offset, len(levels))[:, -1]))
        yield levels[(scores + gumbel).argmax(axis=1)][:, None, None]


CASES = {
    "10x10, 6 dB": GIBBS | {"n": 10, "snr_db": 6},
    "10x10, 10 dB, where few chains move": GIBBS | {"n": 10, "snr_db": 10, "trials": 1024},
    "2x2 16-QAM, 8 dB, α = 2": GIBBS
    | {"n": 2, "constellation": "qam16", "snr_db": 8, "detectors": {"name": "gibbs", "alpha": 2}},
    "an exact sampler": GIBBS
    | {"n": 1, "constellation": "pam4", "snr_db": 6, "detectors": exact, "iterations": 5},
}


def row(name: str, config: dict[str, Any]) -> list[str]:
    config = config | {"experiment": "convergence"}
    firsts = [
        mimo_gibbs.run_experiment(config | {"seed": seed}, workers=1).rows[0]
        for seed in range(SEEDS)
    ]
    rejected = sum(first["posterior_rejected"] for first in firsts)
    unmixed = sum(first["mixed_at"] != 1 for first in firsts)
    return [name, str(rejected), str(unmixed) if config["detectors"] is exact else ""]


if __name__ == "__main__":
    warnings.simplefilter("ignore", mimo_gibbs.MimoGibbsWarning)
    header = [f"of {SEEDS:,} seeds", "rejected", "not mixed at 1"]
    print_table(header, (row(name, config) for name, config in CASES.items()))
