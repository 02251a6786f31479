"""The keys of `complexity`."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from mimo_gibbs.config.values import Iterations, SettingError, number
from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.iterating import OpenEnded, traced_iterations
from mimo_gibbs.experiments.comparison.entries import Inherited
from mimo_gibbs.experiments.comparison.keys import Comparison

DEFAULT_BER_RATIO, DEFAULT_BER_SLACK = 1.05, 1e-5


class Complexity(Comparison):
    name = "complexity"
    default_detectors = ("gibbs", "ml")
    takes_several_sizes = True
    takes_a_floor = False
    metrics = ("ber",)

    iterations: Iterations = 1000
    # A detector has reached ML when its BER is at most ber_ratio × ML's + ber_slack.
    ber_ratio: Annotated[float, BeforeValidator(number(1, 1000))] = DEFAULT_BER_RATIO
    ber_slack: Annotated[float, BeforeValidator(number(0, 1))] = DEFAULT_BER_SLACK

    def reported_iterations(self, detector: Detector) -> Sequence[int]:
        return range(1, traced_iterations(detector) + 1) if isinstance(detector, OpenEnded) else ()

    def _inherited(self) -> Inherited:
        """A sampler's own length would only cut it short."""
        return Inherited(self.iterations)

    def caveats(self) -> Iterator[str]:
        yield from super().caveats()
        yield from self._about_lengths("give its entry about as many as it needs")

    def _idle_keys(self) -> Iterator[str]:
        yield from super()._idle_keys()
        if all(entry.detector.finds_ml for entry in self.entries):
            for key, default in (
                ("ber_ratio", DEFAULT_BER_RATIO),
                ("ber_slack", DEFAULT_BER_SLACK),
            ):
                if getattr(self, key) != default:
                    yield f"'{key}' has no effect, since every detector is exact"

    @model_validator(mode="after")
    def _check_decisions(self) -> Self:
        if marginal := [entry for entry in self.entries if entry.detector.is_marginal]:
            message = "complexity asks when a detector finds ML's answer, so it takes no marginal"
            raise SettingError(message, "detectors", marginal[0].position, "decision")
        return self

    def _check_keys(self) -> None:
        super()._check_keys()
        if self.limits:
            raise SettingError("they are error rates, and complexity shows costs", "limits")
        if self.count_streams:
            raise SettingError("a cost is that of the whole vector", "count_streams")
        if self.baseline:
            raise SettingError("complexity always compares with ml, so it takes none", "baseline")
