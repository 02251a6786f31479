"""The LMMSE detector: (HᵀH + I / E s²)⁻¹Hᵀy, each entry divided by its gain to make it unbiased."""

from typing import Self

import numpy as np

from mimo_gibbs.config.values import SettingError
from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.beliefs import Belief
from mimo_gibbs.detectors.linear.filters import (
    Filter,
    estimate,
    filter_macs,
    filtered_means,
    mmse_ridge,
)
from mimo_gibbs.detectors.soft import Soft, from_belief
from mimo_gibbs.model.problem import Problems, nearest_levels


class Lmmse(Filter, Soft):
    name = "lmmse"
    title = "LMMSE"

    unbiased: bool = True  # if not, the filter's output is rounded as it is

    def for_soft_output(self) -> Self:
        if not self.unbiased:
            raise SettingError("LLRs always allow for the filter's gain", "unbiased")
        return super().for_soft_output()

    def detect(self, problems: Problems) -> Detection:
        filtered = self.as_filtered(problems)
        if not self.unbiased or len(problems.levels) == 2:  # the gain cannot change a sign
            estimates = filtered_means(filtered, mmse_ridge(filtered))
        else:
            mean, variance, ridge = estimate(filtered, mmse_ridge(filtered))
            # The gain is zero for a stream that does not reach the receiver.
            estimates = mean / np.maximum(1 - ridge * variance, 1e-15)
        symbols = nearest_levels(problems.levels, estimates[:, : problems.shape.n])
        return Detection(symbols, filter_macs(filtered))

    def soft(self, problems: Problems, clip: float) -> Detection:
        """The filter ignores the priors; `pic` uses them."""
        filtered = self.as_filtered(problems)
        whole = estimate(filtered, mmse_ridge(filtered))
        mean, variance, ridge = (part[:, : problems.shape.n] for part in whole)
        belief = Belief(np.maximum(1 / variance - ridge, 0), mean / variance)
        return from_belief(problems, belief, clip, filter_macs(filtered))
