"""The keys of `ber-vs-iter`."""

from collections.abc import Sequence

from mimo_gibbs.detectors.sampling.sampler import Sampler
from mimo_gibbs.experiments.comparison.keys import Comparison


class BerVsIter(Comparison):
    name = "ber-vs-iter"

    def reported_iterations(self, sampler: Sampler) -> Sequence[int]:
        return range(1, sampler.iterations + 1)
