"""What the settings of several experiments share."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, field_validator, model_validator

from mimo_gibbs.config.schema import Settings, optional
from mimo_gibbs.config.values import SettingError, number, seed_number, several, trial_count, whole
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.execution.stopping import StopRule

MAX_JOBS = 100_000
MAX_ROWS = 1_000_000
parse_decibels = several(number(-100, 300), unit="dB")
parse_multiples = several(number(1e-6, 1e6))  # of ln N
Seed = Annotated[int, BeforeValidator(seed_number)]
Trials = Annotated[int, BeforeValidator(trial_count)]
TheorySizes = Annotated[tuple[int, ...], BeforeValidator(several(whole(2, 1_000_000)))]


class Experiment(Settings):
    """The fields of a subclass are the keys of its config."""

    name: ClassVar[str]

    @property
    @abstractmethod
    def links(self) -> tuple[Link, ...]:
        """The links to run."""

    def inputs_read(self) -> Iterator[str]:
        """A line on each file that was read, for the user to check."""
        yield from ()

    def caveats(self) -> Iterator[str]:
        """What a user should know before the run."""
        yield from ()

    def resolved(self) -> dict[str, Any]:
        """A config, with every default written out, that gives this experiment again."""
        values = {key: _plain(value) for key, value in self if value is not None}
        return {"experiment": self.name, **values}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, StopRule):
        return value.model_dump(exclude_none=True)
    return value.spec() if hasattr(value, "spec") else value


class CountsErrors(Experiment):
    """An experiment that runs each point for `trials` vectors, or to a `stop` rule."""

    takes_a_floor: ClassVar[bool] = True

    seed: Seed = 1
    stop: Annotated[StopRule | None, optional(StopRule.parse)] = None
    trials: Annotated[int | None, optional(trial_count)] = None

    @field_validator("stop")
    @classmethod
    def _check_has_goal(cls, stop: StopRule | None) -> StopRule | None:
        if stop and not stop.model_fields_set:
            raise ValueError("give min_errors, rel_error or max_trials")
        if stop and stop.floor and not cls.takes_a_floor:
            raise SettingError(f"{cls.name} needs every point, so it takes no floor", "floor")
        return stop

    @model_validator(mode="after")
    def _check_one_length(self) -> Self:
        if self.stop and self.trials:
            raise SettingError("give either 'trials' or 'stop', not both", "trials")
        return self

    def caveats(self) -> Iterator[str]:
        if self.rule.min_trials and not (self.rule.min_errors or self.rule.rel_error):
            yield "stop.min_trials has no effect without min_errors or rel_error"

    @property
    def rule(self) -> StopRule:
        return self.stop or StopRule.exactly(self.trials or 10_000)

    def resolved(self) -> dict[str, Any]:
        return super().resolved() | ({} if self.stop else {"trials": self.rule.max_trials})


def snr_db_of(multiple: float, n: int) -> float:
    """The SNR that is this multiple of ln N. It is not rounded, since α+ is a double root at 2."""
    return 10 * math.log10(multiple * math.log(n))


def check_amount(what: str, amount: int, limit: int, key: str) -> None:
    if amount > limit:
        raise SettingError(f"this asks for {amount:,} {what}; the limit is {limit:,}", key)
