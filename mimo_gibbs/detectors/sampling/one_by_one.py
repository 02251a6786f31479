"""The chains of one problem at a time, in any order and at any size: equations (4) and (5).

Taking the level with the lowest cost − 2α² × Gumbel noise draws exactly from (4). That needs no
exponential, so nothing can overflow, and the noise can be drawn ahead in vectors.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.detectors.history import History, append
from mimo_gibbs.detectors.sampling.conditionals import (
    NEVER_WEIGHED,
    Update,
    add_chances,
    note_costs,
    odd_number,
    weigh,
)
from mimo_gibbs.detectors.sampling.landscape import Landscape, landscape_of
from mimo_gibbs.detectors.sampling.noise import Noise, draw_noise, draw_sites, restart
from mimo_gibbs.detectors.sampling.plan import SEQUENTIAL, Plan, Visits, cooled
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.rows import add_scaled, copy
from mimo_gibbs.kernels.simd import (
    WIDTH,
    is_set,
    like,
    load,
    scratch,
    store,
)
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Array, Flags, Floats, Ints, Keys, LevelIndices
from mimo_gibbs.support.threads import cancel_flag


class Chains(NamedTuple):
    """The chains of one problem. Costs are relative to that of the first chain's start."""

    values: Array  # (chains, n)
    fields: Array  # (chains, n)
    costs: Floats  # (chains + 1,); the last is that of `best`
    ladder: Ints  # which chain is at each temperature
    best: Array
    weights: Array  # (levels,)
    noise: Noise


class Evidence(NamedTuple):
    """What soft output is made from. Each is (B, levels, n)."""

    marginals: Floats
    cheapest: Array


class Found(NamedTuple):
    best: LevelIndices
    last: LevelIndices
    moves: Ints


def run_one_by_one(
    problems: Problems, plan: Plan, wants_history: bool, dtype: type = np.float32
) -> Visits:
    _, n, levels = problems.shape
    batch, count = plan.temperatures.shape
    landscape = landscape_of(problems, dtype)
    chains = Chains(
        values=scratch(count, n, dtype=dtype),
        fields=scratch(count, n, dtype=dtype),
        costs=np.empty(count + 1),
        ladder=np.empty(count, np.int64),
        best=scratch(n, dtype=dtype),
        weights=scratch(levels, WIDTH, dtype=dtype),
        noise=Noise.empty(n, levels, dtype),
    )
    soft_shape = batch, levels if plan.is_soft else 0, n
    evidence = Evidence(scratch(*soft_shape), scratch(*soft_shape, dtype=dtype))
    found = Found(
        best=np.zeros((batch, n), np.uint8),
        last=np.zeros((batch, n), np.uint8),
        moves=np.zeros(plan.sweeps + 1, np.int64),
    )
    scaled = plan.in_units_of(landscape.step)
    wanted = evidence if plan.is_soft else None

    def run(log: History) -> int:
        found.moves[:] = evidence.marginals[:] = 0
        evidence.cheapest[:] = NEVER_WEIGHED
        return _run(scaled, landscape, problems.keys, chains, found, log, cancel_flag(), wanted)

    history = History.record(run, batch, n, wants_history, plan.entries_each)
    marginals, cheapest = (table[..., :n].mT for table in evidence)
    cheapest = cheapest * landscape.step[:, None, None]
    return Visits(found.best, found.last, marginals, cheapest, found.moves, history)


@kernel
def _run(
    plan: Plan,
    landscape: Landscape,
    keys: Keys,
    chains: Chains,
    found: Found,
    log: History,
    cancel: Flags,
    evidence: Evidence | None,
) -> int:
    """Run the chains. Returns the length of the history, even if `log` is too short for it.

    `evidence` is None for hard output. Its code is then not compiled.
    """
    entries = 0
    levels = len(chains.weights)
    for b, key in enumerate(keys):
        couplings = landscape.couplings[b]
        own = landscape.own[b]
        restart(chains.noise, key)
        _start(chains, couplings, landscape.matched[b], own, plan.starts[b : b + 1])
        logged = math.inf
        for sweep in range(1, plan.sweeps + 1):
            if is_set(cancel):
                return 0
            heat = plan.heat[b] * (1 - cooled(sweep, plan.pace[b])) if plan.heat[b] else 0.0
            warming = math.exp(heat) if heat > 0 else 1.0
            for rung, chain in enumerate(chains.ladder):
                temperature = min(warming * plan.temperatures[b, rung], 1e30)
                draw_noise(chains.noise, temperature, plan.mixing)
                found.moves[sweep] += _sweep(chains, chain, couplings, own, plan.order)
                if evidence is not None:
                    is_counted = rung == 0 and sweep > plan.burn_in
                    _gather(chains, chain, own, temperature, evidence, b, is_counted)
            if plan.exchange:
                _exchange(chains, plan.temperatures[b], warming, sweep & 1)
            if len(log.problem) and (plan.logs_states or chains.costs[-1] < logged):
                logged = chains.costs[-1]
                state = chains.values[chains.ladder[0]] if plan.logs_states else chains.best
                _write_indices(state, levels, found.best[b])
                entries = append(log, entries, b, sweep, found.best[b])
        _write_indices(chains.best, levels, found.best[b])
        _write_indices(chains.values[chains.ladder[0]], levels, found.last[b])
    return entries


@helper
def _start(
    chains: Chains, couplings: Array, matched: Array, own: Array, given: LevelIndices
) -> None:
    """Put every chain at `given[0]`, or at random if there is none."""
    n = len(couplings)
    levels = len(own)
    origin = 0.0
    chains.costs[-1] = math.inf
    for chain in range(len(chains.ladder)):
        values = chains.values[chain]
        fields = chains.fields[chain]
        for start in range(0, n, WIDTH):
            drawn = random.odd_numbers(chains.noise.stream, levels)
            store(values, start, like(drawn, load(values, start)))
        for site in range(n if len(given) else 0):
            values[site] = odd_number(int(given[0, site]), levels)

        copy(matched, fields, n)
        cost = 0.0
        for site in range(n):
            value = np.float64(values[site])
            cost += own[int(value + levels) >> 1, site] - 2 * value * fields[site]
            add_scaled(fields, -values[site], couplings[site], fields, 0)
        origin = origin if chain else cost
        chains.ladder[chain] = chain
        chains.costs[chain] = cost - origin
        _keep_if_better(chains, chain)


@helper
def _sweep(chains: Chains, chain: int, couplings: Array, own: Array, order: int) -> int:
    """One iteration of one chain. Returns how many symbols changed."""
    moves = 0
    if order != SEQUENTIAL:
        draw_sites(chains.noise, order)
    for draw, site in enumerate(chains.noise.sites):
        new = _drawn_value(chains, chain, own, np.uint64(site), draw)
        if new != chains.values[chain, np.uint64(site)]:
            _move(chains, chain, couplings, own, np.uint64(site), new)
            moves += 1
    return moves


@helper
def _drawn_value(chains: Chains, chain: int, own: Array, site: Any, draw: int) -> Any:
    """Equation (4), with the noise of the sweep's update number `draw`."""
    field = chains.fields[chain, site]
    scaled = chains.noise.scaled
    if len(own) == 2:
        return np.float32(1 if field > scaled[0, draw] else -1)
    chosen = 0
    lowest = math.inf
    for level in range(len(own)):
        cost = own[level, site] - 2.0 * odd_number(level, len(own)) * field - scaled[level, draw]
        chosen = level if cost < lowest else chosen
        lowest = min(cost, lowest)
    return np.float32(odd_number(chosen, len(own)))


@helper
def _move(chains: Chains, chain: int, couplings: Array, own: Array, site: Any, new: float) -> None:
    """Equation (5)."""
    values = chains.values[chain]
    fields = chains.fields[chain]
    old = values[site]
    chains.costs[chain] -= 2.0 * (new - old) * fields[site]
    if len(own) > 2:
        chains.costs[chain] += np.float64(own[int(new + len(own)) >> 1, site])
        chains.costs[chain] -= np.float64(own[int(old + len(own)) >> 1, site])
    values[site] = new
    add_scaled(fields, old - new, couplings[site], fields, 0)
    _keep_if_better(chains, chain)


@helper
def _keep_if_better(chains: Chains, chain: int) -> None:
    if chains.costs[chain] < chains.costs[-1]:
        chains.costs[-1] = chains.costs[chain]
        for start in range(0, len(chains.best), WIDTH):
            store(chains.best, start, load(chains.values[chain], start))


@helper
def _gather(
    chains: Chains,
    chain: int,
    own: Array,
    temperature: float,
    evidence: Evidence,
    b: int,
    is_counted: bool,
) -> None:
    """Weigh every level of every unknown, given the others as the sweep has left them."""
    for start in range(0, len(chains.best), WIDTH):
        update = Update(own, start, len(own), load(chains.fields[chain], start))
        value = load(chains.values[chain], start)
        note_costs(update, value, chains.costs[chain], evidence.cheapest[b])
        if is_counted:
            weight = weigh(update, 1 / temperature, chains.weights)
            add_chances(update, chains.weights, 1.0 / weight, evidence.marginals[b])


@helper
def _exchange(chains: Chains, temperatures: Floats, warming: float, first: int) -> None:
    """Offer every other pair of neighbours a Metropolis swap, which keeps each law intact.

    A swap is accepted if ln u < (1/T_cold − 1/T_hot) (cost_cold − cost_hot), for a uniform u.
    Each T is `warming` times its entry in `temperatures`.
    """
    ladder = chains.ladder
    log_uniforms = chains.weights[0]  # free between sweeps
    for pair, rung in enumerate(range(first, len(ladder) - 1, 2)):
        if pair % WIDTH == 0:  # one draw serves that many pairs
            drawn = random.log_uniform_single(chains.noise.stream)
            store(log_uniforms, 0, like(drawn, load(log_uniforms, 0)))
        cold_chain = ladder[rung]
        hot_chain = ladder[rung + 1]
        step_in_coldness = 1 / temperatures[rung] - 1 / temperatures[rung + 1]
        saving = chains.costs[cold_chain] - chains.costs[hot_chain]
        if log_uniforms[pair % WIDTH] * warming < step_in_coldness * saving:
            ladder[rung] = hot_chain
            ladder[rung + 1] = cold_chain


@helper
def _write_indices(values: Array, levels: int, indices: LevelIndices) -> None:
    for site in range(len(indices)):
        indices[site] = int(values[site] + levels) >> 1
