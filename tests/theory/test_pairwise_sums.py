"""The union bounds, against sums over every pair of vectors."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from mimo_gibbs.theory.pairs import Pairs


def chance(distance, m, energy):
    return stats.t.sf(np.sqrt(m * distance * energy), m)


@pytest.mark.parametrize("energy", [0.05, 3, 400])
@pytest.mark.parametrize(("n", "levels", "m"), [(1, 2, 1), (5, 2, 7), (3, 4, 40), (2, 8, 3)])
def test_the_bounds_are_sums_over_all_pairs(n, levels, m, energy):
    vectors = np.array(list(product(range(levels), repeat=n)))
    distances = ((vectors[:, None] - vectors) ** 2).sum(axis=2)
    chances = np.where(distances > 0, chance(distances, m, energy), 0) / len(vectors)
    gray = vectors ^ vectors >> 1
    unlike = np.unpackbits((gray[:, None] ^ gray).astype(np.uint8), axis=2).sum(axis=2)
    expected = chances.sum(), (chances * unlike).sum() / (n * math.log2(levels))
    pairs = Pairs(n, levels, m, energy)
    assert (pairs.union_bound, pairs.bit_bound) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("energy", [0.01, 0.1, 1])
def test_the_far_pairs_that_a_large_system_leaves_out_add_nothing(energy):
    flips = np.arange(1, 301)
    terms = special.comb(300, flips) * chance(flips, 300, energy)
    assert Pairs(300, 2, 300, energy).union_bound == pytest.approx(terms.sum(), rel=1e-9, abs=0)


def test_near_underflow_a_union_bound_is_exact_or_withheld():
    n, a = 66, 15
    flips = np.arange(1, n + 1)
    given = []
    for energy in np.geomspace(1e15, 1e18, 19):
        # This far out, Student's tail is a power of the distance.
        log_chances = -a * np.log(flips * energy) - np.log(2 * a * special.beta(a, 0.5))
        exact = np.exp(special.logsumexp(log_chances, b=special.comb(n, flips)))
        bound = Pairs(n, 2, 2 * a, energy).union_bound
        given.append(math.isfinite(bound))
        assert bound == math.inf or bound == pytest.approx(exact, rel=1e-9, abs=0)
    assert given[0]
    assert not given[-1]
