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
    put,
)
from mimo_gibbs.detectors.stochastic.system import Normalised
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.simd import WIDTH, Vector, maximum, minimum, where_less
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Array, Floats, Ints

_UNSEEN = 1e37


class Lists(NamedTuple):
    """Costs are those of unit noise, with the priors. The first axis is the problem or group."""

    gains: Array  # (B,): from a search's own costs to those
    doubled_transposes: Array  # 2Hᵀ × gain
    energies: Array  # (B, n): of the columns, × gain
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
        cheapest = bundles(groups, n, levels)
        cheapest[:] = _UNSEEN
        return cls(
            gains,
            np.multiply(H.mT, 2 * gains[:, None, None], order="C"),
            np.einsum("bij,bij->bj", H, H) * gains[:, None],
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
        cheapest = lists.cheapest[group, j]
        rest = cost - entry(lists.own_priors, j)
        least = everywhere(_UNSEEN)
        for index, level in enumerate(levels):
            step = level - entry(x, j)
            changed = rest + step * (step * lists.energies[b, j] - entry(lists.slopes, j))
            if has_priors:
                changed += lists.prior_costs[b, j, index]
            put(cheapest, index, minimum(changed, entry(cheapest, index)))
            least = minimum(changed, least)
        put(lists.by_site, j, least)
        second = minimum(second, maximum(first, least))
        first = minimum(first, least)

    # An unknown also has its own level in each neighbour that changes another.
    near = (levels[1] - levels[0]) ** 2 / 4
    for j in range(len(x)):
        cheapest = lists.cheapest[group, j]
        elsewhere = where_less(first, entry(lists.by_site, j), first, second)
        for index, level in enumerate(levels):
            step = level - entry(x, j)
            old = entry(cheapest, index)
            put(cheapest, index, where_less(step * step, near, minimum(elsewhere, old), old))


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
