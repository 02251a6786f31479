"""Expectation propagation, after Céspedes, Olmos, Sánchez-Fernández and Pérez-Cruz (2014).

Each symbol's discrete prior is replaced by a Gaussian, with a precision and a shift (precision
times mean) that are tuned until the marginals have the moments that the true prior would give.

The first Gaussian has the mean square of the levels as its variance. Sionna's has their sample
variance, so a few decisions differ.
"""

from collections.abc import Iterator

import numpy as np

from mimo_gibbs.detectors.beliefs import Belief, Denoiser
from mimo_gibbs.detectors.message_passing.iterative import (
    Damping,
    Iterative,
    Step,
    cavities,
    damped,
)
from mimo_gibbs.model.problem import Problems


class ExpectationPropagation(Iterative):
    name = "ep"
    title = "EP"

    damping: Damping = 0.9  # weight of the old prior

    def steps(self, problems: Problems) -> Iterator[Step]:
        denoise = Denoiser(problems)
        sites = first_sites(denoise, least_variance=1e-9)
        while True:
            step, sites = propagate(problems, denoise, sites, self.damping)
            yield step


def first_sites(denoise: Denoiser, least_variance: float) -> Belief:
    """The Gaussians with the moments of the priors."""
    _, mean, variance = denoise.of_priors()
    return Belief.around(mean, np.maximum(variance, least_variance))


def propagate(
    problems: Problems, denoise: Denoiser, sites: Belief, damping: float, least_variance: float = 0
) -> tuple[Step, Belief]:
    """One iteration, and the Gaussians after it. One that would lose its precision stays."""
    cavity = cavities(problems.equations, sites)
    likeliest, mean, variance = denoise(cavity)
    matching = Belief.around(mean, np.maximum(variance, least_variance)).without(cavity)
    moves = matching.precision > 0
    precision = np.where(
        moves, damped(matching.precision, sites.precision, damping), sites.precision
    )
    shift = np.where(moves, damped(matching.shift, sites.shift, damping), sites.shift)
    return Step(cavity, likeliest), Belief(precision, shift)
