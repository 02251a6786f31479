"""The generalised mutual information of a detector's LLRs: 1 − E log₂(1 + e^(∓LLR)) a bit."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from mimo_gibbs.detectors.soft import DEFAULT_CLIP, Soft
from mimo_gibbs.model.constellation import gray_labels
from mimo_gibbs.simulation.measurements.columns import (
    Columns,
    Counted,
    all_rounded,
    interval_columns,
    rounded,
)
from mimo_gibbs.simulation.measurements.error_counts import Assessment, ErrorCounts
from mimo_gibbs.simulation.measurements.judging import judge_counted
from mimo_gibbs.simulation.measurements.metrics import Metric
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Floats

_UNIT = 2**20  # of a bit; losses are added in fixed point, so that order cannot matter
_BINS_PER_UNIT, _MIDDLE_BIN = 32, 512  # of asinh(LLR), in the histogram
_SCALES = 2 ** (np.arange(-256, 129) / 32)


@dataclass(frozen=True)
class InformationCounts(ErrorCounts):
    """The errors are those of the signs of the LLRs."""

    name = "information"
    is_soft = True
    metrics: ClassVar[dict[str, Metric]] = ErrorCounts.metrics | {
        "gmi": Metric(
            "GMI", "lost_information", lambda link: link.bits * _UNIT, 1.0, "bits per coded bit"
        )
    }

    detector: Soft
    clip: float = DEFAULT_CLIP

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"llr_clip": self.clip}

    def assess(self, trials: Trials) -> Assessment:
        problems, sent, _ = trials.sample
        result = Assessment()
        found = self.spend(partial(self.detector.soft, clip=self.clip), problems, result)
        assert found.llrs is not None
        towards_truth = np.where(gray_labels(len(problems.levels))[sent], found.llrs, -found.llrs)
        towards_truth = towards_truth[:, trials.link.counted_unknowns]
        bins = np.rint(np.arcsinh(towards_truth) * _BINS_PER_UNIT).astype(int) + _MIDDLE_BIN
        result.other_counts.add_bins("llrs", bins.ravel())
        lost = np.rint(_loss(towards_truth).sum(axis=(1, 2)) * _UNIT).astype(np.int64)
        result.verdicts = judge_counted(trials, found.symbols) | {"lost_information": lost}
        return result

    def worst(self, metric: str) -> float:
        return float(_loss(np.array(-self.clip))) if metric == "gmi" else 1.0

    def own_columns(self, counted: Counted) -> Columns:
        gmi = self.estimate("gmi", counted)
        scale, gain = _best_scaling(counted.tally)
        return {
            **interval_columns("gmi", gmi._replace(value=all_rounded(gmi.value))),
            "gmi_best": all_rounded(gmi.value + gain),
            "gmi_scale": rounded(scale),
        }


def _best_scaling(tally: Tally) -> tuple[float, float]:
    """The factor on all LLRs that gives the highest GMI, and by how much it raises it."""
    bins, running = tally.cumulative("llrs")
    llrs = np.sinh((bins - _MIDDLE_BIN) / _BINS_PER_UNIT)
    shares = np.diff(running, prepend=0) / running[-1]
    gains = (_loss(llrs) - _loss(_SCALES[:, None] * llrs)) @ shares
    return float(_SCALES[gains.argmax()]), float(gains.max())


def _loss(towards_truth: Floats) -> Floats:
    return np.asarray(np.logaddexp(0, -towards_truth) / math.log(2))
