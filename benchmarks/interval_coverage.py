"""How often the 95% interval of a run holds the true value, and how wide it is.

Trials are independent, so a run is a random sample of them. Each case simulates many trials once,
and takes their mean for the truth. Its runs then draw from those, in the product's own batches.

A cell has the coverage, and the median width over the ideal one, which is the range of the middle
95% of the estimates. `interval_coverage.py [WORD]...` runs only the cases with one of the words.
"""

import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from timing import print_table

from mimo_gibbs import Result
from mimo_gibbs.experiments.gaps.reaches import Question, find_gaps
from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution.stopping import StopRule, batches
from mimo_gibbs.simulation.measurements.columns import Counted
from mimo_gibbs.simulation.measurements.error_counts import ErrorCounts
from mimo_gibbs.simulation.measurements.judging import Verdicts, add_verdicts
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.statistics.tally import Tally

Config = dict[str, Any]

RUNS = 4000  # so a coverage has a standard error of 0.35%
FEWER_RUNS = 1500  # on a small system with a baseline or a code
RUNS_OF_A_GAP = 300
LENGTHS = {
    "`trials: 100`": StopRule.exactly(100),
    "`trials: 1000`": StopRule.exactly(1000),
    "`min_errors: 10`": StopRule(min_errors=10),
    "`min_errors: 30`": StopRule(min_errors=30),
    "`min_errors: 100`": StopRule(min_errors=100),
}


class Population(NamedTuple):
    """The counts of one detector at one point, trial by trial."""

    label: str
    link: Link
    counts: ErrorCounts
    verdicts: Verdicts

    def estimate(self, trials: np.ndarray | slice = slice(None)) -> list[float]:
        """The value and its interval: of `excess` if there is a baseline, or else of the metric."""
        tally = Tally()
        tally.add("trials", len(self.verdicts["vector_errors"][trials]))
        add_verdicts(tally, {name: values[trials] for name, values in self.verdicts.items()})
        counted = Counted(tally, self.link, np.array(np.inf))
        counts = self.counts
        found = counts.excess(counted) if counts.baseline else counts.rate(tally, self.link)
        return [float(part) for part in found[:3]]

    def run(self, rule: StopRule, seed: int) -> list[float]:
        """At one point and seed, all detectors meet the same trials."""
        random = np.random.default_rng([seed, round(100 * self.link.snr_db)])
        is_wrong = self.verdicts["vector_errors"]
        drawn = []
        wrong = 0
        for start, stop in batches(self.link, rule.max_trials):
            drawn.append(random.integers(len(is_wrong), size=stop - start))
            wrong += is_wrong[drawn[-1]].sum()
            if rule.min_errors and wrong >= rule.min_errors:
                break
        return self.estimate(np.concatenate(drawn))


def populations(config: Config) -> Iterator[Population]:
    settings = load_settings(config, "ber-vs-snr")
    for link in settings.links:
        measurements = [settings.measurement(link, entry) for entry in settings.entries]
        pieces: list[list[Verdicts]] = [[] for _ in measurements]
        for start in range(0, settings.trials, link.chunk):
            trials = Trials(link, settings.seed, start, min(start + link.chunk, settings.trials))
            for counts, own in zip(measurements, pieces, strict=True):
                verdicts = counts.assessment(trials).verdicts
                own.append(verdicts | counts._against_baseline(trials, verdicts))
        for entry, counts, own in zip(settings.entries, measurements, pieces, strict=True):
            verdicts = {name: np.concatenate([piece[name] for piece in own]) for name in own[0]}
            yield Population(entry.label(), link, counts, verdicts)


class Rate(NamedTuple):
    """The last detector's metric, or its excess over the baseline."""

    config: Config
    runs: int = RUNS

    def cells(self) -> Iterator[str]:
        *_, population = populations(self.config)
        truth, *_ = population.estimate()
        for rule in LENGTHS.values():
            yield summary([population.run(rule, seed) for seed in range(self.runs)], truth)


class Gap(NamedTuple):
    """The second detector's gap from the first. The truth is read on a fine grid of SNRs."""

    config: Config
    target: float
    fine_grid: str
    most_trials: int | None = None

    def cells(self) -> Iterator[str]:
        fine = list(populations(self.config | {"snr_db": self.fine_grid}))
        truth, *_ = self._gap(fine, [point.estimate() for point in fine])
        points = list(populations(self.config))
        for rule in LENGTHS.values():
            capped = rule.capped(self.most_trials)
            runs = ([point.run(capped, seed) for point in points] for seed in range(RUNS_OF_A_GAP))
            yield summary([self._gap(points, rates) for rates in runs], truth)

    def _gap(self, points: list[Population], rates: list[list[float]]) -> list[float]:
        rows = [
            {"label": point.label, "detector": point.label}
            | dict.fromkeys(["snr_db", "ebn0_db"], point.link.snr_db)
            | dict(zip(["ber", "ber_low", "ber_high"], rate, strict=True))
            for point, rate in zip(points, rates, strict=True)
        ]
        question = Question(self.target, against=points[0].label)
        return list(find_gaps({"run": Result("ber-vs-snr", {}, rows)}, question).gaps[1][:3])


def summary(estimates: list[list[float]], truth: float) -> str:
    """`compare` leaves open a limit beyond the points, so only closed intervals are judged."""
    closed = np.array(estimates)[np.isfinite(estimates).all(axis=1)]
    if len(closed) < len(estimates) / 10:
        return "open"
    value, low, high = closed.T
    text = f"{np.mean((low <= truth) & (truth <= high)):.1%}"
    if len(closed) < len(estimates):
        text += f" of {len(closed)}"
    ideal = np.ptp(np.quantile(value, [0.025, 0.975]))
    return f"{text}, × {np.median(high - low) / ideal:.1f}" if ideal else text


def with_clips(baseline: float, own: float) -> Rate:
    detectors = [
        {"name": "kbest", "k": 1, "llr_clip": baseline},
        {"name": "lmmse", "llr_clip": own},
    ]
    system = {"n": 2, "constellation": "qam16", "snr_db": 14, "metric": "gmi", "trials": 1e5}
    return Rate(system | {"detectors": detectors, "baseline": "kbest"}, FEWER_RUNS)


QAM = {"constellation": "qam16"}
SMALL = QAM | {"n": 4, "snr_db": 18, "detectors": "ep", "trials": 1e5}
TALL = QAM | {"rx": 128, "tx": 32, "snr_db": 12, "detectors": "ep", "trials": 3e4}
LARGE = {"n": 200, "snr_db": 11, "trials": 2e4}
QPSK = {"n": 4, "constellation": "qpsk", "trials": 1e5}
PAPERS = {"n": 10, "detectors": "ml", "trials": 2e5}
SHORT_CHAIN = {"detectors": [{"name": "gibbs", "iterations": 60}]}
LONG_CHAIN = {"detectors": [{"name": "gibbs", "start": "ep", "alpha": 1.6, "iterations": 5000}]}
CODE = {"code": {"k": 24, "n": 48}, "fading": "block"}
CASES: dict[str, Rate | Gap] = {
    "BER, ML, 10x10": Rate(PAPERS | {"snr_db": 12}),
    "BER by importance sampling, 10x10": Rate(PAPERS | {"snr_db": 10, "method": "importance"}),
    "BER, Gibbs that stalls, 30x30": Rate(SHORT_CHAIN | {"n": 30, "snr_db": 14, "trials": 2e5}),
    "BER, Gibbs that stalls, 200x200": Rate(LARGE | SHORT_CHAIN),
    "BER, Gibbs that stalls, 64x64 16-QAM": Rate(
        QAM | LONG_CHAIN | {"n": 64, "snr_db": 18, "trials": 2e4}
    ),
    "BER, AMP, 200x200": Rate(LARGE | {"detectors": "amp"}),
    "BER, AMP, 64x32 16-QAM": Rate(
        TALL | {"rx": 64, "snr_db": 16, "detectors": "amp", "trials": 1e5}
    ),
    "BER, AMP, 128x32 16-QAM": Rate(TALL | {"detectors": "amp"}),
    "BER, LMMSE, 128x32 16-QAM": Rate(TALL | {"detectors": "lmmse"}),
    "BER, EP, 128x32 16-QAM": Rate(TALL),
    "GMI, EP, 128x32 16-QAM": Rate(TALL | {"metric": "gmi"}),
    "`excess` of LMMSE over EP, 128x32 16-QAM": Rate(
        TALL | {"detectors": ["ep", "lmmse"], "baseline": "ep"}
    ),
    "SER, EP, 4x4 16-QAM": Rate(SMALL | {"metric": "ser"}),
    "GMI, EP, 4x4 16-QAM": Rate(SMALL | {"metric": "gmi"}),
    "`excess` of EP over ML, 4x4 16-QAM": Rate(
        SMALL | {"detectors": ["ml", "ep"], "baseline": "ml"}, FEWER_RUNS
    ),
    "`excess` over a worse baseline, 4x4 QPSK": Rate(
        QPSK | {"snr_db": 0, "detectors": ["zf", "mf"], "baseline": "zf"}, FEWER_RUNS
    ),
    "`excess` of GMI, clips 20 and 1": with_clips(20, 1),
    "`excess` of GMI, clips 8 and 3": with_clips(8, 3),
    "`excess` of GMI, clips 2 and 20": with_clips(2, 20),
    "BLER, 4x4 QPSK, block fading": Rate(
        QPSK | CODE | {"snr_db": 7, "detectors": "lmmse", "trials": 3e4}, FEWER_RUNS
    ),
    "the gap of `compare`, 4x4": Gap(
        {"n": 4, "snr_db": "0:3:12", "detectors": ["ml", "lmmse"], "trials": 2e5}, 0.11, "4:0.5:8"
    ),
    "the gap of `compare`, 128x32 16-QAM": Gap(
        TALL | {"snr_db": "8:2:14", "detectors": ["ep", "lmmse"], "trials": 1e4},
        target=1e-3,
        fine_grid="10.5:0.5:12",
        most_trials=1500,
    ),
}


def main(words: list[str]) -> None:
    names = [name for name in CASES if any(word in name for word in words)]
    print_table(["coverage and width", *LENGTHS], ([name, *CASES[name].cells()] for name in names))


if __name__ == "__main__":
    main(sys.argv[1:] or [""])
