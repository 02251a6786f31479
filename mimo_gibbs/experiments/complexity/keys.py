"""The keys of `complexity`."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import BeforeValidator

from mimo_gibbs.config.values import Iterations, SettingError, number
from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.sampling.sampler import Sampler
from mimo_gibbs.experiments.comparison.keys import Comparison

DEFAULT_BER_RATIO, DEFAULT_BER_SLACK = 1.05, 1e-5


class Complexity(Comparison):
    name = "complexity"
    default_detectors = ("gibbs", "ml")
    takes_several_sizes = True
    takes_a_floor = False
    metrics = ("ber",)

    iterations: Iterations = 1000
    # A sampler has reached ML when its BER is at most ber_ratio × ML's + ber_slack.
    ber_ratio: Annotated[float, BeforeValidator(number(1, 1000))] = DEFAULT_BER_RATIO
    ber_slack: Annotated[float, BeforeValidator(number(0, 1))] = DEFAULT_BER_SLACK

    def reported_iterations(self, detector: Detector) -> Sequence[int]:
        return range(1, detector.iterations + 1) if isinstance(detector, Sampler) else ()

    def _check_keys(self) -> None:
        super()._check_keys()
        if self.baseline:
            raise SettingError("complexity always compares with ml, so it takes none", "baseline")
