"""The unbiased LMMSE detector: (HᵀH + I / E s²)⁻¹Hᵀy, each entry divided by its gain."""

import numpy as np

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

    def detect(self, problems: Problems) -> Detection:
        filtered = self.as_filtered(problems)
        if len(problems.levels) == 2:  # the gain cannot change a sign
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
