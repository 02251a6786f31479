"""The key `vary`: the same comparison for each value of one other key."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Self, get_args, get_origin, get_type_hints

from mimo_gibbs.config.overrides import alternatives_of, apply_override, means_none
from mimo_gibbs.config.schema import canonical_key, canonical_mapping
from mimo_gibbs.config.values import (
    Faults,
    SettingError,
    as_list,
    expanded,
    faults_in,
    plain,
    together,
)
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.experiments.comparison.entry import Entry
from mimo_gibbs.experiments.comparison.keys import Comparison
from mimo_gibbs.experiments.keys import MAX_JOBS, MAX_ROWS, check_amount
from mimo_gibbs.model.channels.registry import CHANNELS
from mimo_gibbs.model.link import Link

_MOST_VALUES = 1000


class Case(NamedTuple):
    value: Any
    settings: Comparison


class Varying(Comparison):
    """A comparison that takes `vary`. Its own keys are then those of its first case."""

    own_axes: ClassVar[tuple[str, ...]] = ()  # keys that its figure has an axis for

    vary: dict[str, list[Any]] | None = None

    _cases: tuple[Case, ...] = ()

    @classmethod
    def parse(cls, given: Any) -> Self:
        shared = canonical_mapping(given)
        if shared.get("vary") is None and not cls.model_fields["vary"].is_required():
            return super().parse(shared)
        with Faults() as faults:
            with faults.noted("vary"):
                key, values, configs = cls._split(shared)
            if faults.has("vary"):
                _check_the_rest(cls.case_type(), shared)
        cases = []
        points = rows = 0
        for config, value in zip(configs, values, strict=True):
            case = cls._parse_case(config, key, value)
            points += case.size.points
            rows += case.size.rows
            check_amount("points or more", points, MAX_JOBS, "vary")
            check_amount("rows or more", rows, MAX_ROWS, "vary")
            cases.append(Case(plain(value), case))
        _check_alike(key, [case.settings for case in cases])
        whole = super().parse(configs[0] | {"vary": {key: [case.value for case in cases]}})
        whole._cases = tuple(cases)
        return whole

    @classmethod
    def _split(cls, shared: dict[str, Any]) -> tuple[str, list[Any], list[dict[str, Any]]]:
        """The varied key, its values, and a config for each. This takes `vary` out of `shared`."""
        key, values = _parse_vary(shared.pop("vary", None))
        if key in cls.own_axes:
            raise ValueError(f"{key} is already the axis of {cls.name}; list its values there")
        configs = [dict(shared) for _ in values]
        for config, value in zip(configs, values, strict=True):
            if cls._leaves_out(key, value):
                _check_nothing_stands_in(key, config)
                apply_override(config, key, None)
            else:
                apply_override(config, key, value)
        return key, values, configs

    @classmethod
    def _leaves_out(cls, key: str, value: Any) -> bool:
        """Whether the value is `none`, for a key that a config may go without."""
        is_optional = key in cls.model_fields and cls.model_fields[key].default is None
        return is_optional and means_none(value)

    @classmethod
    def case_type(cls) -> type[Comparison]:
        return cls

    @classmethod
    def _parse_case(cls, config: dict[str, Any], key: str, value: Any) -> Comparison:
        try:
            return cls.case_type().parse(config)
        except SettingError as error:
            raise together([_in_case(fault, key, value) for fault in faults_in(error)]) from None

    @property
    def cases(self) -> tuple[Case, ...]:
        return self._cases or (Case(None, self),)

    @property
    def links(self) -> tuple[Link, ...]:
        return tuple(link for case in self.cases for link in case.settings._links)

    @property
    def entries(self) -> tuple[Entry, ...]:
        return tuple(entry for case in self.cases for entry in case.settings._entries)

    def caveats(self) -> Iterator[str]:
        """One that holds for some values only says for which."""
        if not self.vary:
            yield from super().caveats()
            return
        values_of = defaultdict(list)
        for value, case in self._cases:
            for caveat in dict.fromkeys(case.caveats()):
                values_of[caveat].append(value)
        (key,) = self.vary
        for caveat, values in values_of.items():
            holds_for_all = len(values) == len(self._cases)
            yield caveat if holds_for_all else _with(caveat, key, *values)

    def resolved(self) -> dict[str, Any]:
        """What the varied key may act on stays as it was written."""
        if not self.vary:
            return super().resolved()
        first, *others = (case.settings.resolved() for case in self.cases)
        key = next(iter(self.vary))
        # A key that the first case has no use for, such as `llr_clip` without a code.
        later = {name: value for other in others for name, value in other.items() if name != key}
        resolved = first | {name: value for name, value in later.items() if name not in first}
        resolved |= {
            "experiment": self.name,
            "vary": self.vary,
            "detectors": json.loads(json.dumps(plain(self.detectors), default=_name_of_callable)),
            "baseline": self.baseline,
        }
        unstated = {"detectors", "baseline", "iterations"} - self.model_fields_set
        if key.startswith("channel"):
            unstated |= {"tx", "rx"} - self.model_fields_set
        return {key: value for key, value in resolved.items() if key not in unstated}


def _check_the_rest(kind: type[Comparison], config: dict[str, Any]) -> None:
    """The faults of the keys that are given. One that is missing may be the one to be varied."""
    try:
        kind.parse(config)
    except SettingError as error:
        if own := [each for each in faults_in(error) if set(each.location[:1]) <= config.keys()]:
            raise together(own) from None


def _check_nothing_stands_in(key: str, config: dict[str, Any]) -> None:
    for other in alternatives_of(key):
        if config.get(other) is not None:
            raise ValueError(
                f"'{other}' would hold for {key} = none, but not for the other values; remove it, "
                f"as --set {other}=none does"
            )


def _in_case(fault: SettingError, key: str, value: Any) -> SettingError:
    path = ".".join(map(str, fault.location))
    if f"{path}.".startswith(f"{key}."):
        return SettingError(f"{key} = {value}: {fault}", "vary")
    return SettingError(_with(str(fault), key, value), *fault.location)


def _with(text: str, key: str, *values: Any) -> str:
    return f"{text} (with {key} = {', '.join(map(str, values))})"


def _name_of_callable(function: Any) -> Any:
    return build_detector(function, {}).spec()["name"]


def _parse_vary(given: Any) -> tuple[str, list[Any]]:
    if not isinstance(given, Mapping) or len(given) != 1:
        raise ValueError("needs one key and its values, as in vary: {tx: [2, 4, 8]}")
    ((key, listed),) = given.items()
    key = canonical_key(key)
    # For a key that takes a list, a range among the values is one of them, such as a band.
    keeps_ranges = _takes_a_list(key) and isinstance(listed, list | tuple)
    given_values = as_list(listed) if keeps_ranges else expanded(listed)
    values = list({_meaning(value): value for value in given_values}.values())
    if len(values) > _MOST_VALUES:
        raise ValueError(f"has {len(values):,} values; the limit is {_MOST_VALUES:,}")
    return key, values


def _meaning(value: Any) -> str:
    """Equal for two spellings of one value."""
    value = plain(value)
    if means_none(value):
        return "none"
    return repr(int(value) if isinstance(value, float) and value.is_integer() else value)


def _takes_a_list(key: str) -> bool:
    """Whether one link has a whole list as its value of this key."""
    block, _, name = key.rpartition(".")
    if block == "channel":
        fields = (kind.model_fields.get(name) for kind in CHANNELS.values())
        return any(_may_be_tuple(field.annotation) for field in fields if field)
    return _may_be_tuple(get_type_hints(Link).get(key))


def _may_be_tuple(annotation: Any) -> bool:
    return any(get_origin(choice) is tuple for choice in get_args(annotation))


def _check_alike(key: str, cases: list[Comparison]) -> None:
    if len({case.metric for case in cases}) > 1:
        raise SettingError("the cases must share one metric", "vary")
    if len({case.ebn0_at for case in cases}) > 1:
        raise SettingError("the cases must share one convention for Eb/N0", "vary")
    readings = {str(case.links[0].channel.spec().get("axes")) for case in cases}
    if key == "tx" and len(readings) > 1:
        raise SettingError("its axes would be read differently for each tx; give 'axes'", "channel")
