"""The rounds of `ml`, against a plain search that counts its work, one problem at a time."""

import numpy as np
import pytest
import reference

from mimo_gibbs.detectors.search import ml
from mimo_gibbs.detectors.search.beam import Beam
from mimo_gibbs.detectors.search.guess import guessing_macs, quick_guess
from mimo_gibbs.detectors.search.ordering import (
    factorise_by_guess,
    factorise_by_posterior,
    factorising_macs,
    ordering_macs,
)
from mimo_gibbs.detectors.search.rounds import search_all
from mimo_gibbs.detectors.search.tree import DetectionArrays
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.problem import Problems


class PlainRounds:
    def __init__(self, problem, budget, start=None):
        self.problem, self.nodes_left, self.best = problem, budget, start
        self.rx, self.n, self.count = rx, n, count = problem.shape
        self.levels = problem.levels
        self.macs, self.is_solved = normal_equations_macs(rx, n), False
        self.signal = np.sort(problem.column_snrs[0])[n // 2]
        self.noise = self.signal / 12 if start is None else self.noise_left_by(self.levels[start])
        is_tall_binary = count == 2 and rx >= n

        if start is None and is_tall_binary and n >= 24:
            guess = quick_guess(problem.equations, rx, self.levels[-1])
            self.macs += guessing_macs(n)
            self.noise = self.noise_left_by(guess.symbols[0])
            if self.signal / self.noise > 13:
                self.search(factorise_by_guess(problem.equations, self.ridge, guess), 15 * n, False)
        for nodes in [100 + n * n, budget] if start is None else [budget]:
            if self.nodes_left and not self.is_solved:
                self.macs += ordering_macs(n)
                forest = factorise_by_posterior(
                    problem.equations, self.ridge, self.levels, is_tall_binary
                )
                self.search(forest, nodes, True)

    @property
    def ridge(self):
        return np.array([0.3 * self.noise / self.levels[-1] ** 2])

    def noise_left_by(self, s):
        cost = reference.cost(self.problem.H[0], self.problem.y[0], s)
        return max(cost / self.rx, self.signal / 1e4)

    def search(self, forest, nodes, may_go_on):
        self.macs += factorising_macs(self.n)
        walk = self.walk(*(array[0] for array in forest))
        self.is_solved = not next(walk, False)
        self.advance(walk, min(nodes, self.nodes_left))
        if not self.is_solved:
            assumed, self.noise = self.noise, self.noise_left_by(self.levels[self.best])
            if may_go_on and 0.4 < self.noise / assumed < 2.5:
                self.advance(walk, self.nodes_left)

    def advance(self, walk, nodes):
        self.nodes_left -= nodes
        while nodes and not self.is_solved:
            self.is_solved = not next(walk, False)
            nodes -= 1

    def walk(self, streams, columns, ridges):
        """Schnorr and Euchner's search, which pauses before each node."""
        R, z, levels = np.triu(columns[:-1].T), columns[-1], self.levels
        penalties = np.outer(ridges, levels[-1] ** 2 - levels**2)
        path, radius = np.zeros(self.n, int), np.inf
        if self.best is not None:
            old = self.best[streams]
            radius = reference.cost(R, z, levels[old]) + penalties[range(self.n), old].sum()

        def visit(k, offsets, cost):
            nonlocal radius
            costs = cost + (offsets[k] - R[k, k] * levels) ** 2 + penalties[k]
            self.macs += 2 * self.count
            for level in costs.argsort():
                if costs[level] >= radius * (1 - 1e-12):
                    return
                yield True
                path[k] = level
                if k:
                    self.macs += k
                    yield from visit(k - 1, offsets - R[:, k] * levels[level], costs[level])
                else:
                    radius, self.best = costs[level], path[streams.argsort()]

        return visit(self.n - 1, z, 0.0)


def drawn(rx, n, count, snrs_db):
    rng, levels = np.random.default_rng(n), reference.pam(count)
    draws = [reference.draw(rng, 1, rx, n, snr_db, levels)[:2] for snr_db in snrs_db]
    H, y = map(np.concatenate, zip(*draws, strict=True))
    return Problems(H, y, levels, vector_keys("test", 0, len(H)))


@pytest.mark.parametrize(
    ("rx", "n", "count", "snrs_db", "budget", "has_start"),
    [
        (24, 24, 2, [*range(24), 50], 1500, False),
        (44, 40, 2, [8, 9, 10, 11, 12, 13] * 2, 2000, False),
        (23, 23, 2, [0, 12, 20], 1000, False),
        (18, 24, 2, [0, 6, 12, 20, 30, 60], 1200, False),
        (12, 14, 4, range(0, 40, 3), 700, False),
        (7, 8, 8, range(10, 70, 8), 500, False),
        (24, 24, 2, [3, 9, 15], 800, True),
        (10, 10, 4, [8, 16, 24], 300, True),
    ],
)
def test_the_rounds_do_the_work_of_plain_ones(rx, n, count, snrs_db, budget, has_start):
    problems = drawn(rx, n, count, snrs_db)
    outcome = DetectionArrays.empty(len(problems), n)
    starts = Beam(width=1, retries=0).detect(problems).symbols
    outcome.symbols[:] = starts
    search_all(problems, budget, outcome, has_start)
    for b, start in enumerate(starts):
        plain = PlainRounds(problems.part(slice(b, b + 1)), budget, start if has_start else None)
        assert outcome.symbols[b].tolist() == plain.best.tolist()
        assert outcome.exhausted[b] != plain.is_solved
        one_node = n + 2 * count  # rounding decides whether the old answer is visited again
        assert abs(outcome.macs[b] - plain.macs) <= one_node


def test_a_long_search_goes_on_from_the_beam_at_unit_noise_with_the_rest_of_its_budget(monkeypatch):
    calls = []

    def is_stuck_on_the_second(problems, budget, outcome, has_start=False):
        calls.append((problems, budget, outcome.symbols.copy(), has_start))
        outcome.macs[:] += 1000
        outcome.exhausted[:] = np.arange(len(problems)) == 1

    monkeypatch.setattr(ml, "search_all", is_stuck_on_the_second)
    found = ml.MaximumLikelihood(max_nodes=80_000).detect(drawn(7, 5, 4, [20, 20, 20]))
    (_, patience, _, _), (part, rest, start, has_start) = calls
    assert (patience, rest, has_start) == (51_500, 28_500, True)
    assert part.cost(np.zeros((1, 5), np.uint8)) == pytest.approx([7])
    beam = Beam().detect(part)
    assert found.symbols[1].tolist() == start[0].tolist() == beam.symbols[0].tolist()
    assert found.macs.tolist() == [1000, 2000 + beam.macs[0], 1000]
    assert not found.exhausted.any()
