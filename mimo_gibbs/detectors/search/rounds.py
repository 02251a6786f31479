"""The exact search of `ml`, in up to three rounds, each on the problems that are still unsolved.

1. Where a quick guess leaves little noise, a short search in the order of that guess.
2. A search in the order of the posterior. After a while it checks the noise that it has assumed.
3. Where that was far off, the same again with the noise that the best answer so far leaves.
"""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.search.guess import Guess, guessing_macs, quick_guess
from mimo_gibbs.detectors.search.ordering import (
    Forest,
    factorise_by_guess,
    factorise_by_posterior,
    factorising_macs,
    ordering_macs,
)
from mimo_gibbs.detectors.search.tree import DetectionArrays, Tree, path_cost, search, tree_of
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices
from mimo_gibbs.support.threads import cancel_flag

# These were chosen by timing.
_RIDGE = 0.3  # λ s_max², in units of the noise's variance
_USUAL_SNR = 12.0  # effective; assumed until a candidate's cost tells better
_CLEAR_SNR = 13.0  # from which a ±1 search is short in the order of a quick guess
_HIGHEST_SNR = 1e4  # that is ever assumed
_SMALLEST_GUESSED = 24  # unknowns; with fewer, a guess takes as long as the full ordering
_NOISE_TOLERANCE = 2.5  # the factor by which the assumed noise may be off


class Standing(NamedTuple):
    """Where each problem of the batch stands. Noises are variances, judged from the data."""

    noise: Floats
    least_noise: Floats
    received_energy: Floats  # ‖y‖²
    nodes_left: Ints
    has_answer: Flags
    outcome: DetectionArrays


class Round(NamedTuple):
    rows: Ints  # of the batch
    forest: Forest
    first_nodes: int
    may_go_on: bool  # after those, if the noise is as assumed
    rx: int


def search_all(
    problems: Problems, budget: int, outcome: DetectionArrays, has_start: bool = False
) -> None:
    """Find ML for every problem.

    With `has_start`, the symbols in `outcome` are the answers to beat.
    """
    rx, n, levels = problems.shape
    signal = _signal(problems)
    standing = Standing(
        noise=signal / _USUAL_SNR,
        least_noise=signal / _HIGHEST_SNR,
        received_energy=np.einsum("bi,bi->b", problems.y, problems.y),
        nodes_left=np.full(len(problems), budget),
        has_answer=np.full(len(problems), has_start),
        outcome=outcome,
    )
    outcome.macs[:] += normal_equations_macs(rx, n)
    outcome.exhausted[:] = True
    if has_start:
        standing.noise[:] = problems.cost(outcome.symbols) / rx
    else:
        if levels == 2 and rx >= n >= _SMALLEST_GUESSED:
            _guessed_round(problems, standing, signal)
        _ordered_round(problems, standing, first_nodes=100 + n**2)
    _ordered_round(problems, standing, first_nodes=budget)


def _signal(problems: Problems) -> Floats:
    """The median of the columns' SNRs. Unlike their mean, it ignores a few very strong ones."""
    ascending = np.sort(problems.column_snrs, axis=1)
    median = ascending[:, problems.shape.n // 2]
    return np.where(median > 0, median, np.maximum(ascending[:, -1], 1e-280))


def _guessed_round(problems: Problems, standing: Standing, signal: Floats) -> None:
    rx, n, _ = problems.shape
    equations = problems.equations
    guess = quick_guess(equations, rx, problems.levels[-1])
    explained = np.einsum("bi,bi->b", guess.symbols, equations.matched + guess.pushes)
    standing.noise[:] = (standing.received_energy - explained) / rx
    standing.outcome.macs[:] += guessing_macs(n)

    rows = np.flatnonzero(standing.noise * _CLEAR_SNR < signal)
    if len(rows):
        ridge = _ridge(problems, standing, rows)
        clear_guess = Guess(guess.symbols[rows], guess.pushes[rows])
        forest = factorise_by_guess(equations.part(rows), ridge, clear_guess)
        _run(problems, standing, Round(rows, forest, 15 * n, False, rx))


def _ordered_round(problems: Problems, standing: Standing, first_nodes: int) -> None:
    rx, n, levels = problems.shape
    rows = np.flatnonzero(standing.outcome.exhausted & (standing.nodes_left > 0))
    if not len(rows):
        return
    tilt = levels == 2 and rx >= n  # elsewhere the guess is wrong too often to help
    ridge = _ridge(problems, standing, rows)
    forest = factorise_by_posterior(problems.equations.part(rows), ridge, problems.levels, tilt)
    standing.outcome.macs[rows] += ordering_macs(n)
    _run(problems, standing, Round(rows, forest, first_nodes, True, rx))


def _ridge(problems: Problems, standing: Standing, rows: Ints) -> Floats:
    np.maximum(standing.noise, standing.least_noise, out=standing.noise)
    return np.asarray(_RIDGE * standing.noise[rows] / problems.levels[-1] ** 2)


def _run(problems: Problems, standing: Standing, this: Round) -> None:
    _, n, levels = problems.shape
    standing.outcome.macs[this.rows] += factorising_macs(n)
    best = np.zeros(n, np.uint8)
    _search(this, problems.levels, standing, Tree.empty(n, levels), best, cancel_flag())


@kernel
def _search(
    this: Round, levels: Floats, standing: Standing, room: Tree, best: LevelIndices, cancel: Flags
) -> None:
    outcome = standing.outcome
    for place, b in enumerate(this.rows):
        streams = this.forest.streams[place]
        tree = tree_of(room, this.forest.columns[place], this.forest.ridges[place])
        for position, stream in enumerate(streams):
            best[position] = outcome.symbols[b, stream]
        radius = path_cost(tree, levels, best) if standing.has_answer[b] else math.inf

        waiting = 0
        nodes = min(this.first_nodes, standing.nodes_left[b])
        while nodes:
            macs, waiting, radius = search(tree, levels, radius, nodes, best, cancel, waiting)
            outcome.macs[b] += macs
            standing.nodes_left[b] -= nodes
            nodes = 0
            if waiting:
                cost = radius + standing.received_energy[b] - _constant_of(tree, levels)
                if _is_as_assumed(standing, b, cost / this.rx) and this.may_go_on:
                    nodes = standing.nodes_left[b]

        for position, stream in enumerate(streams):
            outcome.symbols[b, stream] = best[position]
        outcome.exhausted[b] = waiting > 0
        standing.has_answer[b] = True


@helper
def _constant_of(tree: Tree, levels: Floats) -> float:
    """By how much the tree's cost of any s exceeds ‖y − Hs‖² − ‖y‖²."""
    constant = 0.0
    for k, z in enumerate(tree.columns[-1]):
        constant += z * z + tree.ridges[k] * levels[-1] ** 2
    return constant


@helper
def _is_as_assumed(standing: Standing, b: int, noise: float) -> bool:
    """Whether the noise is as the tree assumed. Also notes that noise, for the next round."""
    assumed = standing.noise[b]
    standing.noise[b] = seen = max(noise, standing.least_noise[b])
    return bool(assumed / _NOISE_TOLERANCE < seen < assumed * _NOISE_TOLERANCE)
