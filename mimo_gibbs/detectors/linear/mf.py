"""The matched filter: hᴴy / ‖h‖² for each column h. With one, it is maximum-ratio combining."""

import numpy as np

from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.beliefs import Belief
from mimo_gibbs.detectors.soft import Soft, from_belief
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.model.problem import Problems, nearest_levels, real_vectors


class MatchedFilter(Soft):
    name = "mf"
    title = "MF"
    uses_equations = False

    def detect(self, problems: Problems) -> Detection:
        columns = problems.channel.mT
        energies = np.maximum(np.vecdot(columns, columns).real, 1e-280)
        estimates = np.vecdot(columns, problems.received[:, None]) / energies
        rx, n, _ = problems.shape
        symbols = nearest_levels(problems.levels, real_vectors(estimates))
        return Detection(symbols, np.full(len(problems), 2 * rx * n))

    def soft(self, problems: Problems, clip: float) -> Detection:
        """The other streams count as Gaussian noise, whatever their priors."""
        gram, matched = problems.equations
        rx, n, _ = problems.shape
        energies = problems.equations.energies()
        crosstalk = gram / np.sqrt(np.maximum(energies, 1e-280))[..., None] * (1 - np.eye(n))
        noise_var = 1 + np.mean(problems.levels**2) * (crosstalk**2).sum(axis=2)
        belief = Belief(energies / noise_var, matched / noise_var)
        macs = normal_equations_macs(rx, n) + n**2
        return from_belief(problems, belief, clip, np.full(len(problems), macs))
