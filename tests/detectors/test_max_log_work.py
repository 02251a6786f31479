"""The work of the max-log search, against a plain single tree search."""

import numpy as np
import pytest
import reference

from mimo_gibbs.detectors.search.max_log import max_log_llrs
from mimo_gibbs.detectors.search.ordering import (
    factorise_by_posterior,
    factorising_macs,
    ordering_macs,
)
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.constellation import gray_labels
from mimo_gibbs.model.problem import Problems


def plain_macs(R, z, levels, own_costs, priors, clip):
    """A node is entered if a leaf below it could be the best, or move an LLR within the clip."""
    n, labels = len(z), gray_labels(len(levels))
    bits = np.arange(labels.shape[1])
    lowest = np.full((n, len(bits), 2), np.inf)
    slack = 2 * np.stack([clip + priors, clip - priors], axis=2)
    path = np.zeros(n, int)

    def visit(k, offsets, cost):
        costs = cost + (offsets[k] - R[k, k] * levels) ** 2 + own_costs[k]
        macs = 2 * len(levels)
        for level in costs.argsort():
            path[k] = level
            is_reachable = labels[path][..., None] == [0, 1]
            is_reachable[:k] = True
            of_use = np.minimum(lowest, lowest[..., ::-1] + slack)
            if costs[level] >= max(lowest.min(), of_use[is_reachable].max()):
                continue
            if k:
                macs += k + visit(k - 1, offsets - R[:, k] * levels[level], costs[level])
            else:
                lowest[is_reachable] = lowest[is_reachable].clip(max=costs[level])
        return macs

    return visit(n - 1, z, 0.0)


@pytest.mark.parametrize("clip", [1.0, 8.0])
@pytest.mark.parametrize(("rx", "n", "count"), [(9, 8, 2), (4, 5, 4), (4, 4, 8)])
def test_the_search_enters_only_nodes_that_could_change_an_llr(rx, n, count, clip):
    rng, levels, batch = np.random.default_rng(n), reference.pam(count), 6
    H, y, _ = reference.draw(rng, batch, rx, n, 12, levels)
    prior = rng.normal(0, 2, (batch, n, count.bit_length() - 1))
    problems = Problems(H, y, levels, vector_keys("test", 0, batch), prior=prior)
    counted = max_log_llrs(problems, clip, 10**6).macs

    ridge = levels[-1] ** -2  # an outer level costs as much as the noise
    forest = factorise_by_posterior(problems.equations, np.full(batch, ridge), levels, False)
    preparation = normal_equations_macs(rx, n) + ordering_macs(n) + factorising_macs(n)
    for b, (streams, columns) in enumerate(zip(forest.streams, forest.columns, strict=True)):
        own_costs = 1 - ridge * levels**2 - 2 * problems.log_priors()[b, streams]
        macs = plain_macs(columns[:-1].T, columns[-1], levels, own_costs, prior[b, streams], clip)
        children_of_the_root = 2 * count
        assert abs(counted[b] - preparation - macs) <= children_of_the_root
