"""A batch as `side_by_side` holds it: in groups of 16 problems, one in each lane of a vector."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.sampling.conditionals import NEVER_WEIGHED
from mimo_gibbs.detectors.sampling.landscape import landscape_of
from mimo_gibbs.detectors.sampling.plan import Plan
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.simd import WIDTH, aligned, lane_rows, padded, scratch
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Array, Floats, Keys, LevelIndices

BLOCK = 4  # sites whose fields are held in registers; on AVX2 they fill half of them


class Groups(NamedTuple):
    """The first axis of each array is the group, and the last is the lane."""

    own: Array  # (n, levels), or (0, levels) where it is all zero and not needed
    temperatures: Array  # (chains,)
    heat: Array
    pace: Array
    keys: Keys
    starts: Array  # (n,), or (0,) for random ones
    best: Array  # (n,)
    last: Array  # (n,)

    @classmethod
    def of(cls, problems: Problems, plan: Plan, needs_own: bool) -> "Groups":
        _, n, levels = problems.shape
        count = padded(len(problems)) // WIDTH
        own = landscape_of(problems).own[..., : n if needs_own else 0]
        starts = lane_rows(count, 0)
        if len(plan.starts):
            starts = _in_lanes(2.0 * plan.starts + 1 - levels)
        return cls(
            own=_in_lanes(own.mT),
            temperatures=_in_lanes(plan.temperatures),
            heat=_in_lanes(plan.heat),
            pace=_in_lanes(plan.pace),
            keys=_in_lanes(problems.keys, np.uint64),
            starts=starts,
            best=lane_rows(count, n),
            last=lane_rows(count, n),
        )


class LaneEvidence(NamedTuple):
    """What soft output is made from. The last axis is the lane."""

    marginals: Floats  # (groups, n, levels)
    cheapest: Array  # (groups, n, levels)
    cold_fields: Array  # (n,): those that the coldest chain met in this sweep

    @classmethod
    def empty(cls, groups: int, n: int, levels: int) -> "LaneEvidence":
        return cls(scratch(groups, n, levels, WIDTH), lane_rows(groups, n, levels), lane_rows(n))

    def forget(self) -> None:
        self.marginals[:] = 0
        self.cheapest[:] = NEVER_WEIGHED


class LaneChains(NamedTuple):
    """The chains of one group. Unless it is named, the last axis is the lane."""

    values: Array  # (chains, n)
    costs: Floats  # (chains + 1,), above that of the first start; the last is that of the best
    fields: Array  # (chains, lanes, n)
    small_fields: Array  # (chains, 16): in place of those, for up to 16 unknowns
    ahead: Array  # (n, block): each site's couplings with its block; for up to 16, with all sites
    decrements: Array  # (block,): in the block that is being drawn, each old value less the new
    changes: Array  # (block,): in that block, of half the cost up to each site
    rungs: Array  # (chains,): each chain's place on the ladder
    temperatures: Array  # (chains,): each chain's, in this sweep
    noise: Array  # (n × lanes,)
    weights: Array  # (levels,)
    stream: Array
    answer: LevelIndices  # (n,), of one lane

    @classmethod
    def empty(cls, count: int, n: int, levels: int) -> "LaneChains":
        whole_blocks = -(-n // BLOCK) * BLOCK
        values = lane_rows(count, whole_blocks)
        values[:] = 1
        return cls(
            values=values,
            costs=scratch(count + 1, WIDTH),
            fields=scratch(count, WIDTH, n, dtype=np.float32),
            small_fields=lane_rows(count, WIDTH),
            ahead=lane_rows(whole_blocks, BLOCK if n > WIDTH else WIDTH),
            decrements=lane_rows(BLOCK),
            changes=lane_rows(BLOCK),
            rungs=lane_rows(count),
            temperatures=lane_rows(count),
            noise=lane_rows(whole_blocks).ravel(),
            weights=lane_rows(levels),
            stream=random.new_stream(np.uint32),
            answer=np.empty(n, np.uint8),
        )


def by_problem(grouped: Array, batch: int) -> Array:
    return np.moveaxis(grouped, -1, 1).reshape(padded(batch), *grouped.shape[1:-1])[:batch]


def _in_lanes(array: Array, dtype: type = np.float32) -> Array:
    """An array with a lane for each problem. Spare lanes repeat the last problem."""
    count = padded(len(array)) // WIDTH
    if len(array) % WIDTH:
        array = array[np.minimum(np.arange(count * WIDTH), len(array) - 1)]
    grouped = aligned(count, *array.shape[1:], WIDTH, dtype=dtype, zeroed=False)
    np.moveaxis(grouped, -1, 1)[:] = array.reshape(count, WIDTH, *array.shape[1:])
    return grouped
