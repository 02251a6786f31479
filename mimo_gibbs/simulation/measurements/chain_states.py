"""The states of a chain against the sent vector: from that vector, and from the chain's own start.

The sent vector is an exact draw from the posterior, if the noise has the variance α².
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.detectors.plugins.plugin import Plugin
from mimo_gibbs.detectors.sampling.chain import Chain
from mimo_gibbs.model.link import Link, Sample
from mimo_gibbs.model.problem import Problems, native_vectors
from mimo_gibbs.simulation.measurements.job import Measurement
from mimo_gibbs.simulation.measurements.probe import Prober, Sketch
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Ints, LevelIndices
from mimo_gibbs.support.threads import stop_if_abandoned

SENT, START = "sent", "start"
UNIT = 2**24  # costs and energies are added in fixed point, so that order cannot matter
LARGEST_COST = 2**61 / UNIT
_STATES_AT_ONCE = 2**22  # unknowns × iterations × vectors
_NUMBERS_AT_ONCE = 2**19  # iterations × vectors


class Statistics(NamedTuple):
    """Each is (iterations, B)."""

    cost: Ints  # less the sent vector's, for each real receive dimension
    energy: Ints  # less the sent vector's, for each symbol
    distance: Ints  # how many unknowns differ from the sent ones
    moved: Ints  # how many changed in this iteration; 0 where the state before is unknown


@dataclass(frozen=True)
class ChainStates(Measurement):
    name = "chain states"

    detector: Chain

    def identity(self) -> dict[str, Any]:
        return {"detector": self.detector.identity()}

    def basis(self, link: Link) -> dict[str, Any]:
        return self.detector.basis(link)

    def plugins(self) -> list[Plugin]:
        return [self.detector] if isinstance(self.detector, Plugin) else []

    def behaviour(self, link: Link, prober: Prober) -> dict[str, Sketch]:
        return {each.label(): prober.sketch(each, link, is_soft=False) for each in self.plugins()}

    @property
    def origins(self) -> tuple[str, ...]:
        return (SENT, START) if self.detector.can_be_started else (START,)

    def count(self, trials: Trials, tally: Tally) -> None:
        for sample in self._parts(trials.sample):
            found = {origin: self._follow(sample, origin) for origin in self.origins}
            for origin, statistics in found.items():
                for name, values in statistics._asdict().items():
                    tally.add_sums(f"{origin}_{name}", values)
                    tally.add_sums(f"{origin}_{name}_squared", values, values)
                tally.add_sums(f"{origin}_away", np.sign(statistics.distance))
            if SENT in found:
                tally.add_sums("distances", found[SENT].distance, found[START].distance)

    def _parts(self, sample: Sample) -> Iterator[Sample]:
        """A few vectors at a time, with their noise scaled to the sampler's α."""
        problems, sent, noise = sample
        iterations = self.detector.iterations
        size = min(_STATES_AT_ONCE // problems.shape.n, _NUMBERS_AT_ONCE) // iterations
        size = max(min(size, self.detector.part_size(problems.shape) or size), 1)
        for first in range(0, len(problems), size):
            rows = slice(first, first + size)
            part = problems.part(rows)
            scaled = noise[rows] * self.detector.target_alphas(part)[:, None]
            received = part.received + (scaled - noise[rows])
            yield Sample(replace(part, received=received), sent[rows], scaled)

    def _follow(self, sample: Sample, origin: str) -> Statistics:
        """If a generator ends early, its last state stands."""
        problems, sent, _ = sample
        path = self.detector.path(problems, sent if origin == SENT else None)
        later = list(path.later)
        later += later[-1:] * (self.detector.iterations - len(later))
        states = np.stack([later[0] if path.first is None else path.first, *later])
        stop_if_abandoned()
        energies = (problems.levels**2)[states[1:]].sum(axis=2)
        sent_energies = (problems.levels**2)[sent].sum(axis=1)
        return Statistics(
            cost=_fixed(_extra_costs(sample, states[1:]) / problems.shape.rx),
            energy=_fixed((energies - sent_energies) / problems.channel.shape[2]),
            distance=np.count_nonzero(states[1:] != sent, axis=2),
            moved=np.count_nonzero(states[1:] != states[:-1], axis=2),
        )


def _extra_costs(sample: Sample, states: LevelIndices) -> Any:
    """From the shift of H s, so that the sent vector has exactly 0 and no digits are lost."""
    problems: Problems = sample.problems
    steps = problems.levels[states] - problems.levels[sample.sent]
    shifts = native_vectors(steps.swapaxes(0, 1), problems.is_complex) @ problems.channel.mT
    return problems.axes * np.vecdot(shifts, shifts - 2 * sample.noise[:, None]).real.T


def _fixed(values: Any) -> Ints:
    return np.asarray(np.rint(UNIT * values.clip(-LARGEST_COST, LARGEST_COST)), np.int64)
