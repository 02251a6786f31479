"""Measurements on the ±1 chain itself: its stationary law, and how fast it gets there."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mimo_gibbs.detectors.sampling.gibbs import Gibbs
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.measurements.job import Measurement
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.threads import stop_if_abandoned
from mimo_gibbs.theory.boltzmann import SMALLEST_GAP, spectral_gap, state_costs, stationary_law

PROBABILITY_UNIT = 2**60  # probabilities are added in fixed point, so that order cannot matter
_BINS_PER_DECADE = 1000
_SHORTEST_TIME = 0.1  # in sweeps; no chain relaxes faster than in one


@dataclass(frozen=True)
class SentProbability(Measurement):
    """π of the sent vector, equation (11a), by enumeration."""

    name = "sent probability"

    alpha: float

    def identity(self) -> dict[str, Any]:
        return {"alpha": self.alpha}

    def count(self, trials: Trials, tally: Tally) -> None:
        problems, sent, _ = trials.sample
        states = sent @ (1 << np.arange(problems.shape.n))
        probabilities = []
        for H, y, state in zip(problems.H, problems.y, states, strict=True):
            stop_if_abandoned()
            probabilities.append(stationary_law(state_costs(H, y), self.alpha)[state])
        tally.add_moments(
            "probability", (np.array(probabilities) * PROBABILITY_UNIT).astype(np.int64)
        )


@dataclass(frozen=True)
class RelaxationTime(Measurement):
    """A histogram of 1 / (N × spectral gap). Gaps too small to compute are left out of it."""

    name = "relaxation time"

    alpha: float

    def identity(self) -> dict[str, Any]:
        return {"alpha": self.alpha}

    def count(self, trials: Trials, tally: Tally) -> None:
        problems = trials.sample.problems
        for H, y in zip(problems.H, problems.y, strict=True):
            stop_if_abandoned()
            gap = spectral_gap(state_costs(H, y), self.alpha)
            if gap >= SMALLEST_GAP:
                decades = -math.log10(problems.shape.n * gap * _SHORTEST_TIME)
                tally.add_bins("time", np.array([round(decades * _BINS_PER_DECADE)]))

    def sweeps(self, bin_number: int | None, n: int) -> float:
        """The time that a bin stands for, or for None the longest that can be computed."""
        if bin_number is None:
            return 1 / (n * SMALLEST_GAP)
        return float(f"{_SHORTEST_TIME * 10 ** (bin_number / _BINS_PER_DECADE):.4g}")


@dataclass(frozen=True)
class ArrivalTime(Measurement):
    """A histogram of the first sweep that reaches a cost no higher than the sent vector's.

    Chains that never do are left out of it.
    """

    name = "arrival time"

    sampler: Gibbs

    def identity(self) -> dict[str, Any]:
        return {"detector": self.sampler.identity()}

    def basis(self, link: Link) -> dict[str, Any]:
        return self.sampler.basis(link)

    def count(self, trials: Trials, tally: Tally) -> None:
        problems, sent, _ = trials.sample
        history = self.sampler.sample(problems, history=True)[1].history
        assert history is not None
        arrivals = []
        for b in range(len(problems)):
            mine = history.problem == b
            residual = problems.y[b] - problems.H[b] @ problems.levels[sent[b]]
            # Relative to the sent vector, so that reaching it gives exactly 0.
            shifts = (
                problems.levels[history.symbols[mine]] - problems.levels[sent[b]]
            ) @ problems.H[b].T
            excess = np.einsum("ei,ei->e", shifts, shifts - 2 * residual)
            arrivals.extend(history.iteration[mine][excess <= 0][:1])
        tally.add_bins("time", np.array(arrivals, dtype=np.int64))

    def sweeps(self, bin_number: int | None, n: int) -> float:
        """The time that a bin stands for, or for None the length of the run."""
        return float(bin_number or self.sampler.iterations)
