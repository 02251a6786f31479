"""The survivors of `beam`, and the steps that take them one symbol deeper."""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.kernels.simd import (
    WIDTH,
    Vector,
    first_lane,
    load,
    minimum,
    negative_lanes,
    scratch,
    splat,
    store,
)
from mimo_gibbs.support.arrays import Array, Floats, Ints

BUCKETS = 256
_DEAREST_WEIGHABLE = 1000.0  # the weight of a dearer path would soon underflow


class Paths(NamedTuple):
    """The survivors, and their children. Costs are above that of the best at the same depth."""

    means: Array  # (2, width, n) float32, of the symbols still undecided, at the last two depths
    centres: Array  # float32: each survivor's mean of the symbol being decided
    costs: Array  # float32
    origins: Array  # (n, width): parent * 256 + level
    child_costs: Array
    child_origins: Array
    histogram: Ints
    cuts: Floats  # at each depth, the cost above which children were dropped
    weights: Floats  # of the last survivors
    sums: Floats  # of their weights, for each level of one unknown
    sites: Ints  # the unknown at each position; the last position is decided first
    slope: Array  # float32: how a decision moves the other means
    own_costs: Floats  # (n, levels): those of the priors, less those of the Gaussians
    level_costs: Floats  # (n, levels): at each depth, that of the cheapest child with this level

    @classmethod
    def empty(cls, n: int, levels: int, width: int) -> "Paths":
        most_children = width * levels + WIDTH
        return cls(
            means=scratch(2, width, n, dtype=np.float32),
            centres=scratch(width, dtype=np.float32),
            costs=scratch(width, dtype=np.float32),
            origins=np.empty((n, width), np.int32),
            child_costs=scratch(most_children, dtype=np.float32),
            child_origins=np.empty(most_children, np.int32),
            histogram=np.empty(BUCKETS + 1, np.int64),
            cuts=np.empty(n),
            weights=np.empty(width),
            sums=np.empty(levels),
            sites=np.empty(n, np.int64),
            slope=scratch(n, dtype=np.float32),
            own_costs=np.empty((n, levels)),
            level_costs=np.empty((n, levels)),
        )


@helper
def clearest(paths: Paths, covariance: Floats, levels: Floats, depth: int, best: int) -> int:
    """The position whose runner-up would cost most on the best path."""
    chosen = depth
    widest = -1.0
    for position in range(depth + 1):
        mean = paths.means[1 - (depth & 1), best, position]
        own = paths.own_costs[paths.sites[position]]
        precision = 1 / covariance[position, position]
        first = math.inf
        second = math.inf
        for index, level in enumerate(levels):
            cost = (level - mean) ** 2 * precision + own[index]
            second = min(second, max(first, cost))
            first = min(first, cost)
        if second - first > widest:
            chosen = position
            widest = second - first
    return chosen


@helper
def condition(paths: Paths, covariance: Floats, chosen: int, last: int) -> float:
    """Move a position to the last place, and condition Σ on it. Returns its variance."""
    paths.sites[chosen], paths.sites[last] = paths.sites[last], paths.sites[chosen]
    pivot = covariance[last]
    other = covariance[chosen]
    for i in range(last + 1):
        pivot[i], other[i] = other[i], pivot[i]
    for i in range(last + 1):
        covariance[i, chosen], covariance[i, last] = covariance[i, last], covariance[i, chosen]
    variance = max(pivot[last], 1e-30)
    for i in range(last):
        row = covariance[i]
        slope = pivot[i] / variance
        before = covariance[i, i]
        paths.slope[i] = slope
        for start in range(0, last, WIDTH):
            store(row, start, load(row, start) - slope * load(pivot, start))
        row[i] = max(row[i], 1e-15 * before)  # rounding must not leave it negative
    return float(variance)


@helper
def branch(
    paths: Paths,
    levels: Floats,
    depth: int,
    chosen: int,
    alive: int,
    variance: float,
    margin: float,
) -> int:
    """List the children within `margin` of the cheapest. Returns how many there are.

    A child is a survivor with one more level. Costs are counted from that of the cheapest child.
    """
    _line_up_parents(paths, depth, chosen, alive)
    own_costs = paths.own_costs[paths.sites[depth]]
    level_costs = paths.level_costs[depth]
    lowest = math.inf
    for index, level in enumerate(levels):
        level_costs[index] = _cheapest_child(paths, alive, level, own_costs[index], variance)
        lowest = min(lowest, level_costs[index])

    children = 0
    for index, level in enumerate(levels):
        level_costs[index] -= lowest
        if level_costs[index] <= margin:
            for start in range(0, alive, WIDTH):
                costs = _child_costs(paths, start, level, own_costs[index], variance) - lowest
                children = _append_children(paths, children, costs, margin, start, index)
    if not children:  # only beyond the range of float32
        paths.child_costs[0] = paths.child_origins[0] = 0
    return max(children, 1)


@helper
def _line_up_parents(paths: Paths, depth: int, chosen: int, alive: int) -> None:
    """Fill whole vectors with the survivors. The lanes left over get an infinite cost."""
    for parent in range(alive):
        paths.centres[parent] = paths.means[1 - (depth & 1), parent, chosen]
    for parent in range(alive, (alive + WIDTH - 1) & -WIDTH):
        paths.costs[parent] = math.inf


@helper
def _cheapest_child(paths: Paths, alive: int, level: float, own: float, variance: float) -> float:
    least = splat(np.float32(3e38))
    for start in range(0, alive, WIDTH):
        least = minimum(_child_costs(paths, start, level, own, variance), least)
    lanes = paths.child_costs  # free until the children are listed
    store(lanes, 0, least)
    cheapest = lanes[0]
    for lane in range(1, min(alive, WIDTH)):
        cheapest = min(cheapest, lanes[lane])
    return float(cheapest)


@helper
def _append_children(
    paths: Paths, children: int, costs: Vector, margin: float, first_parent: int, level: int
) -> int:
    """Add the lanes of `costs` that are within `margin` to the list. Returns its new length."""
    kept = negative_lanes(costs - (margin + 1e-6))
    end = children
    store(paths.child_costs, end, costs)
    while kept:
        lane = first_lane(kept)
        kept &= kept - 1
        paths.child_costs[children] = paths.child_costs[end + lane]
        paths.child_origins[children] = (first_parent + lane) << 8 | level
        children += 1
    return children


@helper
def _child_costs(paths: Paths, start: int, level: float, own: float, variance: float) -> Vector:
    distance = load(paths.centres, start) - level
    return load(paths.costs, start) + own + distance * distance * (1 / variance)


@helper
def survive(
    paths: Paths, levels: Floats, depth: int, chosen: int, children: int, margin: float
) -> tuple[int, int]:
    """Keep the cheapest children that fit. Returns how many, and which of them is the best."""
    width = paths.origins.shape[1]
    limit = math.inf
    if children > width:
        limit = _cut_off(paths, children, width, margin)
    paths.cuts[depth] = min(limit, margin)
    parents = paths.means[1 - (depth & 1)]
    heirs = paths.means[depth & 1]
    alive = best = 0
    for child in range(children):
        cost = paths.child_costs[child]
        origin = paths.child_origins[child]
        if cost > limit or (alive == width and cost > 0):
            continue
        place = min(alive, width - 1)
        parent = parents[origin >> 8]
        heir = heirs[place]
        deviation = np.float32(levels[origin & 255] - paths.centres[origin >> 8])
        for start in range(0, depth, WIDTH):
            store(heir, start, load(parent, start) + deviation * load(paths.slope, start))
        heir[chosen] = parent[depth] + deviation * paths.slope[chosen]
        paths.costs[place] = cost
        paths.origins[depth, place] = origin
        if cost <= 0:
            best = place
        alive = place + 1
    return alive, best


@helper
def _cut_off(paths: Paths, children: int, width: int, margin: float) -> float:
    """A cost that about `width` children, and no more but for ties, do not exceed."""
    reach = min(margin, 200.0) + 1e-3
    counts = paths.histogram
    counts[:] = 0
    for child in range(children):
        counts[int(min(max(paths.child_costs[child], 0.0) * (BUCKETS / reach), BUCKETS))] += 1
    bucket = 1
    held = counts[0]
    while bucket < BUCKETS and held + counts[bucket] <= width:
        held += counts[bucket]
        bucket += 1
    return bucket * reach / BUCKETS


@helper
def weigh_levels(paths: Paths, alive: int, scores: Floats) -> None:
    """The logarithm of the weight of the survivors that have each level, with a floor.

    The floor stands for the paths with that level which were dropped. Each of those cost at least
    what the level did when it was decided, and at least the lowest cut since then.
    """
    ancestors = paths.child_origins
    for path in range(alive):
        paths.weights[path] = math.exp(-np.float64(paths.costs[path]) / 2)
        ancestors[path] = path
    lowest_cut = math.inf
    for depth, site in enumerate(paths.sites):  # from the last decision to the first
        lowest_cut = min(lowest_cut, paths.cuts[depth])
        own = scores[site]
        own[:] = -math.inf
        paths.sums[:] = 0.0
        for path in range(alive):
            origin = paths.origins[depth, ancestors[path]]
            ancestors[path] = origin >> 8
            level = origin & 255
            if paths.costs[path] < _DEAREST_WEIGHABLE:
                paths.sums[level] += paths.weights[path]
            else:
                own[level] = np.logaddexp(own[level], -paths.costs[path] / 2)
        for level, weight in enumerate(paths.sums):
            if weight > 0:
                own[level] = np.logaddexp(own[level], math.log(weight))
            dropped_cost = max(paths.level_costs[depth, level], lowest_cut)
            own[level] = max(own[level], -dropped_cost / 2)
