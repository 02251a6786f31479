"""The chains of 16 problems side by side, one in each lane of a vector, in sequential order."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.history import History, append
from mimo_gibbs.detectors.sampling.conditionals import at_value
from mimo_gibbs.detectors.sampling.landscape import Landscape, landscape_of
from mimo_gibbs.detectors.sampling.lane_sweeps import Group, add_marginals, keep_if_better, sweep
from mimo_gibbs.detectors.sampling.lanes import BLOCK, Groups, LaneChains, LaneEvidence, by_problem
from mimo_gibbs.detectors.sampling.plan import Plan, Visits, cooled
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.elementary import EXP_SINGLE, exp
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.rows import add_scaled, copy
from mimo_gibbs.kernels.simd import (
    WIDTH,
    Vector,
    first_lane,
    four_columns,
    is_set,
    like,
    load,
    minimum,
    negative_lanes,
    splat,
    store,
    to_double,
    where_less,
)
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Array, Flags, Ints, LevelIndices
from mimo_gibbs.support.threads import cancel_flag


class Output(NamedTuple):
    moves: Ints
    log: History


def run_side_by_side(problems: Problems, plan: Plan, wants_history: bool) -> Visits:
    _, n, levels = problems.shape
    batch, count = plan.temperatures.shape
    landscape = landscape_of(problems)
    has_shortcut = levels == 2 and not plan.mixing
    each_level = None if has_shortcut else tuple(range(levels))
    needs_own = plan.is_soft or not has_shortcut
    groups = Groups.of(problems, plan.in_units_of(landscape.step), needs_own)
    chains = LaneChains.empty(count, n, levels)
    evidence = LaneEvidence.empty(len(groups.keys), n if plan.is_soft else 0, levels)
    moves = np.zeros(plan.sweeps + 1, np.int64)
    optional = (
        each_level,
        evidence if plan.is_soft else None,
        chains.fields if n > WIDTH else None,
    )

    def run(log: History) -> int:
        moves[:] = 0
        evidence.forget()
        return _run(plan, landscape, groups, chains, Output(moves, log), cancel_flag(), *optional)

    def indices(odd_numbers: Array) -> LevelIndices:
        return by_problem((odd_numbers + levels).astype(np.uint8) >> 1, batch)

    history = History.record(run, batch, n, wants_history, plan.entries_each)
    marginals = by_problem(evidence.marginals, batch)
    cheapest = by_problem(evidence.cheapest, batch) * landscape.step[:, None, None]
    return Visits(indices(groups.best), indices(groups.last), marginals, cheapest, moves, history)


@kernel
def _run(
    plan: Plan,
    landscape: Landscape,
    groups: Groups,
    chains: LaneChains,
    output: Output,
    cancel: Flags,
    each_level: tuple[int, ...] | None,
    evidence: LaneEvidence | None,
    large_fields: Array | None,
) -> int:
    """Run the chains. Returns the length of the history, even if its log is too short for it.

    The last arguments are None where a run has no use for them. Their code is then not compiled.
    """
    entries = 0
    for g in range(len(groups.keys)):
        first = g * WIDTH
        used = (1 << min(WIDTH, len(landscape.step) - first)) - 1
        couplings = landscape.couplings[first:]
        group = Group(g, couplings, groups.own[g], groups.best[g], used, plan.mixing)
        _start(groups, g, couplings, landscape.matched[first:], chains)
        for number in range(1, plan.sweeps + 1):
            if is_set(cancel):
                return 0
            if number == 1 or negative_lanes(0.0 - load(groups.heat[g], 0)):
                _set_temperatures(groups, g, chains, number)
            news = used if number == 1 else 0
            for chain in range(len(chains.values)):
                improved, moves = sweep(group, chains, chain, each_level, evidence, large_fields)
                news |= improved & used
                output.moves[number] += moves
            if evidence is not None and number > plan.burn_in:
                add_marginals(group, chains, load(groups.temperatures[g, 0], 0), evidence)
            if plan.exchange:
                _exchange(chains, number & 1)
            if len(output.log.problem):
                logged = group.best
                if plan.logs_states:
                    _write_coldest(chains, groups.last[g])
                    logged, news = groups.last[g], used
                entries = _log(logged, news, first, number, chains, output.log, entries)
        _write_coldest(chains, groups.last[g])
    return entries


@helper
def _start(groups: Groups, g: int, couplings: Array, matched: Array, chains: LaneChains) -> None:
    """Put each chain at its given state, or at a random one if there is none."""
    n = len(chains.answer)
    levels = len(chains.weights)
    random.seed_lanes(chains.stream, groups.keys[g])
    for site in range(n):
        _transpose(couplings[:, site], site & -BLOCK if n > WIDTH else 0, chains.ahead[site])

    origin = splat(0.0)
    store(chains.costs[-1], 0, splat(1e300))
    for chain in range(len(chains.values)):
        values = chains.values[chain]
        fields = chains.fields[chain]
        for site in range(n):
            if groups.starts.shape[1]:
                store(values[site], 0, load(groups.starts[g, site], 0))
            else:
                store(values[site], 0, random.odd_numbers(chains.stream, levels))
        for lane in range(WIDTH):
            copy(matched[lane], fields[lane], n)
            cost = 0.0
            for site in range(n):
                cost -= 2.0 * values[site, lane] * fields[lane, site]
                add_scaled(
                    fields[lane], -values[site, lane], couplings[lane, site], fields[lane], 0
                )
            chains.costs[chain, lane] = cost
        _transpose(fields, 0, chains.small_fields[chain])

        costs = load(chains.costs[chain], 0)
        for site in range(groups.own.shape[1]):
            costs += to_double(at_value(groups.own[g, site], 0, levels, load(values[site], 0)))
        origin = origin if chain else costs
        store(chains.costs[chain], 0, costs - origin)
        store(chains.rungs[chain], 0, splat(np.float32(chain)))
        keep_if_better(chains, chain, costs - origin, groups.best[g])


@helper
def _transpose(rows: Array, first: int, columns: Array) -> None:
    for start in range(0, len(columns), 4):
        four = four_columns(rows, first + start)
        for i in range(4):
            store(columns[start + i], 0, four[i])


@helper
def _set_temperatures(groups: Groups, g: int, chains: LaneChains, number: int) -> None:
    heat_left = minimum(cooled(number, load(groups.pace[g], 0)) - 1.0, 0.0)
    cooling = exp(load(groups.heat[g], 0) * heat_left, EXP_SINGLE)
    for chain in range(len(chains.values)):
        for lane in range(WIDTH):
            rung = int(chains.rungs[chain, lane])
            chains.temperatures[chain, lane] = groups.temperatures[g, rung, lane]
        temperature = load(chains.temperatures[chain], 0) / cooling
        store(chains.temperatures[chain], 0, minimum(temperature, 1e30))


@helper
def _exchange(chains: LaneChains, first: int) -> None:
    """Offer every other pair of neighbours a Metropolis swap, which keeps each law intact.

    A swap is accepted if ln u < (1/T_cold − 1/T_hot) (cost_cold − cost_hot), for a uniform u.
    """
    for rung in range(first, len(chains.values) - 1, 2):
        cold, cold_cost = _at_rung(chains, rung)
        hot, hot_cost = _at_rung(chains, rung + 1)
        log_ratio = (1.0 / cold - 1.0 / hot) * like(cold_cost - hot_cost, cold)
        shortfall = random.log_uniform_single(chains.stream) - log_ratio
        _swap_pair(chains, rung, cold, hot, shortfall)


@helper
def _swap_pair(chains: LaneChains, rung: int, cold: Vector, hot: Vector, shortfall: Vector) -> None:
    """Swap the chains on this rung and the next, in the lanes where `shortfall` is negative.

    Their states stay where they are. They trade their rungs and temperatures.
    """
    for chain in range(len(chains.values)):
        old_rung = load(chains.rungs[chain], 0)
        old_temperature = load(chains.temperatures[chain], 0)
        side = old_rung - (rung + 0.5)  # −½ for the colder of the pair, and +½ for the hotter
        new_rung = old_rung - 2.0 * side
        new_temperature = where_less(side, 0.0, hot, cold)
        distance = side * side
        verdict = where_less(distance, 1.0, shortfall, distance)  # positive outside the pair
        store(chains.rungs[chain], 0, where_less(verdict, 0.0, new_rung, old_rung))
        temperature = where_less(verdict, 0.0, new_temperature, old_temperature)
        store(chains.temperatures[chain], 0, temperature)


@helper
def _at_rung(chains: LaneChains, rung: int) -> tuple[Vector, Vector]:
    """In each lane, the temperature and the cost of the chain that is on this rung."""
    temperature = load(chains.temperatures[0], 0)
    cost = load(chains.costs[0], 0)
    for chain in range(1, len(chains.values)):
        away = load(chains.rungs[chain], 0) - rung
        temperature = where_less(away * away, 0.5, load(chains.temperatures[chain], 0), temperature)
        cost = where_less(to_double(away * away), 0.5, load(chains.costs[chain], 0), cost)
    return temperature, cost


@helper
def _write_coldest(chains: LaneChains, last: Array) -> None:
    for chain in range(len(chains.values)):
        rung = load(chains.rungs[chain], 0)
        for site in range(len(last)):
            value = load(chains.values[chain, site], 0)
            store(last[site], 0, where_less(rung, 0.5, value, load(last[site], 0)))


@helper
def _log(
    state: Array,
    lanes: int,
    first: int,
    number: int,
    chains: LaneChains,
    log: History,
    entries: int,
) -> int:
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        for site in range(len(state)):
            chains.answer[site] = int(state[site, lane] + len(chains.weights)) >> 1
        entries = append(log, entries, first + lane, number, chains.answer)
    return entries
