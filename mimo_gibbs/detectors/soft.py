"""From what a detector believes about each level to the log-likelihood ratios of the bits."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.kernels.elementary import DOUBLE, EXP_DOUBLE, exp, log
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.simd import WIDTH, Vector, load, maximum, scratch, splat, store
from mimo_gibbs.model.constellation import gray_labels, labelled_levels
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices

DEFAULT_CLIP = 20.0
_IMPOSSIBLE = -1e300


class Belief(NamedTuple):
    """For each unknown, (B, n), a likelihood exp(shift × s − precision × s² / 2)."""

    precision: Floats
    shift: Floats

    @classmethod
    def empty(cls, problems: Problems) -> "Belief":
        return cls(*np.zeros((2, len(problems), problems.shape.n)))


def from_belief(problems: Problems, belief: Belief, clip: float, macs: Ints | None) -> Detection:
    """Exact demapping, with the priors of the unknown's other bits."""
    levels = problems.levels[:, None, None]
    scores = np.moveaxis(levels * (belief.shift - belief.precision * (levels / 2)), 0, 2)
    return from_scores(
        problems, scores if problems.prior is None else scores + problems.log_priors(), clip, macs
    )


def from_scores(
    problems: Problems, scores: Floats, clip: float, macs: Ints | None = None, max_log: bool = False
) -> Detection:
    """`scores`, (B, n, levels), are the logarithms of the posteriors, up to a constant."""
    batch, n, levels = scores.shape
    rows, llrs = scratch(levels, batch * n), scratch(problems.shape.level_bits, batch * n)
    rows[:, : batch * n] = np.moveaxis(scores, 2, 0).reshape(levels, -1)
    _demap(rows, gray_labels(levels), max_log, llrs)
    return from_posteriors(problems, llrs[:, : batch * n].T.reshape(batch, n, -1), clip, macs)


def from_posteriors(
    problems: Problems,
    posteriors: Floats,
    clip: float,
    macs: Ints | None = None,
    exhausted: Flags | None = None,
) -> Detection:
    extrinsic = posteriors if problems.prior is None else posteriors - problems.prior
    decided = labelled_levels(posteriors > 0)
    return Detection(decided, macs, exhausted, llrs=extrinsic.clip(-clip, clip))


@kernel
def _demap(scores: Floats, labels: LevelIndices, max_log: bool, llrs: Floats) -> None:
    for start in range(0, scores.shape[1], WIDTH):
        for bit in range(len(llrs)):
            one = _log_sum(scores, start, labels[:, bit], 1, max_log)
            store(llrs[bit], start, one - _log_sum(scores, start, labels[:, bit], 0, max_log))


@helper
def _log_sum(scores: Floats, start: int, bits: LevelIndices, value: int, max_log: bool) -> Vector:
    highest = splat(_IMPOSSIBLE)
    for level, bit in enumerate(bits):
        if bit == value:
            highest = maximum(load(scores[level], start), highest)
    if max_log:
        return highest
    weights = splat(0.0)
    for level, bit in enumerate(bits):
        if bit == value:
            weights += exp(load(scores[level], start) - highest, EXP_DOUBLE)
    return highest + log(weights, DOUBLE)
