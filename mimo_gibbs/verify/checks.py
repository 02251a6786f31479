"""The runs behind `verify`: the shipped configs, with fewer vectors."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.experiments.run import RunOptions, run
from mimo_gibbs.model.link import Link
from mimo_gibbs.report.result import Row, grouped
from mimo_gibbs.support import shipped
from mimo_gibbs.support.errors import MimoGibbsWarning
from mimo_gibbs.theory.published import ALPHA_PLUS
from mimo_gibbs.theory.temperature import alpha_plus
from mimo_gibbs.verify import calibration, paper
from mimo_gibbs.verify.agreement import agreement, same_ber, same_macs, same_roots, same_tilted_ber
from mimo_gibbs.verify.evidence import Verdict
from mimo_gibbs.verify.law import same_law


@dataclass(frozen=True)
class Regression:
    seed: int
    reference: Path = shipped.FIGURES
    workers: int | None = None

    def verdicts(self) -> Iterator[Verdict]:
        yield from paper.stated_temperatures()
        for name in ("fig1", "fig2"):
            yield agreement(self._rows(name), self._csv(name), same_roots)
        for name, trials in {"fig3": 100_000, "fig4": 200_000, "fig6": 15_000}.items():
            rows = self._rows(name, trials=trials)
            yield from paper.convergence(rows)
            yield agreement(rows, self._csv(name), same_ber)
        for name, trials in {"fig5": 20_000, "fig7": 2000}.items():
            yield agreement(self._rows(name, trials=trials), self._csv(name), same_ber)
        for link in (Link(10, 10, 10), Link(20, 20, 10), Link(3, 3, 14, "qam16")):
            yield same_law(link, self.seed)
        yield from self._calibration()
        yield from self._temperatures()
        yield from self._table()

    def _calibration(self) -> Iterator[Verdict]:
        """Check the scale of the SNR. At 20 dB, 0.1 dB changes ML's BER by nearly half."""
        rows = self._rows("rare-50", snr_db=[16, 20], trials=4000)
        yield calibration.rare_errors(rows[-1])
        yield agreement(rows, self._csv("rare-50"), same_tilted_ber)
        for n, name, vectors in (
            (10, "bpsk", 200_000),
            (50, "bpsk", 40_000),
            (8, "qam16", 150_000),
        ):
            yield calibration.plain_draws(Link(n, n, 10, name), self.seed, vectors)

    def _temperatures(self) -> Iterator[Verdict]:
        for n, snr_db in ALPHA_PLUS:
            grid = [alpha_plus(n, snr_db) * paper.ALPHA_FACTOR**step for step in range(-3, 4)]
            size = {"iterations": 3 * n, "trials": 500_000 // n, "detectors": ["gibbs"]}
            rows = self._rows(f"temperature-{n}", snr_db=snr_db, alpha=grid, **size)
            yield paper.best_temperature(rows)

    def _table(self) -> Iterator[Verdict]:
        for name, sweeps, trials in (("fig3", 210, 200_000), ("fig6", 540, 20_000)):
            size = {"iterations": sweeps, "trials": trials, "detectors": ["ml", "gibbs"]}
            rows = self._rows(name, snr_db=[6, 10, 14], **size)
            yield from map(paper.gibbs_cost, grouped(rows, "snr_db").values())
        # At N = 50 the cost of a search has too heavy a tail for a small sample.
        searches = [r for r in self._rows("table1", n=10, trials=2000) if not r["iterations"]]
        yield agreement(searches, self._csv("table1"), same_macs)

    def _rows(self, name: str, **overrides: Any) -> list[Row]:
        config = shipped.CONFIGS / f"{name}.yaml"
        settings = load_settings(config, overrides=(overrides | {"seed": self.seed}).items())
        with warnings.catch_warnings(action="ignore", category=MimoGibbsWarning):
            return run(settings, RunOptions(self.workers)).rows

    def _csv(self, name: str) -> Path:
        return self.reference / f"{name}.csv"
