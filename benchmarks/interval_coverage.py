"""How often the 95% interval of a whole run holds the true BER, over many seeds."""

import numpy as np
from timing import print_table

import mimo_gibbs

SEEDS = range(1, 2001)
TRUTH = {"seed": 0, "trials": 4e6}
CASES = {
    "ML, 10x10, 12 dB": {"n": 10, "snr_db": 12, "detectors": "ml"},
    "Gibbs, 30x30, 14 dB, k = 60": {"n": 30, "snr_db": 14, "detectors": "gibbs", "iterations": 60},
}
LENGTHS = {
    "`trials: 100`": {"trials": 100},
    "`trials: 1000`": {"trials": 1000},
    "`min_errors: 10`": {"stop": {"min_errors": 10}},
    "`min_errors: 100`": {"stop": {"min_errors": 100}},
    "`rel_error: 0.5`": {"stop": {"rel_error": 0.5}},
}


def measure(config: dict[str, object]) -> dict[str, float]:
    return mimo_gibbs.run_experiment({"experiment": "ber-vs-snr", **config}).rows[0]


def coverages(case: dict[str, object]) -> list[str]:
    truth, cells = measure(case | TRUTH)["ber"], []
    for length in LENGTHS.values():
        rows = (measure(case | length | {"seed": seed}) for seed in SEEDS)
        cells.append(f"{np.mean([row['ber_low'] <= truth <= row['ber_high'] for row in rows]):.1%}")
    return cells


if __name__ == "__main__":
    print_table(["coverage", *LENGTHS], [[name, *coverages(case)] for name, case in CASES.items()])
