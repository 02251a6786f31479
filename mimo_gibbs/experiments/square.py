"""The sizes and SNRs of the experiments that are about the paper's square ±1 systems."""

from typing import Annotated, NamedTuple, Self

from pydantic import model_validator

from mimo_gibbs.config.schema import optional
from mimo_gibbs.config.values import SettingError
from mimo_gibbs.experiments.keys import Experiment, parse_decibels, parse_multiples, snr_db_of
from mimo_gibbs.model.link import Link


class Place(NamedTuple):
    n: int
    snr_db: float
    snr_ln_n: float | None = None  # if the SNR was given so

    @property
    def link(self) -> Link:
        return Link(self.n, self.n, self.snr_db)

    def columns(self) -> dict[str, float]:
        return {name: value for name, value in self._asdict().items() if value is not None}


class SquareSystems(Experiment):
    n: tuple[int, ...]
    snr_db: Annotated[tuple[float, ...] | None, optional(parse_decibels)] = None
    snr_ln_n: Annotated[tuple[float, ...] | None, optional(parse_multiples)] = None

    @model_validator(mode="after")
    def _check_one_snr(self) -> Self:
        if not (self.snr_db or self.snr_ln_n):
            raise SettingError("this key is required", "snr_db")
        if self.snr_db and self.snr_ln_n:
            raise SettingError("give either 'snr_db' or 'snr_ln_n', not both", "snr_ln_n")
        if self.snr_ln_n and min(self.n) < 2:
            raise SettingError("ln N is 0 for one unknown; give 'snr_db'", "snr_ln_n")
        return self

    @property
    def snr_count(self) -> int:
        return len(self.snr_db or self.snr_ln_n or ())

    def places_at(self, n: int) -> list[Place]:
        if self.snr_db:
            return [Place(n, snr_db) for snr_db in self.snr_db]
        return [Place(n, snr_db_of(c, n), c) for c in self.snr_ln_n or ()]

    @property
    def places(self) -> list[Place]:
        return [place for n in self.n for place in self.places_at(n)]

    @property
    def links(self) -> tuple[Link, ...]:
        return tuple(place.link for place in self.places)
