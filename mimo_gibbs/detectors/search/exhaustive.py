"""ML by trying every candidate."""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.soft import Soft, from_scores
from mimo_gibbs.kernels.jit import kernel
from mimo_gibbs.kernels.rows import add_scaled, copy
from mimo_gibbs.kernels.simd import WIDTH, is_set, load, scratch, splat, total
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices
from mimo_gibbs.support.threads import cancel_flag, stop_if_abandoned

_MAX_BITS = 24
_CANDIDATES_AT_ONCE = 2**16


class Enumeration(NamedTuple):
    columns: Floats
    residuals: Floats  # row k: y less the share of the first k symbols
    digits: LevelIndices  # the candidate


class Exhaustive(Soft):
    name = "exhaustive"
    title = "Exhaustive"
    uses_equations = False
    is_exact = True

    def check(self, shape: Shape) -> None:
        bits = shape.n * shape.level_bits
        if bits > _MAX_BITS:
            raise ValueError(
                f"exhaustive would try 2^{bits} candidates a vector, and its limit is "
                f"2^{_MAX_BITS}; ml gives the same answers"
            )

    def detect(self, problems: Problems) -> Detection:
        rx, n, levels = problems.shape
        best = np.zeros((len(problems), n), np.uint8)
        room = Enumeration(scratch(n, rx), scratch(n + 1, rx), np.zeros(n, np.uint8))
        _enumerate(problems.H, problems.y, problems.levels, room, best, cancel_flag())
        residuals = sum(levels**depth for depth in range(1, n + 1))
        return Detection(best, macs=np.full(len(problems), rx * (residuals + levels**n)))

    def soft(self, problems: Problems, clip: float) -> Detection:
        rx, n, levels = problems.shape
        step = max(1, _CANDIDATES_AT_ONCE // (levels**n + rx * levels ** (n - n // 2)))
        groups = (problems.part(slice(at, at + step)) for at in range(0, len(problems), step))
        scores = np.concatenate([_log_marginals(group) for group in groups])
        return from_scores(problems, scores, clip, np.full(len(problems), rx * levels**n))


class Half(NamedTuple):
    """Every choice of levels for half of the unknowns."""

    shares: Floats  # (B, choices, rx): of the residual H s − y
    scores: Floats  # (B, choices): the log prior, less half the share's energy

    @classmethod
    def of(cls, problems: Problems, unknowns: Ints, origin: Floats) -> "Half":
        count = len(problems.levels)
        choices = np.indices([count] * len(unknowns))
        choices = choices.reshape(len(unknowns), count ** len(unknowns)).T
        shares = problems.levels[choices] @ problems.H[:, :, unknowns].mT - origin[:, None]
        log_priors = problems.log_priors()[:, unknowns, choices].sum(axis=2)
        return cls(shares, log_priors - (shares**2).sum(axis=2) / 2)


def _log_marginals(problems: Problems) -> Floats:
    """The exact log-marginals.

    Each candidate is a pair of halves, so that all costs come from one matrix product.
    """
    _, n, count = problems.shape
    first = Half.of(problems, np.arange(n // 2), problems.y)
    second = Half.of(problems, np.arange(n // 2, n), np.zeros_like(problems.y))
    first_sums = np.empty_like(first.scores)  # each over all choices of the other half
    second_sums = np.full_like(second.scores, -np.inf)
    step = max(1, _CANDIDATES_AT_ONCE // second.scores.shape[1])
    for start in range(0, first.scores.shape[1], step):
        stop_if_abandoned()
        rows = slice(start, start + step)
        cross_terms = first.shares[:, rows] @ second.shares.mT
        joint = first.scores[:, rows, None] + second.scores[:, None] - cross_terms
        first_sums[:, rows] = _log_sum(joint, axis=2)
        second_sums = np.logaddexp(second_sums, _log_sum(joint, axis=1))
    marginals = [_of_one_unknown(first_sums, j, count) for j in range(n // 2)]
    marginals += [_of_one_unknown(second_sums, j, count) for j in range(n - n // 2)]
    return np.stack(marginals, axis=1)


def _of_one_unknown(sums: Floats, position: int, count: int) -> Floats:
    """The choices of a half are numbered in base `count`, with a digit for each unknown."""
    by_digit = sums.reshape(len(sums), count**position, count, -1).swapaxes(1, 2)
    return _log_sum(by_digit.reshape(len(sums), count, -1), axis=2)


def _log_sum(scores: Floats, axis: int) -> Floats:
    highest = scores.max(axis=axis, keepdims=True)
    weights = np.exp(np.maximum(scores - highest, -700))  # underflow is slow
    return np.asarray(np.log(weights.sum(axis=axis)) + highest.squeeze(axis))


@kernel
def _enumerate(
    H: Floats,
    y: Floats,
    levels: Floats,
    room: Enumeration,
    best: LevelIndices,
    cancel: Flags,
) -> None:
    """Count through the candidates."""
    columns, residuals, digits = room
    _, rx, n = H.shape
    for b in range(len(H)):
        for j in range(n):
            copy(H[b, :, j], columns[j], rx)
        copy(y[b], residuals[0], rx)
        lowest = math.inf
        changed = 0
        while changed >= 0 and not is_set(cancel):
            for j in range(changed, n):
                add_scaled(residuals[j], -levels[digits[j]], columns[j], residuals[j + 1], 0)
            squares = splat(0.0)
            for start in range(0, rx, WIDTH):
                squares += load(residuals[n], start) * load(residuals[n], start)
            if total(squares) < lowest:
                lowest = total(squares)
                copy(digits, best[b], n)
            changed = n - 1
            while changed >= 0 and digits[changed] == len(levels) - 1:
                digits[changed] = 0
                changed -= 1
            if changed >= 0:
                digits[changed] += 1
