"""MMSE parallel interference cancellation, after Studer, Fateh and Seethaler (2011).

For each symbol, the others' means are subtracted and their variances are filtered as noise. The
first iteration takes those from the priors, and so without priors it is LMMSE. A later one takes
them from the posteriors of the one before.

With one iteration this agrees with Sionna's. With several, Sionna takes each iteration's posterior
LLRs as the next one's prior, and returns only the last change. Here the given prior stays.
"""

from collections.abc import Iterator

import numpy as np

from mimo_gibbs.config.values import Iterations
from mimo_gibbs.detectors.beliefs import Belief, Denoiser
from mimo_gibbs.detectors.message_passing.iterative import (
    Iterative,
    Step,
    cavities,
)
from mimo_gibbs.model.problem import Problems

_SMALLEST_VARIANCE = 1e-8  # with less, taking a symbol's own prior back out would lose digits


class Pic(Iterative):
    name = "pic"
    title = "MMSE-PIC"
    is_filter = True

    iterations: Iterations = 1

    def steps(self, problems: Problems) -> Iterator[Step]:
        denoise = Denoiser(problems)
        _, mean, variance = denoise.of_priors()
        while True:
            if problems.is_complex:  # the two parts of a symbol share one variance
                variance = (variance + np.roll(variance, problems.shape.n // 2, axis=1)) / 2
            others = Belief.around(mean, np.maximum(variance, _SMALLEST_VARIANCE))
            belief = cavities(problems.equations, others)
            likeliest, mean, variance = denoise(belief)
            yield Step(belief, likeliest)
