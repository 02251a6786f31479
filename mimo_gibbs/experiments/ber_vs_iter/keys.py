"""The keys of `ber-vs-iter`."""

from collections.abc import Sequence

from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.iterating import traced_iterations
from mimo_gibbs.experiments.comparison.varying import Varying


class BerVsIter(Varying):
    name = "ber-vs-iter"

    def reported_iterations(self, detector: Detector) -> Sequence[int]:
        return range(1, traced_iterations(detector) + 1)
