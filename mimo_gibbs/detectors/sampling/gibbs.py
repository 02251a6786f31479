"""The Gibbs sampler of Section III.

`plain_gibbs` is the whole algorithm, written as a user's own sampler would be. The detector `gibbs`
samples the same law with compiled kernels, and `verify` checks the one against the other.
"""

from collections.abc import Iterator

import numpy as np

from mimo_gibbs.detectors.counting import Count
from mimo_gibbs.detectors.sampling.sampler import ChainCount
from mimo_gibbs.detectors.sampling.sweeping import Sweeping
from mimo_gibbs.kernels.random import Draws
from mimo_gibbs.model.problem import Shape
from mimo_gibbs.support.arrays import Floats


def plain_gibbs(
    H: Floats, y: Floats, levels: Floats, start: Floats, alphas: Floats, random: Draws
) -> Iterator[Floats]:
    """One chain for each vector of a batch. Each iteration yields the states that it visited."""
    s = start[:, 0]
    d = y - np.einsum("bij,bj->bi", H, s)
    vectors = np.arange(len(s))
    for alpha in alphas.T:
        visited = [s.copy()]
        for j in range(s.shape[1]):
            # Equation (5): the residual that each level of symbol j would leave.
            steps = levels - s[:, [j]]
            residuals = d[:, None] - steps[:, :, None] * H[:, None, :, j]
            costs = (residuals**2).sum(axis=2)

            # Equation (4): the probability of each level.
            excess = costs - costs.min(axis=1, keepdims=True)
            weights = np.exp(-excess / (2 * alpha[:, None] ** 2))
            chances = weights / weights.sum(axis=1, keepdims=True)

            drawn = (chances.cumsum(axis=1)[:, :-1] < random.uniform(1)).sum(axis=1)
            s[:, j] = levels[drawn]
            d = residuals[vectors, drawn]
            visited.append(s.copy())
        yield np.stack(visited, axis=1)


class Gibbs(Sweeping):
    name = "gibbs"
    title = "Gibbs"

    restarts: ChainCount = 1  # independent chains, each of `iterations` sweeps

    @property
    def ladder(self) -> Floats:
        return np.ones(self.restarts)

    def count(self, shape: Shape) -> Count:
        """Every release has counted the paper's own case alike."""
        if shape.levels == 2 and self.restarts == 1 and not self._is_soft:
            return Count(names=("sweep_macs",))
        return super().count(shape)
