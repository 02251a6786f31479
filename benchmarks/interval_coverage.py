"""How often the 95% interval of a whole run holds the true value, over many seeds.

`interval_coverage.py [WORD]...` runs only the cases whose names hold one of the words.
"""

import sys
import warnings
from concurrent.futures import Future, ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from timing import print_table

import mimo_gibbs
from mimo_gibbs.experiments.gaps.reaches import Question, find_gaps
from mimo_gibbs.experiments.gaps.table import gap_rows

Config = dict[str, Any]

SEEDS = range(1, 1001)
LENGTHS = {
    "`trials: 100`": {"trials": 100},
    "`trials: 1000`": {"trials": 1000},
    "`min_errors: 10`": {"stop": {"min_errors": 10}},
    "`min_errors: 100`": {"stop": {"min_errors": 100}},
}


class Case(NamedTuple):
    column: str
    config: Config
    for_truth: Config  # what to change for one long run on other vectors


QAM = {"n": 4, "constellation": "qam16", "snr_db": 18, "detectors": "ep"}
STALLS = {"n": 30, "snr_db": 14, "detectors": "gibbs", "iterations": 60}
CODED = {"n": 4, "constellation": "qpsk", "snr_db": 7, "detectors": "lmmse", "fading": "block"}
NOISY = {"n": 4, "constellation": "qpsk", "snr_db": 0, "detectors": ["zf", "mf"], "baseline": "zf"}
RARE = {"n": 10, "snr_db": 10, "method": "importance", "detectors": "ml"}
CURVES = {"n": 4, "snr_db": "0:3:12", "detectors": ["ml", "lmmse"]}
CROSSING = 0.11  # the BER at which the gap is read
CASES = {
    "BER, ML, 10x10": Case("ber", {"n": 10, "snr_db": 12, "detectors": "ml"}, {"trials": 4e6}),
    "BER, Gibbs that stalls, 30x30": Case("ber", STALLS, {"trials": 4e6}),
    "SER, EP, 4x4 16-QAM": Case("ser", QAM, {"trials": 2e6}),
    "GMI, the same": Case("gmi", QAM | {"metric": "gmi"}, {"trials": 1e6}),
    "`excess` over ML, the same": Case(
        "excess", QAM | {"detectors": ["ml", "ep"], "baseline": "ml"}, {"trials": 2e6}
    ),
    "`excess` over a worse baseline, 4x4 QPSK, 0 dB": Case("excess", NOISY, {"trials": 2e6}),
    "BLER, 4x4 QPSK, block fading": Case(
        "bler", CODED | {"code": {"k": 24, "n": 48}}, {"trials": 3e5}
    ),
    "BER by importance sampling, 10x10": Case("ber", RARE, {"trials": 4e6, "method": "plain"}),
    "the gap of `compare`, 4x4": Case("gap", CURVES, {"trials": 5e5, "snr_db": "4:0.5:8"}),
}


def estimate(column: str, config: Config, seed: int) -> tuple[float | None, ...]:
    warnings.simplefilter("ignore", mimo_gibbs.MimoGibbsWarning)
    config = {"experiment": "ber-vs-snr", "seed": seed, **config}
    result = mimo_gibbs.run_experiment(config, workers=1)
    row = (
        gap_rows(find_gaps({"run": result}, Question(CROSSING, "ml")))
        if column == "gap"
        else result.rows
    )[-1]
    return row.get(column, row.get("gap_db")), row[f"{column}_low"], row[f"{column}_high"]


def coverage(estimates: list[tuple[float | None, ...]], truth: float) -> str:
    """`compare` leaves open a limit beyond the points, so only closed intervals are judged."""
    held = [low <= truth <= high for _, low, high in estimates if None not in (low, high)]
    return f"{np.mean(held):.1%}" + f" of {len(held)}" * (len(held) < len(estimates))


def main(words: list[str]) -> None:
    cases = {name: case for name, case in CASES.items() if any(word in name for word in words)}
    with ProcessPoolExecutor() as pool:
        truths = [
            pool.submit(estimate, case.column, case.config | case.for_truth, 0)
            for case in cases.values()
        ]

        def line(name: str, truth: Future[Any]) -> list[str]:
            column, config, _ = cases[name]
            runs = (partial(estimate, column, config | each) for each in LENGTHS.values())
            found = (list(pool.map(run, SEEDS, chunksize=25)) for run in runs)
            return [name, *(coverage(each, truth.result()[0]) for each in found)]

        print_table(["coverage", *LENGTHS], map(line, cases, truths))


if __name__ == "__main__":
    main(sys.argv[1:] or [""])
