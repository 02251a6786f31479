"""What the solvers share. Each solves A x = b from x = 0, for A = HᴴH + I / E|s|² and b = Hᴴy.

The solution is the biased LMMSE estimate. Decisions and LLRs take A for its diagonal d, which
leaves unknown j the gain ‖h_j‖² / d_j. On a tall system that is nearly its true gain.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mimo_gibbs.config.values import Iterations
from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.beliefs import Belief
from mimo_gibbs.detectors.counting import Count
from mimo_gibbs.detectors.history import Report
from mimo_gibbs.detectors.iterating import Iterating, last_of
from mimo_gibbs.detectors.linear.filters import mmse_ridge
from mimo_gibbs.detectors.soft import Soft, from_belief
from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.kernels.linalg.products import Multiplier, adjoint_times, column_energies
from mimo_gibbs.model.problem import Problems, Shape, nearest_levels, real_vectors
from mimo_gibbs.support.arrays import Array, Flags, Floats, Ints, LevelIndices


class Solving(NamedTuple):
    """A batch between two iterations. It stays complex if the symbols are."""

    ridge: float  # 1 / E|s|²
    energies: Floats  # (B, n): the diagonal of HᴴH
    x: Array  # (B, n)
    residual: Array  # (B, n): b − A x
    direction: Array  # (B, n): of the last step
    diverges: Flags  # (B,)

    @classmethod
    def empty(cls, problems: Problems) -> "Solving":
        batch, _, n = problems.channel.shape
        ridge = mmse_ridge(problems) / problems.axes
        x, residual, direction = np.zeros((3, batch, n), problems.channel.dtype)
        return cls(ridge, np.empty((batch, n)), x, residual, direction, np.zeros(batch, bool))

    def decisions(self, levels: Floats) -> LevelIndices:
        # The gain is zero for a stream that does not reach the receiver.
        unbiasing = 1 + self.ridge / np.maximum(self.energies, 1e-15 * self.ridge)
        return nearest_levels(levels, real_vectors(self.x * unbiasing))

    def belief(self, axes: int) -> Belief:
        """The real form has twice the precision of the complex one."""
        shift = real_vectors(self.x * (self.energies + self.ridge))
        return Belief(axes * np.tile(self.energies, axes), axes * shift)


class Channels(NamedTuple):
    """A batch for the solvers that only multiply by H and Hᴴ."""

    H: Array
    parts: Floats  # H, viewed as real
    y: Array
    multiplier: Multiplier
    image: Array  # (n,): room for a product

    @classmethod
    def of(cls, problems: Problems) -> "Channels":
        H, y = map(np.ascontiguousarray, (problems.channel, problems.received))
        return cls(H, H.view(float), y, Multiplier.like(H), np.empty(H.shape[2], H.dtype))


@helper
def set_out(channels: Channels, state: Solving, b: int) -> None:
    """Give problem b its energies and its first residual. H is then in the cache for the rest."""
    column_energies(channels.multiplier, channels.parts[b], state.energies[b])
    adjoint_times(channels.multiplier, channels.H[b], channels.y[b], state.residual[b])


class Solver(Iterating, Soft):
    is_filter = True

    iterations: Iterations = 3

    @abstractmethod
    def advance(self, problems: Problems, state: Solving, first: int, stop: int) -> None:
        """Run these iterations, counted from 0. The first of all also sets up the state."""

    @abstractmethod
    def macs(self, shape: Shape, iterations: int) -> int:
        """The work of one vector."""

    def count(self, shape: Shape) -> Count:
        return Count(formula=partial(self.macs, shape))

    def trace(self, problems: Problems, report: Report | None) -> Detection:
        state = Solving.empty(problems)
        at_a_time = 1 if report else self.iterations

        def answers() -> Iterator[LevelIndices]:
            for first in range(0, self.iterations, at_a_time):
                self.advance(problems, state, first, first + at_a_time)
                yield state.decisions(problems.levels)

        _, symbols = last_of(answers(), report)
        return Detection(symbols, self._all_macs(problems), state.diverges)

    def soft(self, problems: Problems, clip: float) -> Detection:
        """As in `lmmse`, the other streams' priors are ignored."""
        state = Solving.empty(problems)
        self.advance(problems, state, 0, self.iterations)
        found = from_belief(problems, state.belief(problems.axes), clip, self._all_macs(problems))
        return replace(found, exhausted=state.diverges)

    def _all_macs(self, problems: Problems) -> Ints:
        return np.full(len(problems), self.macs(problems.shape, self.iterations))
