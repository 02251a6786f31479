"""Each sampler's settings at equal time, for configs/samplers-*.yaml but on other vectors."""

import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from timing import duration, print_table

import mimo_gibbs

Entry = dict[str, Any]
CONFIGS = Path(__file__).parent.parent / "configs"
BUDGETS = {  # seconds for a vector, and vectors
    "samplers-16x16-qam64": (1e-3, 1000),
    "samplers-correlated": (5e-4, 2000),
    "samplers-64x64-qam16": (8e-3, 200),
}
GRIDS = {
    "gibbs": {"start": ["random", "ep"], "alpha": [1.25, 1.6, 2.5, 3.2, 4]},
    "tempering": {"start": ["random", "ep"], "coldest": [0.6, 0.9], "hottest": [1.1, 1.8, 2.6]},
    "mixed-gibbs": {"start": ["lmmse", "ep"], "mixing": [0.1, 0.4]},
    "mhgd": {"restarts": [16, 32]},  # fewer than 16 take as long as 16
    "nag-mcmc": {"restarts": [16, 32]},
    "langevin": {"restarts": [16, 32], "stages": [12, 30]},
}  # Klein has only its number of candidates


def run(config: str, entry: Entry, trials: int) -> tuple[float, float]:
    """The BER, and the seconds for a vector."""
    overrides = {"detectors": [entry], "trials": trials, "seed": 2}
    result = mimo_gibbs.run_experiment(CONFIGS / f"{config}.yaml", overrides=overrides)
    return result.rows[0]["ber"], result.seconds_per_vector[0]


def rows(config: str) -> Iterator[list[str]]:
    budget, trials = BUDGETS[config]
    for name, grid in GRIDS.items():
        for values in product(*grid.values()):
            entry = {"name": name, **dict(zip(grid, values, strict=True))}
            length = "steps" if name == "langevin" else "iterations"
            short, long = (8, 1000) if "start" in grid else (1, 30)
            least, most = (run(config, entry | {length: k}, 16)[1] for k in (short, long))
            entry[length] = max(
                round(short + (long - short) * (budget - least) / (most - least)), 1
            )
            ber, seconds = run(config, entry, trials)
            yield [str(entry), f"{ber:.2g}", duration(seconds)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", mimo_gibbs.MimoGibbsWarning)
    for config in BUDGETS:
        print_table([config, "BER", "time"], rows(config))
