"""The unbiased LMMSE detector: (HᵀH + I / E s²)⁻¹Hᵀy, each entry divided by its gain."""

import numpy as np

from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.beliefs import Belief
from mimo_gibbs.detectors.linear.filters import estimate, filter_macs, filtered_means, mmse_ridge
from mimo_gibbs.detectors.soft import from_belief
from mimo_gibbs.model.problem import Problems, nearest_levels


class Lmmse(Detector):
    name = "lmmse"
    title = "LMMSE"
    is_filter = True
    has_soft_output = True

    def detect(self, problems: Problems) -> Detection:
        if len(problems.levels) == 2:  # the gain cannot change a sign
            estimates = filtered_means(problems, mmse_ridge(problems))
        else:
            mean, variance, ridge = estimate(problems, mmse_ridge(problems))
            # The gain is zero for a stream that does not reach the receiver.
            estimates = mean / np.maximum(1 - ridge * variance, 1e-15)
        return Detection(nearest_levels(problems.levels, estimates), filter_macs(problems))

    def soft(self, problems: Problems, clip: float) -> Detection:
        """The filter ignores the priors; `pic` uses them."""
        mean, variance, ridge = estimate(problems, mmse_ridge(problems))
        belief = Belief(np.maximum(1 / variance - ridge, 0), mean / variance)
        return from_belief(problems, belief, clip, filter_macs(problems))
