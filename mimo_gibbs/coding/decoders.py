"""Belief propagation on 16 code words at once, one a lane. In here an LLR is ln P(0) / P(1)."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.coding.graph import Checks
from mimo_gibbs.kernels.elementary import EXP_SINGLE, SINGLE, exp, log
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.rows import copy
from mimo_gibbs.kernels.simd import (
    WIDTH,
    as_floats,
    as_words,
    copysign,
    is_set,
    lane_rows,
    load,
    maximum,
    minimum,
    negative_lanes,
    splat,
    store,
    where_less,
)
from mimo_gibbs.support.arrays import Array, Flags
from mimo_gibbs.support.threads import cancel_flag

LARGEST_MESSAGE = 20.0
_MOST_EDGES = 19  # of a check


class Rule(NamedTuple):
    """Flooding sum-product; or layered min-sum, whose messages are factor × least − offset."""

    iterations: int
    is_min_sum: bool = False
    factor: float = 1.0
    offset: float = 0.0


class Lanes(NamedTuple):
    """Float32; the last axis is the lane."""

    channel: Array  # (variables,)
    beliefs: Array  # (variables,)
    next_beliefs: Array
    messages: Array  # (edges,), from the checks
    incoming: Array  # (4, edges of one check)


def decode(checks: Checks, llrs: Array, rule: Rule) -> tuple[Array, Flags]:
    """The beliefs, and where they form a code word, for float32 `llrs` (words, variables).

    Each word stops as soon as its checks hold.
    """
    words, variables = llrs.shape
    lanes = Lanes(
        channel=lane_rows(variables),
        beliefs=lane_rows(variables),
        next_beliefs=lane_rows(variables),
        messages=lane_rows(len(checks.edges)),
        incoming=lane_rows(4, _MOST_EDGES),
    )
    beliefs = np.empty_like(llrs)
    is_valid = np.zeros(words, bool)
    _decode(checks, llrs, rule, lanes, beliefs, is_valid, cancel_flag())
    return beliefs, is_valid


@kernel
def _decode(
    checks: Checks,
    llrs: Array,
    rule: Rule,
    lanes: Lanes,
    decoded: Array,
    is_valid: Flags,
    cancel: Flags,
) -> None:
    words, variables = llrs.shape
    for first in range(0, words, WIDTH):
        group = min(WIDTH, words - first)
        for variable in range(variables):
            for lane in range(group):
                lanes.channel[variable, lane] = llrs[first + lane, variable]
        _copy_rows(lanes.channel, lanes.beliefs)
        for edge in range(len(lanes.messages)):
            store(lanes.messages[edge], 0, splat(np.float32(0)))
        running = (1 << group) - 1
        for iteration in range(1, rule.iterations + 1):
            if rule.is_min_sum:
                _pass_layers(checks, lanes, rule)
            else:
                _flood(checks, lanes)
            failing = _failing(checks, lanes.beliefs, running)
            finished = running if iteration == rule.iterations else running & ~failing
            for lane in range(group):
                if finished >> lane & 1:
                    copy(lanes.beliefs[:, lane], decoded[first + lane], variables)
                    is_valid[first + lane] = not failing >> lane & 1
            running = failing
            if not running or is_set(cancel):
                break


@helper
def _flood(checks: Checks, lanes: Lanes) -> None:
    """Sum-product decoding.

    With t = e^−|LLR|, a check combines two inputs to (t₁ + t₂) / (1 + t₁t₂). That is the tanh rule,
    but it loses no digits on large LLRs. Kept as a fraction, it needs no division until the end.
    Each edge gets the product of those before it and those after it.
    """
    inputs = lanes.incoming[0]
    odds = lanes.incoming[1]
    tops = lanes.incoming[2]
    bottoms = lanes.incoming[3]
    zero = splat(np.float32(0))
    one = splat(np.float32(1))
    _copy_rows(lanes.channel, lanes.next_beliefs)
    for check in range(len(checks.starts) - 1):
        first = checks.starts[check]
        stop = checks.starts[check + 1]
        edges = checks.edges[first:stop]
        messages = lanes.messages[first:stop]
        top = zero
        bottom = one
        signs = as_words(zero)
        for i in range(len(edges)):
            given = load(lanes.beliefs[edges[i]], 0) - load(messages[i], 0)
            t = exp(maximum(copysign(given, zero - 1.0), -LARGEST_MESSAGE), EXP_SINGLE)
            store(inputs[i], 0, given)
            store(odds[i], 0, t)
            store(tops[i], 0, top)
            store(bottoms[i], 0, bottom)
            top, bottom = top + bottom * t, bottom + top * t
            signs ^= as_words(given)
        top, bottom = zero + 1e-9, one  # not 0: a check on one variable must stay finite
        for back in range(len(edges)):
            j = np.uint64(len(edges) - 1 - back)
            before = load(tops[j], 0)
            below = load(bottoms[j], 0)
            t = load(odds[j], 0)
            size = log((below * bottom + before * top) / (before * bottom + below * top), SINGLE)
            message = copysign(size, as_floats(signs ^ as_words(load(inputs[j], 0))))
            store(messages[j], 0, message)
            store(lanes.next_beliefs[edges[j]], 0, load(lanes.next_beliefs[edges[j]], 0) + message)
            top, bottom = top + bottom * t, bottom + top * t
    _copy_rows(lanes.next_beliefs, lanes.beliefs)


@helper
def _pass_layers(checks: Checks, lanes: Lanes, rule: Rule) -> None:
    """Layered min-sum: a check sends the least of its other inputs, made smaller, at once."""
    inputs = lanes.incoming[0]
    one = splat(np.float32(1))
    for check in range(len(checks.starts) - 1):
        first = checks.starts[check]
        stop = checks.starts[check + 1]
        edges = checks.edges[first:stop]
        messages = lanes.messages[first:stop]
        least = second = one * 1e4  # far above any channel LLR, and far from overflow
        signs = as_words(one)
        for i in range(len(edges)):
            given = load(lanes.beliefs[edges[i]], 0) - load(messages[i], 0)
            store(inputs[i], 0, given)
            size = copysign(given, one)
            signs = signs ^ as_words(given)
            second = minimum(maximum(size, least), second)
            least = minimum(size, least)
        for i in range(len(edges)):
            given = load(inputs[i], 0)
            of_others = where_less(least, copysign(given, one), least, second)
            size = maximum(rule.factor * of_others - rule.offset, 0.0)
            message = copysign(size, as_floats(signs ^ as_words(given)))
            store(messages[i], 0, message)
            store(lanes.beliefs[edges[i]], 0, given + message)


@helper
def _failing(checks: Checks, beliefs: Array, running: int) -> int:
    """The mask of the running lanes in which a check fails, or has an input that is undecided."""
    failing = 0
    one = splat(np.float32(1))
    for check in range(len(checks.starts) - 1):
        odd = 0
        for variable in checks.edges[checks.starts[check] : checks.starts[check + 1]]:
            odd ^= negative_lanes(load(beliefs[variable], 0))
            failing |= negative_lanes(copysign(load(beliefs[variable], 0), one) - 1e-30)
        failing |= odd
        if failing & running == running:
            break
    return failing & running


@helper
def _copy_rows(source: Array, target: Array) -> None:
    for row in range(len(source)):
        store(target[row], 0, load(source[row], 0))
