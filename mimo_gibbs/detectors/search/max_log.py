"""Exact max-log LLRs by a single tree search, after Studer and Bölcskei (2010).

For each bit and value it keeps the least cost of a leaf. A branch is cut when none of its leaves
could lower such a cost by enough to show within the clip. The tree is that of `ml`.
"""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.search.ordering import (
    Forest,
    factorise_by_posterior,
    factorising_macs,
    ordering_macs,
)
from mimo_gibbs.detectors.search.tree import (
    DetectionArrays,
    Tree,
    cancel_symbol,
    step_cost,
    tree_of,
)
from mimo_gibbs.detectors.soft import from_posteriors
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.kernels.simd import is_set
from mimo_gibbs.model.constellation import gray_labels
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats, LevelIndices
from mimo_gibbs.support.threads import cancel_flag


class Records(NamedTuple):
    """The least costs found so far, by position in the tree."""

    lowest: Floats  # (n, bits, 2): the least cost with each value of each bit
    priors: Floats  # (n, bits)
    prior_costs: Floats  # (n, levels): the cost of the priors
    wanted: Floats  # (n, levels): the cost below which a leaf with this level is of use
    below: Floats  # (n + 1,): the most that is wanted at the positions under this one
    above: Floats  # (n + 1,): and at this one and over it, on the current path


class SoftSearch(NamedTuple):
    forest: Forest
    levels: Floats
    labels: LevelIndices
    priors: Floats
    log_priors: Floats
    clip: float
    budget: int


def max_log_llrs(problems: Problems, clip: float, budget: int) -> Detection:
    rx, n, levels = problems.shape
    bits = problems.shape.level_bits
    posteriors = np.zeros((len(problems), n, bits))
    ridge = np.full(len(problems), 1 / problems.levels[-1] ** 2)
    task = SoftSearch(
        forest=factorise_by_posterior(problems.equations, ridge, problems.levels, tilt=False),
        levels=problems.levels,
        labels=gray_labels(levels),
        priors=np.zeros_like(posteriors) if problems.prior is None else problems.prior.copy(),
        log_priors=problems.log_priors(),
        clip=clip,
        budget=budget,
    )
    records = Records(
        lowest=np.zeros((n, bits, 2)),
        priors=np.zeros((n, bits)),
        prior_costs=np.zeros((n, levels)),
        wanted=np.zeros((n, levels)),
        below=np.zeros(n + 1),
        above=np.zeros(n + 1),
    )
    outcome = DetectionArrays.empty(len(problems), n)
    outcome.macs[:] = normal_equations_macs(rx, n) + ordering_macs(n) + factorising_macs(n)
    _decode(task, Tree.empty(n, levels), records, outcome, posteriors, cancel_flag())
    return from_posteriors(problems, posteriors, clip, outcome.macs, outcome.exhausted)


@kernel
def _decode(
    task: SoftSearch,
    room: Tree,
    records: Records,
    outcome: DetectionArrays,
    posteriors: Floats,
    cancel: Flags,
) -> None:
    levels, bits = task.labels.shape
    for b, streams in enumerate(task.forest.streams):
        for k, stream in enumerate(streams):
            records.below[k + 1] = math.inf
            for bit in range(bits):
                records.lowest[k, bit, :] = math.inf
                records.priors[k, bit] = task.priors[b, stream, bit]
            for level in range(levels):
                records.prior_costs[k, level] = -2 * task.log_priors[b, stream, level]
                records.wanted[k, level] = math.inf

        tree = tree_of(room, task.forest.columns[b], task.forest.ridges[b])
        macs, outcome.exhausted[b] = _search(task, tree, records, cancel)
        outcome.macs[b] += macs
        for k, stream in enumerate(streams):
            for bit in range(bits):
                with_zero, with_one = records.lowest[k, bit]
                posteriors[b, stream, bit] = (with_zero - with_one) / 2


@helper
def _search(task: SoftSearch, tree: Tree, records: Records, cancel: Flags) -> tuple[int, bool]:
    """Search one tree. Returns the MACs spent, and whether the budget ran out."""
    levels = task.levels
    _, _, _, wanted, below, above = records
    waiting = _push_children(tree, 0, len(tree.path) - 1, 0.0, levels, records)
    nodes = macs = 0
    best = math.inf
    while waiting:
        waiting -= 1
        cost = tree.waiting_cost[waiting]
        node = tree.waiting_node[waiting]
        k = node >> 8
        level = node & 255
        on_path = max(above[k + 1], wanted[k, level])
        if cost >= max(on_path, below[k]):
            continue
        if (nodes >= task.budget and best < math.inf) or is_set(cancel):
            return macs, True
        tree.path[k] = level
        above[k] = on_path
        nodes += 1
        if k == 0:
            best = min(best, cost)
            _record(records, tree.path, task.labels, cost, best, task.clip)
        else:
            cancel_symbol(tree, k, levels[level])
            waiting = _push_children(tree, waiting, k - 1, cost, levels, records)
            macs += k + 2 * len(levels)
    return macs, False


@helper
def _push_children(
    tree: Tree, waiting: int, k: int, cost: float, levels: Floats, records: Records
) -> int:
    """Stack the choices for symbol k that may be of use, the cheapest last."""
    costs = tree.waiting_cost
    nodes = tree.waiting_node
    first = waiting
    elsewhere = max(records.above[k + 1], records.below[k])
    for level in range(len(levels)):
        child = cost + step_cost(tree, k, levels, level) + records.prior_costs[k, level]
        place = waiting
        if child < max(elsewhere, records.wanted[k, level]):
            while place > first and costs[place - 1] < child:
                costs[place] = costs[place - 1]
                nodes[place] = nodes[place - 1]
                place -= 1
            costs[place] = child
            nodes[place] = k << 8 | level
            waiting += 1
    return waiting


@helper
def _record(
    records: Records,
    path: LevelIndices,
    labels: LevelIndices,
    cost: float,
    best: float,
    clip: float,
) -> None:
    """Enter a leaf, and tighten what is wanted."""
    lowest, priors, _, wanted, below, above = records
    for k, chosen in enumerate(path):
        for bit, value in enumerate(labels[chosen]):
            lowest[k, bit, value] = min(lowest[k, bit, value], cost)
        wanted[k, :] = best
        below[k + 1] = below[k]
        for bit in range(labels.shape[1]):
            zero = min(lowest[k, bit, 0], lowest[k, bit, 1] + 2 * (clip + priors[k, bit]))
            one = min(lowest[k, bit, 1], lowest[k, bit, 0] + 2 * (clip - priors[k, bit]))
            below[k + 1] = max(below[k + 1], zero, one, best)
            for level in range(len(labels)):
                wanted[k, level] = max(wanted[k, level], one if labels[level, bit] else zero)
    for k in range(len(path) - 1, -1, -1):
        above[k] = max(above[k + 1], wanted[k, path[k]])
