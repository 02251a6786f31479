"""The keys of `sweep`."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from mimo_gibbs.config.overrides import apply_override
from mimo_gibbs.config.schema import canonical_key, canonical_mapping
from mimo_gibbs.config.values import SettingError, expanded, located, plain
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.experiments.ber_vs_snr.keys import BerVsSnr
from mimo_gibbs.experiments.comparison.entries import Entry
from mimo_gibbs.experiments.keys import MAX_JOBS, check_amount
from mimo_gibbs.model.link import Link

_MOST_VALUES = 1000


class Case(NamedTuple):
    value: Any
    settings: BerVsSnr


class Sweep(BerVsSnr):
    """Its own keys are those of its first case."""

    name = "sweep"

    vary: dict[str, list[Any]]

    _cases: tuple[Case, ...] = ()

    @classmethod
    def parse(cls, given: Any) -> Self:
        shared = canonical_mapping(given)
        with located("vary"):
            key, values = _parse_vary(shared.pop("vary", None))
        cases, configs = [], []
        for value in values:
            configs.append(dict(shared))
            try:
                with located("vary"):
                    place = apply_override(configs[-1], key, value)
                cases.append(Case(plain(value), BerVsSnr.parse(configs[-1])))
            except SettingError as error:
                if error.location[:1] == ("vary",) or error.location[: len(place)] == place:
                    raise SettingError(f"{key} = {value}: {error}", "vary") from None
                raise SettingError(f"{error} (with {key} = {value})", *error.location) from None
            jobs = len(values) * len(cases[-1].settings.links) * len(cases[-1].settings.entries)
            check_amount("points", jobs, MAX_JOBS, "vary")
        if len({case.settings.metric for case in cases}) > 1:
            raise SettingError("the cases must share one metric", "vary")
        sweep = super().parse(configs[0] | {"vary": {key: [case.value for case in cases]}})
        sweep._cases = tuple(cases)
        return sweep

    @property
    def cases(self) -> tuple[Case, ...]:
        return self._cases

    @property
    def links(self) -> tuple[Link, ...]:
        return tuple(link for case in self.cases for link in case.settings.links) or self._links

    @property
    def entries(self) -> tuple[Entry, ...]:
        return (
            tuple(entry for case in self.cases for entry in case.settings.entries) or self._entries
        )

    def resolved(self) -> dict[str, Any]:
        """What the varied key may act on stays as it was written."""
        resolved = self.cases[0].settings.resolved() | {"experiment": self.name, "vary": self.vary}
        written = json.loads(
            json.dumps(
                plain(self.detectors), default=lambda f: build_detector(f, {}).spec()["name"]
            )
        )
        resolved |= {"detectors": written, "baseline": self.baseline}
        unstated = {"detectors", "baseline", "iterations"} - self.model_fields_set
        if next(iter(self.vary)).startswith("channel"):
            unstated |= {"tx", "rx"} - self.model_fields_set
        return {key: value for key, value in resolved.items() if key not in unstated}


def _parse_vary(given: Any) -> tuple[str, list[Any]]:
    if not isinstance(given, Mapping) or len(given) != 1:
        raise ValueError("needs one key and its values, as in vary: {tx: [2, 4, 8]}")
    ((key, listed),) = given.items()
    values = list({repr(plain(value)): value for value in expanded(listed)}.values())
    if len(values) > _MOST_VALUES:
        raise ValueError(f"has {len(values):,} values; the limit is {_MOST_VALUES:,}")
    return canonical_key(key), values
