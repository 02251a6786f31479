"""The errors of a coded link, whose receiver passes LLRs between detector and decoder."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from mimo_gibbs.detectors.soft import DEFAULT_CLIP, Soft
from mimo_gibbs.model.coded_link import CodedLink, Frames
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import LARGEST_PRIOR
from mimo_gibbs.simulation.measurements.columns import (
    Columns,
    Counted,
)
from mimo_gibbs.simulation.measurements.error_counts import Assessment, ErrorCounts
from mimo_gibbs.simulation.measurements.metrics import BER, VER, Metric
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.support.arrays import Array, Floats

_PIECES_KEPT = 4  # of a frame's vectors, for the other detectors; more would take too much memory


@dataclass(frozen=True)
class BlockErrors(ErrorCounts):
    name = "block errors"
    is_coded = is_soft = True
    metrics: ClassVar[dict[str, Metric]] = {
        "bler": Metric("BLER", "block_errors", lambda link: len(link.counted_streams)),
        "ber": BER,
        "ver": VER,
    }

    detector: Soft
    clip: float = DEFAULT_CLIP
    passes: int = 1

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"llr_clip": self.clip, "passes": self.passes}

    def basis(self, link: Link) -> dict[str, Any]:
        basis = super().basis(link)
        if self.passes > 1 and self.detector.prior_revision > 1:
            basis["the detector's use of priors"] = self.detector.prior_revision
        return basis

    def assess(self, trials: Trials) -> Assessment:
        link = trials.link
        assert isinstance(link, CodedLink)
        frames = trials.once("frames", lambda: link.frames(trials.seed, trials.start, trials.stop))
        result = Assessment()
        wrong_bits = (self._receive(trials, frames, result) != frames.sent).sum(axis=2)
        wrong_bits = wrong_bits[:, link.counted_streams]
        wrong_words = np.count_nonzero(wrong_bits, axis=1)
        result.verdicts = {
            "bit_errors": wrong_bits.sum(axis=1),
            "block_errors": wrong_words,
            "vector_errors": np.sign(wrong_words),
        }
        return result

    def own_columns(self, counted: Counted) -> Columns:
        return self.rate_columns("bler", counted) | {"passes": self.passes}

    def _receive(self, trials: Trials, frames: Frames, result: Assessment) -> Array:
        """The decoded bits. A frame needs no further pass once all its checks hold."""
        link = frames.link
        decided = np.empty_like(frames.sent)
        unsettled = np.arange(len(decided))
        prior = None
        for passes_left in reversed(range(self.passes)):
            llrs = link.by_word(self._detect(trials, frames.part(unsettled), prior, result))
            decoded = link.code.decode(llrs, link.constellation.bits_per_symbol)
            decided[unsettled] = decoded.bits.reshape(len(unsettled), link.tx, -1)
            again = ~decoded.is_valid.reshape(-1, link.tx).all(axis=1)
            if not passes_left or not again.any():
                break
            unsettled = unsettled[again]
            feedback = decoded.extrinsic
            if self.detector.feedback == "posterior":
                feedback = feedback + llrs
            feedback = feedback[again.repeat(link.tx)]
            prior = link.by_vector(feedback.clip(-LARGEST_PRIOR, LARGEST_PRIOR))
        return decided

    def _detect(
        self, trials: Trials, frames: Frames, prior: Floats | None, result: Assessment
    ) -> Floats:
        shape = frames.link.shape
        count = len(frames.numbers) * frames.link.vectors
        llrs = np.zeros((count, shape.n, shape.level_bits))
        soft = partial(self.detector.soft, clip=self.clip)
        for number, start in enumerate(range(0, count, shape.chunk)):
            piece = slice(start, start + shape.chunk)
            draw = partial(frames.vectors, piece.start, piece.stop)
            if prior is not None:
                problems = replace(draw().problems, prior=prior[piece])
            elif number < _PIECES_KEPT:
                problems = trials.once(("vectors", number), draw).problems
            else:
                problems = draw().problems
            llrs[piece] = self.spend(soft, problems, result).llrs
        return llrs
