"""The Schnorr-Euchner search that both sphere decoders run on their own triangular system."""

import math
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import whole
from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.kernels.rows import copy
from mimo_gibbs.kernels.simd import WIDTH, is_set, load, scratch, store
from mimo_gibbs.model.problem import Shape
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices

NodeBudget = Annotated[int, BeforeValidator(whole(1, 10**15))]
DEFAULT_BUDGET = 100_000_000


class Tree(NamedTuple):
    """The cost ‖z − R s‖² + Σ λ_k (s_max² − s_k²), and room to search it from the last symbol."""

    columns: Floats  # Rᵀ, for an upper triangular R; and z as one more row
    ridges: Floats  # λ; no λ_k is above R_kk²
    offsets: Floats  # row k: z minus the share of the symbols from k on; so row n is z
    path: LevelIndices
    waiting_cost: Floats  # a stack of nodes, the most promising on top
    waiting_node: Ints  # depth * 256 + level

    @classmethod
    def empty(cls, n: int, levels: int) -> Self:
        """Room for `tree_of` to use."""
        most_waiting = n * levels + 1
        return cls(
            columns=np.empty((0, 0)),
            ridges=np.zeros(n),
            offsets=scratch(n + 1, n),
            path=np.zeros(n, np.uint8),
            waiting_cost=np.empty(most_waiting),
            waiting_node=np.empty(most_waiting, np.int64),
        )


class DetectionArrays(NamedTuple):
    """The arrays of a `Detection`, for a kernel to fill."""

    symbols: LevelIndices
    macs: Ints
    exhausted: Flags

    @classmethod
    def empty(cls, batch: int, n: int) -> Self:
        return cls(np.zeros((batch, n), np.uint8), np.zeros(batch, np.int64), np.zeros(batch, bool))


def triangularise(H: Floats, y: Floats) -> tuple[Floats, Floats]:
    """R (B, n, n) and z (B, n) of H = QR, z = Qᵀy. Too few antennas leave rows of zeros."""
    batch, rx, n = H.shape
    augmented = np.zeros((batch, max(rx, n), n + 1))
    augmented[:, :rx, :n] = H
    augmented[:, :rx, n] = y
    triangle = np.asarray(np.linalg.qr(augmented, mode="r"))[:, :n]
    return np.ascontiguousarray(triangle[:, :, :n]), np.ascontiguousarray(triangle[:, :, n])


def qr_macs(shape: Shape) -> int:
    """What `triangularise` costs by Householder reflections."""
    rows = max(shape.rx, shape.n)
    n = shape.n
    return rows * n**2 - n**3 // 3 + 2 * rows * n - n**2


@helper
def tree_of(room: Tree, columns: Floats, ridges: Floats) -> Tree:
    n = len(ridges)
    copy(columns[n], room.offsets[n], n)
    return Tree(columns, ridges, room.offsets, room.path, room.waiting_cost, room.waiting_node)


@helper
def path_cost(tree: Tree, levels: Floats, path: LevelIndices) -> float:
    """The cost that `search` gives to a leaf."""
    cost = 0.0
    for k in range(len(path) - 1, -1, -1):
        cost += step_cost(tree, k, levels, path[k])
        cancel_symbol(tree, k, levels[path[k]])
    return cost


@helper
def search(
    tree: Tree,
    levels: Floats,
    radius: float,
    budget: int,
    best: LevelIndices,
    cancel: Flags,
    waiting: int,
) -> tuple[int, int, float]:
    """Find the leaf of least cost below `radius`, and write it to `best` if there is one.

    Returns the MACs spent, the nodes still waiting after `budget` of them, and the radius; given
    those two, it resumes. It never stops without a leaf in hand.
    """
    n = len(tree.path)
    waiting = waiting or _push_children(tree, 0, n - 1, 0.0, levels, radius)
    nodes = 0
    macs = 2 * len(levels)
    while waiting:
        waiting -= 1
        cost = tree.waiting_cost[waiting]
        node = tree.waiting_node[waiting]
        if cost >= radius:
            continue
        if (nodes >= budget and radius < math.inf) or is_set(cancel):
            return macs, waiting + 1, radius
        nodes += 1
        k = node >> 8
        level = node & 255
        tree.path[k] = level
        if k == 0:
            radius = cost
            copy(tree.path, best, n)
        else:
            cancel_symbol(tree, k, levels[level])
            waiting = _push_children(tree, waiting, k - 1, cost, levels, radius)
            macs += k + 2 * len(levels)
    return macs, 0, radius


@helper
def cancel_symbol(tree: Tree, k: int, symbol: float) -> None:
    """Take symbol k's share out of the offsets of the symbols still to be chosen."""
    for start in range(0, k, WIDTH):
        share = symbol * load(tree.columns[k], start)
        store(tree.offsets[k], start, load(tree.offsets[k + 1], start) - share)


@helper
def step_cost(tree: Tree, k: int, levels: Floats, level: int) -> float:
    symbol = levels[level]
    residual = tree.offsets[k + 1, k] - tree.columns[k, k] * symbol
    return float(residual * residual + tree.ridges[k] * (levels[0] - symbol) * (levels[0] + symbol))


@helper
def _push_children(
    tree: Tree, waiting: int, k: int, cost: float, levels: Floats, radius: float
) -> int:
    """Stack the choices for symbol k that lie inside the sphere, the cheapest last."""
    low = 0
    high = len(levels) - 1
    low_cost = cost + step_cost(tree, k, levels, low)
    high_cost = cost + step_cost(tree, k, levels, high)
    while True:
        # The cost is convex in the symbol, so the dearest level left is at one end.
        take_low = low_cost > high_cost
        dearest = low_cost if take_low else high_cost
        tree.waiting_cost[waiting] = dearest
        tree.waiting_node[waiting] = k << 8 | (low if take_low else high)
        waiting += dearest < radius
        if high - low == 1:
            cheapest = high_cost if take_low else low_cost
            tree.waiting_cost[waiting] = cheapest
            tree.waiting_node[waiting] = k << 8 | (high if take_low else low)
            return waiting + int(cheapest < radius)
        if take_low:
            low += 1
            low_cost = cost + step_cost(tree, k, levels, low)
        else:
            high -= 1
            high_cost = cost + step_cost(tree, k, levels, high)
