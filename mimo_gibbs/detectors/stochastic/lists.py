"""The `LeastCosts` of the compiled searches, for 16 candidates at a time."""

from typing import NamedTuple, Self

import numpy as np

from mimo_gibbs.detectors.sampling.kept import LeastCosts
from mimo_gibbs.detectors.stochastic.bundles import (
    Bundle,
    bundles,
    entry,
    everywhere,
    multiply,
    nearest,
    put,
)
from mimo_gibbs.detectors.stochastic.system import Normalised
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.simd import WIDTH, Vector, aligned, maximum, minimum, where_less
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Array, Floats, Ints

_UNSEEN = 1e37


class Lists(NamedTuple):
    """Costs are those of unit noise, with the priors. The first axis is the problem or group."""

    gains: Array  # (B,): from a search's own costs to those
    doubled_transposes: Array  # 2Hᵀ × gain
    energies: Array  # (B, n): of the columns, × gain
    reaches: Array  # (B, n): 1 / 2 energies, which turns a slope into the best step
    prior_costs: Array  # (B, n, levels), or (0, n, levels) without priors
    cheapest: Array  # (groups, n): a bundle with an entry for each level
    slopes: Bundle
    own_priors: Bundle
    by_site: Bundle

    @classmethod
    def of(cls, problems: Problems, system: Normalised, H: Array, groups: int) -> Self:
        _, n, levels = problems.shape
        gains = (system.axes / system.noise_var).astype(np.float32)
        has_priors = problems.prior is not None
        prior_costs = -2 * problems.log_priors() if has_priors else np.empty((0, n, levels))
        energies = np.einsum("bij,bij->bj", H, H) * gains[:, None]
        cheapest = aligned(groups, n, levels, WIDTH, dtype=np.float32, zeroed=False)
        cheapest[:] = _UNSEEN
        return cls(
            gains,
            np.multiply(H.mT, 2 * gains[:, None, None], order="C"),
            energies,
            1 / np.maximum(2 * energies, np.float32(1e-20)),
            prior_costs.astype(np.float32),
            cheapest,
            *bundles(3, n),
        )

    def evidence(self, problem_of_group: Ints, used: Ints) -> LeastCosts:
        table = np.full((len(self.gains), *self.cheapest.shape[1:3]), np.inf)
        _least_of_lanes(self.cheapest, problem_of_group, np.bitwise_count(used), table)
        return LeastCosts(table)


@helper
def enter(
    lists: Lists | None, b: int, group: int, levels: Array, x: Bundle, residual: Bundle, f: Vector
) -> None:
    """Enter the candidates x, of the costs f, and their neighbours."""
    if lists is None:
        return
    multiply(lists.doubled_transposes[b], residual, lists.slopes)
    cost = lists.gains[b] * f
    has_priors = len(lists.prior_costs) > 0
    for j in range(len(x) if has_priors else 0):
        put(lists.own_priors, j, _at_level(lists.prior_costs[b, j], levels, entry(x, j)))
        cost += entry(lists.own_priors, j)

    first = second = everywhere(_UNSEEN)  # the least costs of a change, at two unknowns
    for j in range(len(x)):
        value = entry(x, j)
        if has_priors:
            rest = cost - entry(lists.own_priors, j)
            least = everywhere(_UNSEEN)
            for index, level in enumerate(levels):
                rise = _rise(lists, b, j, level - value)
                least = minimum(rest + lists.prior_costs[b, j, index] + rise, least)
        else:
            best_value = nearest(levels, value + entry(lists.slopes, j) * lists.reaches[b, j])
            least = cost + _rise(lists, b, j, best_value - value)
        put(lists.by_site, j, least)
        second = minimum(second, maximum(first, least))
        first = minimum(first, least)

    near = (levels[1] - levels[0]) ** 2 / 4
    for j in range(len(x)):
        cheapest = lists.cheapest[group, j]
        value = entry(x, j)
        rest = cost - entry(lists.own_priors, j)
        # An unknown also has its own level in each neighbour that changes another.
        own = minimum(where_less(first, entry(lists.by_site, j), first, second), cost)
        for index, level in enumerate(levels):
            step = level - value
            changed = rest + _rise(lists, b, j, step)
            if has_priors:
                changed += lists.prior_costs[b, j, index]
            changed = where_less(step * step, near, own, changed)
            put(cheapest, index, minimum(changed, entry(cheapest, index)))


@helper
def _rise(lists: Lists, b: int, j: int, step: Vector) -> Vector:
    return step * (step * lists.energies[b, j] - entry(lists.slopes, j))


@helper
def _at_level(table: Array, levels: Array, values: Vector) -> Vector:
    found = everywhere(table[0])
    for index in range(1, len(levels)):
        found = where_less((levels[index - 1] + levels[index]) / 2, values, table[index], found)
    return found


@kernel
def _least_of_lanes(cheapest: Array, problem_of_group: Ints, chains: Array, table: Floats) -> None:
    _, n, levels = table.shape
    for group, b in enumerate(problem_of_group):
        for j in range(n):
            for level in range(levels):
                least = cheapest[group, j, level, 0]
                for lane in range(1, min(chains[group], WIDTH)):
                    least = min(least, cheapest[group, j, level, lane])
                table[b, j, level] = min(table[b, j, level], least)
