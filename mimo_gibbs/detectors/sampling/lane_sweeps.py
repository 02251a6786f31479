"""One sweep of one chain in each of 16 problems: equations (4) and (5).

Sites are drawn in blocks of four, with one instruction for all the problems. A move reaches the
rest of its block at once, in registers. It reaches the other fields when the block ends, and only
in its own problem, so a sweep costs n operations only for each symbol that changes. Up to 16
unknowns it is quicker to update every problem, so there the fields stay in lanes.
"""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.sampling.conditionals import (
    Update,
    add_chances,
    at_value,
    note_costs,
    odd_number,
    weigh,
)
from mimo_gibbs.detectors.sampling.landscape import MOST_IN_LANES
from mimo_gibbs.detectors.sampling.lanes import BLOCK, LaneChains, LaneEvidence
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.kernels.simd import (
    WIDTH,
    Vector,
    copysign,
    first_lane,
    four_columns,
    lane_count,
    like,
    load,
    minimum,
    negative_lanes,
    nonzero_lanes,
    splat,
    store,
    to_double,
    where_less,
)
from mimo_gibbs.support.arrays import Array

_FOUR_TIMES = 0x0001_0001_0001_0001  # repeats a mask of 16 lanes


Four = tuple[Vector, Vector, Vector, Vector]


class Group(NamedTuple):
    number: int
    couplings: Array  # (lanes, n, n)
    own: Array
    best: Array
    used: int  # a mask of the lanes that hold a problem
    mixing: float


@helper
def sweep(
    group: Group,
    chains: LaneChains,
    chain: int,
    each_level: tuple[int, ...] | None,
    evidence: LaneEvidence | None,
    large_fields: Array | None,
) -> tuple[int, int]:
    """One iteration of a group.

    Returns the mask of the lanes that found a better state, and how many symbols changed. The
    length of `each_level` gives the compiler the number of levels. With None there are two, without
    mixing, and equation (4) is then a field against logistic noise. `evidence` is None for hard
    output, and `large_fields` for up to 16 unknowns.
    """
    n = len(group.best)
    if each_level is None:
        random.fill_logistic(chains.stream, chains.noise[: n * WIDTH])
    improved = moves = 0
    for block in range(0, n, BLOCK):
        if large_fields is None:
            fields = _four_rows(chains.small_fields[chain, block:])
        else:
            fields = four_columns(large_fields[chain], block)
        if evidence is not None:
            levels = 2 if each_level is None else len(each_level)
            _gather(group, levels, chains, chain, block, fields, evidence)
        if each_level is None:
            improved |= _draw_signs(group, chains, chain, block, fields)
        else:
            improved |= _draw_levels(group, len(each_level), chains, chain, block, fields)

        decrements = _four_rows(chains.decrements)
        movers = _movers(decrements) & (group.used * _FOUR_TIMES)
        moves += lane_count(movers)
        if large_fields is None:
            _spread_in_lanes(decrements, chains.ahead[block:], chains.small_fields[chain, :n])
        else:
            _spread_moves(movers, chains.decrements, block, group.couplings, large_fields[chain])
    return improved, moves


@helper
def _gather(
    group: Group,
    levels: int,
    chains: LaneChains,
    chain: int,
    block: int,
    fields: Four,
    evidence: LaneEvidence,
) -> None:
    """Weigh every level of the block's unknowns, in the state before any of them is drawn."""
    rung = load(chains.rungs[chain], 0)
    cost = like(load(chains.costs[chain], 0), rung)
    for place in range(BLOCK):
        site = np.uint64(block + place)
        if site < len(group.best):
            update = Update(group.own[site], 0, levels, fields[0])
            value = load(chains.values[chain, site], 0)
            note_costs(update, value, cost, evidence.cheapest[group.number, site])
            cold_field = where_less(rung, 0.5, fields[0], load(evidence.cold_fields[site], 0))
            store(evidence.cold_fields[site], 0, cold_field)
        fields = fields[1], fields[2], fields[3], fields[3]


@helper
def add_marginals(
    group: Group, chains: LaneChains, temperature: Vector, evidence: LaneEvidence
) -> None:
    """Once every chain has had its sweep."""
    coldness = 1.0 / temperature
    for site in range(len(group.best)):
        field = load(evidence.cold_fields[site], 0)
        update = Update(group.own[site], 0, len(chains.weights), field)
        weight = weigh(update, coldness, chains.weights)
        add_chances(update, chains.weights, 1.0 / weight, evidence.marginals[group.number, site])


@helper
def _draw_signs(group: Group, chains: LaneChains, chain: int, block: int, fields: Four) -> int:
    """Draw a block of ±1 symbols. Returns the mask of the lanes that found a better state.

    With two levels, equation (4) is the sign of the field plus logistic noise. A site past the
    last has no field and no noise, and so stays at +1.
    """
    values = chains.values[chain, block:]
    noise = chains.noise[block * WIDTH :]
    noise_scale = 0.25 * load(chains.temperatures[chain], 0)
    one = splat(np.float32(1))
    # Both are of half the cost. The landscape leaves room for them to be exact in float32.
    change = lowest_change = splat(np.float32(0))
    for place in range(BLOCK):
        field = fields[0]
        old = load(values[place], 0)
        new = copysign(one, field + noise_scale * load(noise, place * WIDTH))
        decrement = old - new
        change += decrement * field
        lowest_change = minimum(change, lowest_change)
        fields = _next_fields(chains, block, place, fields, decrement)
        store(values[place], 0, new)
        store(chains.changes[place], 0, change)

    cost_before = load(chains.costs[chain], 0)
    store(chains.costs[chain], 0, cost_before + 2.0 * to_double(change))
    return _keep_best_of_block(chains, chain, group.best, block, cost_before, lowest_change)


@helper
def _keep_best_of_block(
    chains: LaneChains, chain: int, best: Array, block: int, cost_before: Vector, lowest: Vector
) -> int:
    """Keep the cheapest state that the block passed through, in the lanes where it is a record."""
    lowest_cost = cost_before + 2.0 * to_double(lowest)
    record = load(chains.costs[-1], 0)
    excess = like(lowest_cost - record, lowest)
    if not negative_lanes(excess):
        return 0
    improved = keep_if_better(chains, chain, lowest_cost, best)
    is_better = where_less(excess, 0.0, 1.0, 0.0 * lowest)
    _undo_later_moves(chains, best[block : block + BLOCK], lowest, is_better)
    return improved


@helper
def _undo_later_moves(chains: LaneChains, best: Array, lowest: Vector, is_better: Vector) -> None:
    """Where `is_better` is 1, take the block back to the moment when its change was `lowest`."""
    is_later = is_better
    for place in range(len(best) - 1, -1, -1):
        is_later = where_less(lowest, load(chains.changes[place], 0), is_later, 0.0 * lowest)
        store(best[place], 0, load(best[place], 0) + is_later * load(chains.decrements[place], 0))


@helper
def _draw_levels(
    group: Group, levels: int, chains: LaneChains, chain: int, block: int, fields: Four
) -> int:
    values = chains.values[chain, block:]
    coldness = 1.0 / load(chains.temperatures[chain], 0)
    cost = load(chains.costs[chain], 0)
    improved = 0
    for place in range(BLOCK):
        if block + place >= len(group.best):
            store(chains.decrements[place], 0, 0.0 * coldness)
            continue
        site = np.uint64(block + place)  # unsigned: spares the check for a negative index
        old = load(values[place], 0)
        update = Update(group.own[site], 0, levels, fields[0])
        weight = weigh(update, coldness, chains.weights)
        new = _drawn_value(chains, levels, weight, group.mixing)
        store(values[place], 0, new)
        fields = _next_fields(chains, block, place, fields, old - new)
        cost += _change_of_cost(update, old, new)
        if negative_lanes(cost - load(chains.costs[-1], 0)):
            improved |= keep_if_better(chains, chain, cost, group.best)
    store(chains.costs[chain], 0, cost)
    return improved


@helper
def _drawn_value(chains: LaneChains, levels: int, weight: Vector, mixing: float) -> Vector:
    left = random.uniform_single(chains.stream) * weight
    value = splat(np.float32(odd_number(0, levels)))
    for level in range(1, levels):
        left -= (1 - mixing) * load(chains.weights[level - 1], 0) + mixing / levels * weight
        value = where_less(0.0, left, odd_number(level, levels), value)
    return value


@helper
def _change_of_cost(update: Update, old: Vector, new: Vector) -> Vector:
    own, start, levels, field = update
    old_own = to_double(at_value(own, start, levels, old))
    new_own = to_double(at_value(own, start, levels, new))
    return new_own - old_own + to_double(field) * to_double(2.0 * (old - new))


@helper
def _next_fields(
    chains: LaneChains, block: int, place: int, fields: Four, decrement: Vector
) -> Four:
    """Note a site's move. Returns the fields of the rest of its block, the next one first."""
    store(chains.decrements[place], 0, decrement)
    first = block if len(chains.answer) <= WIDTH else 0
    couplings = chains.ahead[block + place, first:]
    # Those that wrap round are never used, and so the compiler drops them.
    a = fields[1] + decrement * load(couplings[(place + 1) & (BLOCK - 1)], 0)
    b = fields[2] + decrement * load(couplings[(place + 2) & (BLOCK - 1)], 0)
    c = fields[3] + decrement * load(couplings[(place + 3) & (BLOCK - 1)], 0)
    return a, b, c, c


@helper
def _four_rows(rows: Array) -> Four:
    return load(rows[0], 0), load(rows[1], 0), load(rows[2], 0), load(rows[3], 0)


@helper
def _movers(decrements: Four) -> int:
    """A bit for each lane of each site."""
    a, b, c, d = decrements
    return (
        nonzero_lanes(a) | nonzero_lanes(b) << 16 | nonzero_lanes(c) << 32 | nonzero_lanes(d) << 48
    )


@helper
def _spread_moves(
    movers: int, decrements: Array, block: int, couplings: Array, fields: Array
) -> None:
    """Equation (5), for each move of the block."""
    while movers:
        at = first_lane(movers)
        movers &= movers - 1
        place = np.uint64(at >> 4)
        lane = np.uint64(at & (WIDTH - 1))
        _add_row(fields[lane], decrements[place, lane], couplings[lane, np.uint64(block) + place])


@helper
def _spread_in_lanes(decrements: Four, couplings: Array, fields: Array) -> None:
    for i in range(len(fields)):
        field = load(fields[i], 0)
        for place in range(BLOCK):
            field += decrements[place] * load(couplings[place, i], 0)
        store(fields[i], 0, field)


@helper
def _add_row(fields: Array, factor: float, row: Array) -> None:
    for start in range(0, MOST_IN_LANES, WIDTH):  # a fixed count, which the compiler unrolls
        if start >= len(row):
            break
        store(fields, start, load(fields, start) + factor * load(row, start))


@helper
def keep_if_better(chains: LaneChains, chain: int, cost: Vector, best: Array) -> int:
    """Keep this chain's state in the lanes where it is the best so far, and return those."""
    record = load(chains.costs[-1], 0)
    excess = like(cost - record, load(best[0], 0))
    for site in range(len(best)):
        value = load(chains.values[chain, site], 0)
        store(best[site], 0, where_less(excess, 0.0, value, load(best[site], 0)))
    store(chains.costs[-1], 0, minimum(cost, record))
    return negative_lanes(excess)
