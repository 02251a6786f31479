"""When a point has had enough vectors, and where that is checked."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from mimo_gibbs.config.schema import Settings, optional
from mimo_gibbs.config.values import SettingError, number, trial_count, whole
from mimo_gibbs.model.problem import Shape
from mimo_gibbs.simulation.statistics import bit_error_rate
from mimo_gibbs.simulation.tally import Tally

_FIRST_BATCH = 16
_CHUNKS_IN_FULL_BATCH = 256  # seconds of work, beside the milliseconds that a Dask task costs


class StopRule(Settings):
    """Stop when every goal given is met, or at `max_trials`. Without a goal, run to that."""

    min_errors: Annotated[int | None, optional(trial_count)] = None  # erroneous vectors
    rel_error: Annotated[float | None, optional(number(1e-6, 1))] = None
    min_trials: Annotated[int, BeforeValidator(whole(0, 10**12))] = 0
    max_trials: Annotated[int, BeforeValidator(trial_count)] = 1_000_000

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min_trials > self.max_trials:
            raise SettingError(f"is above max_trials, {self.max_trials:,}", "min_trials")
        return self

    @classmethod
    def exactly(cls, trials: int) -> Self:
        return cls(max_trials=trials)

    def capped(self, trials: int | None) -> Self:
        return self.model_copy(
            update={"max_trials": min(self.max_trials, trials or self.max_trials)}
        )

    def reason(self, tally: Tally, bits: int, iterations: Sequence[int] = ()) -> str | None:
        """Why to stop now, if at all. Goals must hold at the end and at each of `iterations`."""
        goals = [goal for goal in ("min_errors", "rel_error") if getattr(self, goal)]
        if goals and tally.trials >= self.min_trials:
            checks = ([np.inf], iterations)  # the first is cheap, and usually the last to pass
            if all(self._is_met(tally, bits, at) for at in checks):
                return "+".join(goals)
        if tally.trials >= self.max_trials:
            return "max_trials" if goals else "trials"
        return None

    def _is_met(self, tally: Tally, bits: int, iterations: Sequence[float]) -> bool:
        if (tally.up_to("vector_errors", np.asarray(iterations)) < (self.min_errors or 0)).any():
            return False
        if self.rel_error is None:
            return True
        ber = bit_error_rate(tally, bits, iterations)
        reach = np.maximum(ber.high - ber.value, ber.value - ber.low)
        return bool((reach <= self.rel_error * ber.value).all())


def batches(shape: Shape, max_trials: int) -> Iterator[tuple[int, int]]:
    """Ranges of vector numbers. They depend on nothing else, so neither does where a run stops.

    They start small, so that a slow detector saves its work early, and grow to a quarter of
    the vectors so far, so that a fast one is not held up by bookkeeping.
    """
    start = 0
    while start < max_trials:
        quarter = 1 << max(start.bit_length() - 3, 0)
        stop = start + min(max(quarter, _FIRST_BATCH), _CHUNKS_IN_FULL_BATCH * shape.chunk)
        yield start, min(stop, max_trials)
        start = stop
