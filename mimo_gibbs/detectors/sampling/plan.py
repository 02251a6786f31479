"""What a sampler asks of a kernel, and what it gets back."""

from typing import Any, NamedTuple, Self

import numpy as np

from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Array, Flags, Floats, Ints, LevelIndices

ORDERS = ("sequential", "permutation", "random")
_FIRST_CYCLE, _LATER_CYCLE, _LATER_COOLING = 100, 64, 48  # sweeps


class Plan(NamedTuple):
    sweeps: int
    order: int  # in `ORDERS`
    temperatures: Floats  # 2α², (B, chains)
    heat: Floats  # (B,) the logarithm of the factor by which each cycle starts hotter
    pace: Floats  # (B,) the share of that which each sweep of the first cycle takes away
    starts: LevelIndices  # (B, n), or (0, n) for random starts
    exchange: bool = False  # neighbouring chains offer to swap after each sweep
    mixing: float = 0.0  # the chance that an update is uniform
    burn_in: int = -1  # the sweeps before marginals are gathered, or -1 for never

    def part(self, chosen: Array) -> "Plan":
        starts = self.starts[chosen] if len(self.starts) else self.starts
        return self._replace(
            temperatures=self.temperatures[chosen],
            heat=self.heat[chosen],
            pace=self.pace[chosen],
            starts=starts,
        )


class Visits(NamedTuple):
    """Filled by a kernel. The marginals are (B, n, levels), or empty unless they are asked for."""

    best: LevelIndices  # the cheapest state that any chain has visited
    last: LevelIndices  # of chain 0
    refused: Flags  # where the kernel's rounding would show, so that another must take over
    marginals: Floats  # the sum of chain 0's conditional probabilities
    cheapest: Floats  # the least cost that any chain has weighed with an unknown at a level
    macs: Ints  # of the whole batch, before the first sweep and then in each

    @classmethod
    def empty(cls, problems: Problems, plan: Plan) -> Self:
        batch, (_, n, levels) = len(problems), problems.shape
        best, last = np.zeros((2, batch, n), np.uint8)
        marginals, cheapest = np.zeros((2, batch, n * (plan.burn_in >= 0), levels))
        macs = np.zeros(plan.sweeps + 1, np.int64)
        return cls(best, last, np.zeros(batch, bool), marginals, cheapest, macs)


@helper
def cooled(sweep: int, pace: Any) -> Any:
    """The share of `Plan.heat` that is gone in this sweep. It may be over 1."""
    if sweep <= _FIRST_CYCLE:
        return (sweep - 1) * pace
    return 0 * pace + (sweep - 1 - _FIRST_CYCLE) % _LATER_CYCLE / _LATER_COOLING


@helper
def is_too_coarse(error: float, temperature: float, weakest: float) -> bool:
    """Whether an error in a field would show beside both α² and the noise or the weakest column."""
    return not error <= 0.01 * max(temperature / 2, min(weakest, 1.0))
