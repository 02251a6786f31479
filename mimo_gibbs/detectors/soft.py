"""Soft output: from what a detector believes about each level to the LLRs of the bits."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.beliefs import Belief
from mimo_gibbs.kernels.elementary import DOUBLE, EXP_DOUBLE, exp, log
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.simd import WIDTH, Vector, load, maximum, scratch, splat, store
from mimo_gibbs.model.constellation import gray_labels, labelled_levels
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices

DEFAULT_CLIP = 20.0
MAX_LOG_SIGNS = "has max-log LLRs, whose signs are its likeliest vector; exhaustive and beam do not"
_IMPOSSIBLE = -1e300
_SIGNS_ONLY = 1.0  # a clip; it changes no sign, and a low one shortens a search


class Soft(Detector):
    """A detector that can give LLRs."""

    prior_revision: ClassVar[int] = 1  # as `revision`, for a correction that only priors can show

    _is_soft: bool = False  # it comes from `for_soft_output`

    @abstractmethod
    def soft(self, problems: Problems, clip: float) -> Detection:
        """A detection with `llrs`, given `problems.prior`. Call `for_soft_output` first."""

    def soft_defaults(self) -> dict[str, Any]:
        """The defaults that soft output has in place of the usual ones."""
        return {}

    def for_soft_output(self) -> Self:
        """This detector, with its `soft_defaults`. Raises `ValueError`."""
        soft = self.with_defaults(self.soft_defaults())
        soft._is_soft = True
        return soft

    def check_priors(self) -> None:
        """Raise `ValueError` if its LLRs would be wrong with priors."""

    def decide(self, problems: Problems) -> Detection:
        if self.is_marginal:
            return replace(self.soft(problems, _SIGNS_ONLY), llrs=None)
        return self.detect(problems)

    def _defaults(self) -> dict[str, Any]:
        return super()._defaults() | (self.soft_defaults() if self._is_soft else {})


def with_soft_output(detector: Detector) -> Soft:
    """The detector, made ready to give LLRs. Raises `ValueError`."""
    if not isinstance(detector, Soft):
        raise ValueError(f"{detector.name} has no soft output; ml, beam, ep and tempering have")
    return detector.for_soft_output()


def from_belief(problems: Problems, belief: Belief, clip: float, macs: Ints | None) -> Detection:
    """Exact demapping, with the priors of the unknown's other bits."""
    count = belief.shift.size
    scores = scratch(len(problems.levels), count)
    for level, row in zip(problems.levels, scores, strict=True):
        row[:count] = (level * belief.shift - level**2 / 2 * belief.precision).ravel()
    if problems.prior is not None:
        scores[:, :count] += problems.log_priors().reshape(count, -1).T
    return from_posteriors(problems, _llrs(problems, scores, max_log=False), clip, macs)


def from_scores(
    problems: Problems, scores: Floats, clip: float, macs: Ints | None = None, max_log: bool = False
) -> Detection:
    """LLRs from the logarithms of the posteriors, (B, n, levels), up to a constant."""
    batch, n, levels = scores.shape
    by_level = scratch(levels, batch * n)
    by_level[:, : batch * n] = scores.reshape(batch * n, levels).T
    return from_posteriors(problems, _llrs(problems, by_level, max_log), clip, macs)


def _llrs(problems: Problems, scores: Floats, max_log: bool) -> Floats:
    """(B, n, bits a level), from a row of scores for each level."""
    shape = problems.shape
    llrs = np.empty((shape.level_bits, scores.shape[1]))
    has_one_term = shape.levels == 2
    _demap(scores, gray_labels(shape.levels), max_log or has_one_term, llrs)
    return llrs[:, : len(problems) * shape.n].T.reshape(len(problems), shape.n, -1)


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
