"""The Gibbs sampler of Section III."""

from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.sampling import lockstep
from mimo_gibbs.detectors.sampling.chains import run_chains
from mimo_gibbs.detectors.sampling.sampler import ChainCount, Sampler
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import LevelIndices


class Gibbs(Sampler):
    name = "gibbs"
    title = "Gibbs"

    restarts: ChainCount = 1  # independent chains, each of `iterations` sweeps

    @property
    def chain_count(self) -> int:
        return self.restarts

    def sample(self, problems: Problems, history: bool) -> tuple[Detection, LevelIndices]:
        alphas, starts = self.alphas(problems), self.starts(problems)
        if self.order == "sequential" and self.restarts == 1 and lockstep.suits(problems):
            return lockstep.run_lockstep(problems, alphas, self.iterations, starts, history)
        alphas = alphas[:, None].repeat(self.restarts, axis=1)
        return run_chains(problems, alphas, self.iterations, self.order, starts, history)
