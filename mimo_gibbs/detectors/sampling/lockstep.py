"""The paper's own case of `chains`, several times faster: 16 problems in lockstep.

Two levels, sequential order, one chain. Each lane of a vector is one problem, so that 16
draws take one instruction. HᵀH and Hᵀy are scaled and rounded to whole numbers below 2^24, on
which float32 arithmetic is exact: fields and costs cannot drift, however long the chain.
"""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.history import History, append
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg import NormalEquations, add_scaled, form_normal_equations
from mimo_gibbs.kernels.simd import (
    WIDTH,
    Vector,
    copysign,
    first_lane,
    is_set,
    load,
    load_column,
    maximum,
    negative_lanes,
    scratch,
    splat,
    store,
)
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Array, Flags, Floats, Keys, LevelIndices
from mimo_gibbs.support.threads import cancel_flag

# Beyond these, that rounding is no longer negligible beside the noise.
_LARGEST = 128
_HIGHEST_SNR = 1000.0


class Lanes(NamedTuple):
    """Float32 arrays with one lane a problem. `_is_dense` ones swap their last two axes."""

    signs: Array  # (n, lanes)
    fields: Array  # (lanes, n)
    couplings: Array  # (n, lanes, n), with a zero diagonal
    excess: Array  # a quarter of the cost above that of the best state so far
    temperatures: Array  # a quarter of 2α², on the lane's scale
    noise: Array  # for the next update
    stream: Array


def suits(problems: Problems) -> bool:
    _, n, levels = problems.shape
    return levels == 2 and n <= _LARGEST and problems.effective_snr.max() <= _HIGHEST_SNR


def run_lockstep(
    problems: Problems, alphas: Floats, sweeps: int, starts: LevelIndices | None, history: bool
) -> tuple[Detection, LevelIndices]:
    """As `chains.run_chains`, with one α a problem."""
    rx, n, _ = problems.shape
    batch = len(problems)
    temperatures = np.empty(batch)
    temperatures[:] = 2 * np.clip(alphas, 1e-100, 1e100) ** 2
    keys = np.append(problems.keys, np.zeros(WIDTH, np.uint64))  # the last group loads 16 too
    starts = np.empty((0, n), np.uint8) if starts is None else starts
    lanes = Lanes(
        signs=scratch(n, WIDTH, dtype=np.float32),
        fields=scratch(WIDTH, n, dtype=np.float32),
        couplings=scratch(n, WIDTH, n, dtype=np.float32),
        excess=scratch(WIDTH, dtype=np.float32),
        temperatures=scratch(WIDTH, dtype=np.float32),
        noise=scratch(WIDTH, dtype=np.float32),
        stream=random.new_stream(np.uint32),
    )
    best, last = np.empty((2, batch, n), np.uint8)
    inputs = (problems.H, problems.y, problems.levels[1], temperatures, keys, starts, sweeps)
    work = (NormalEquations.empty(rx, n), lanes, best, last)
    log = History.record(lambda log: _run(*inputs, *work, log, cancel_flag()), best, history)
    return Detection(best, history=log), last


@kernel
def _run(
    H: Floats,
    y: Floats,
    amplitude: float,
    temperatures: Floats,
    keys: Keys,
    starts: LevelIndices,
    sweeps: int,
    equations: NormalEquations,
    lanes: Lanes,
    best: LevelIndices,
    last: LevelIndices,
    log: History,
    cancel: Flags,
) -> int:
    entries = 0
    for first in range(0, len(H), WIDTH):
        group = best[first : first + WIDTH]
        used_lanes = (1 << len(group)) - 1
        for lane in range(len(group)):
            b = first + lane
            form_normal_equations(H[b], y[b], equations)
            _load_lane(lanes, lane, equations, amplitude, temperatures[b])
        random.seed_lanes(lanes.stream, keys[first:])
        _start(lanes, starts[first : first + WIDTH])
        _save(lanes, used_lanes, group)
        for sweep in range(sweeps):
            if is_set(cancel):
                return 0
            improved = _sweep(lanes, used_lanes, group) | (0 if sweep else used_lanes)
            if improved and len(log.problem):
                for lane in range(len(group)):
                    if improved >> lane & 1:
                        entries = append(log, entries, first + lane, sweep + 1, group[lane])
        _save(lanes, used_lanes, last[first : first + WIDTH])
    return entries


@helper
def _sweep(lanes: Lanes, used_lanes: int, best: LevelIndices) -> int:
    """One iteration in every lane. Returns the mask of lanes that found a better state."""
    temperature, excess = load(lanes.temperatures, 0), load(lanes.excess, 0)
    improved = 0
    for site in range(len(lanes.signs)):
        old = load(lanes.signs[site], 0)
        field = load(lanes.fields[site], 0) if _is_dense(lanes) else load_column(lanes.fields, site)
        new = copysign(old, field + temperature * load(lanes.noise, 0))  # equation (4)
        # Drawn here, the next noise is computed while the processor waits for the fields.
        store(lanes.noise, 0, random.logistic_single(lanes.stream))
        _move(lanes, site, old, new)
        excess += 0.5 * (old - new) * field
        better = negative_lanes(excess)
        if better:
            _save(lanes, better & used_lanes, best)
            excess = maximum(excess, splat(np.float32(0)))
            improved |= better
    store(lanes.excess, 0, excess)
    return improved


@helper
def _is_dense(lanes: Lanes) -> bool:
    """In a small system, updating every lane costs less than finding the lanes that moved."""
    return len(lanes.signs) <= WIDTH


@helper
def _move(lanes: Lanes, site: int, old: Vector, new: Vector) -> None:
    """Equation (5): bring the fields up to date with a new symbol at `site`."""
    signs, fields, couplings = lanes.signs[site], lanes.fields, lanes.couplings[site]
    if _is_dense(lanes):
        for i in range(len(lanes.signs)):
            store(fields[i], 0, load(fields[i], 0) + (old - new) * load(couplings[i], 0))
    else:
        store(signs, 0, old - new)  # borrowed, so that single lanes can be read
        moved = negative_lanes((old - new) * new)
        while moved:
            lane = first_lane(moved)
            moved &= moved - 1
            add_scaled(fields[lane], signs[lane], couplings[lane], fields[lane], 0)
    store(signs, 0, new)


@helper
def _load_lane(
    lanes: Lanes, lane: int, equations: NormalEquations, amplitude: float, temperature: float
) -> None:
    gram, matched, _ = equations
    n = len(gram)
    largest = 1e-300
    for j in range(n):
        largest = max(largest, amplitude * gram[j, j], abs(matched[j]))
    scale = 2.0**24 / (n * largest)  # a field is a sum of n terms
    for j in range(n):
        lanes.fields[lane, j] = np.rint(scale * matched[j])
        for i in range(n):
            lanes.couplings[j, lane, i] = np.rint(scale * amplitude * gram[j, i])
        lanes.couplings[j, lane, j] = 0.0
    lanes.temperatures[lane] = min(max(scale / amplitude * temperature / 4, 1e-30), 1e30)
    lanes.excess[lane] = 0.0


@helper
def _start(lanes: Lanes, given: LevelIndices) -> None:
    """Put each lane at its given state, or at a random one if there is none."""
    if _is_dense(lanes):
        _transpose(lanes.fields)
        for site in range(len(lanes.signs)):
            _transpose(lanes.couplings[site])
    for site in range(len(lanes.signs)):
        signs = lanes.signs[site]
        store(signs, 0, copysign(splat(np.float32(1)), random.logistic_single(lanes.stream)))
        for lane in range(len(given)):
            signs[lane] = 1 if given[lane, site] else -1
        _move(lanes, site, splat(np.float32(0)), load(signs, 0))
    store(lanes.noise, 0, random.logistic_single(lanes.stream))


@helper
def _transpose(square: Array) -> None:
    for i in range(WIDTH):
        for j in range(i):
            square[i, j], square[j, i] = square[j, i], square[i, j]


@helper
def _save(lanes: Lanes, mask: int, states: LevelIndices) -> None:
    while mask:
        lane = first_lane(mask)
        mask &= mask - 1
        for site in range(len(lanes.signs)):
            states[lane, site] = lanes.signs[site, lane] > 0
