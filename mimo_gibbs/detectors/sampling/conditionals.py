"""Equation (4) for 16 updates at once, be they of 16 problems or of 16 unknowns of one."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.kernels.elementary import EXP_SINGLE, exp
from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.kernels.simd import (
    Vector,
    like,
    load,
    minimum,
    splat,
    store,
    to_double,
    where_less,
)
from mimo_gibbs.support.arrays import Array, Floats

NEVER_WEIGHED = 1e38


class Update(NamedTuple):
    own: Array  # a row for each level, as in the other tables
    start: int  # where the 16 lie in those rows
    levels: int
    field: Vector


@helper
def odd_number(level: int, levels: int) -> int:
    return 2 * level + 1 - levels


@helper
def at_value(table: Array, start: int, levels: int, values: Vector) -> Vector:
    """In each lane, the entry for that lane's level."""
    entry = load(table[0], start)
    for level in range(1, levels):
        entry = where_less(2 * level - levels, values, load(table[level], start), entry)
    return entry


@helper
def level_cost(update: Update, level: int) -> Vector:
    own, start, levels, field = update
    return load(own[level], start) - 2 * odd_number(level, levels) * field


@helper
def weigh(update: Update, coldness: Vector | float, weights: Array) -> Vector:
    """Fill `weights` with the numerators of (4). Returns their sum."""
    total = 0.0 * update.field
    lowest = total + np.inf
    for level in range(update.levels):
        cost = level_cost(update, level)
        store(weights[level], 0, cost)  # computed again, it might round differently
        lowest = minimum(cost, lowest)
    for level in range(update.levels):
        exponent = like((lowest - load(weights[level], 0)) * coldness, splat(np.float32(0)))
        weight = like(exp(exponent, EXP_SINGLE), total)
        store(weights[level], 0, weight)
        total += weight
    return total


@helper
def add_chances(update: Update, weights: Array, scale: Vector, marginals: Floats) -> None:
    for level in range(update.levels):
        chance = to_double(load(weights[level], 0) * scale)
        store(marginals[level], update.start, load(marginals[level], update.start) + chance)


@helper
def note_costs(update: Update, value: Vector, cost: Vector | float, cheapest: Array) -> None:
    """Note the cost of each level of an unknown.

    `cost` is that of the state, in which the unknown has `value`.
    """
    own, start, levels, field = update
    others = cost - at_value(own, start, levels, value) + 2.0 * value * field
    for level in range(levels):
        with_level = others + level_cost(update, level)
        store(cheapest[level], start, minimum(with_level, load(cheapest[level], start)))
