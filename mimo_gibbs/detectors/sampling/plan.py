"""What a sampler asks of a kernel, and what it gets back."""

from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.detectors.history import USUAL_ENTRIES, History
from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.support.arrays import Array, Floats, Ints, LevelIndices

ORDERS = ("sequential", "permutation", "random")
SEQUENTIAL, PERMUTATION, RANDOM = range(3)
_FIRST_CYCLE, _LATER_CYCLE, _LATER_COOLING = 100, 64, 48  # sweeps
_EXTREME_TEMPERATURE = 1e25  # in steps of the landscape; float32 must hold it times the noise


class Plan(NamedTuple):
    sweeps: int
    order: int  # in `ORDERS`
    temperatures: Floats  # 2α², (B, chains), the coldest first
    heat: Floats  # (B,) the logarithm of the factor by which each cycle starts hotter
    pace: Floats  # (B,) the share of that which each sweep of the first cycle takes away
    starts: LevelIndices  # (B, n), or (0, n) for random starts
    exchange: bool = False  # neighbouring chains offer to swap after each sweep
    mixing: float = 0.0  # the chance that an update is uniform
    is_soft: bool = False  # the chains gather evidence
    burn_in: int = 0  # the sweeps before the coldest one adds to the marginals
    logs_states: bool = False  # a history holds the coldest chain's state after every sweep

    def part(self, chosen: Array) -> "Plan":
        return self._replace(
            temperatures=self.temperatures[chosen],
            heat=self.heat[chosen],
            pace=self.pace[chosen],
            starts=self.starts[chosen] if len(self.starts) else self.starts,
        )

    @property
    def entries_each(self) -> int:
        """How many entries of a history each problem is likely to need."""
        return self.sweeps if self.logs_states else USUAL_ENTRIES

    def in_units_of(self, step: Floats) -> "Plan":
        with np.errstate(over="ignore"):
            temperatures = self.temperatures / step[:, None]
        bounded = temperatures.clip(1 / _EXTREME_TEMPERATURE, _EXTREME_TEMPERATURE)
        return self._replace(temperatures=bounded)


class Visits(NamedTuple):
    """The marginals and the least costs are (B, n, levels), or empty without soft output."""

    best: LevelIndices  # the cheapest state that any chain has visited
    last: LevelIndices  # of the coldest chain
    marginals: Floats  # the sum of the coldest chain's conditional probabilities
    cheapest: Floats  # the least cost that any chain has weighed with an unknown at a level
    moves: Ints  # (sweeps + 1,): how many symbols changed in each sweep, in the whole batch
    history: History | None


@helper
def cooled(sweep: int, pace: Any) -> Any:
    """The share of `Plan.heat` that is gone in this sweep. It may be over 1."""
    if sweep <= _FIRST_CYCLE:
        return (sweep - 1) * pace
    return 0 * pace + (sweep - 1 - _FIRST_CYCLE) % _LATER_CYCLE / _LATER_COOLING
