"""Blocks of keys: the base of every experiment, detector, channel and stop rule."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from mimo_gibbs.config.values import SettingError, describe, faults_in, text, together
from mimo_gibbs.support.errors import unknown


class Settings(BaseModel):
    """Frozen, validated settings."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, arbitrary_types_allowed=True
    )

    @classmethod
    def parse(cls, given: Any) -> Self:
        """Validate a mapping. Raises a `SettingError` with every fault that it can tell."""
        values = canonical_mapping(given)
        fields = cls.model_fields
        faults = [
            SettingError(unknown("key", key, fields), key) for key in values if key not in fields
        ]
        try:
            settings = cls.model_validate({key: values[key] for key in values if key in fields})
        except ValidationError as invalid:
            found = list(_faults_of(invalid))
            if faults:  # a misspelt key explains a missing one
                found = [each for each in found if each.location and each.location[0] in values]
            faults += found
        if faults:
            raise together(faults)
        return settings

    def with_defaults(self, defaults: Mapping[str, Any]) -> Self:
        """A copy that has these values for the keys that were not stated, and still are not."""
        unstated = defaults.keys() - self.model_fields_set
        copy = self.model_copy(update={key: defaults[key] for key in unstated})
        copy.model_fields_set.difference_update(unstated)
        return copy


def _faults_of(invalid: ValidationError) -> Iterator[SettingError]:
    for fault in invalid.errors():
        message = "this key is required" if fault["type"] == "missing" else fault["msg"]
        cause = fault.get("ctx", {}).get("error")
        yield from faults_in(cause or ValueError(message), *fault["loc"][:1])


def canonical_key(key: Any) -> str:
    return re.sub(r"[-\s]+", "_", str(key).strip().lower())


def canonical_mapping(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise SettingError(f"expected 'key: value' pairs, not {describe(given)}")
    values: dict[str, Any] = {}
    for spelling, value in given.items():
        if (key := canonical_key(spelling)) in values:
            raise SettingError("this key is given twice", key)
        values[key] = value
    return values


def optional(parse: Callable[[Any], Any]) -> BeforeValidator:
    return BeforeValidator(lambda value: None if value is None else parse(value))


def split_name(given: Any, default: str | None = None) -> tuple[Any, dict[str, Any]]:
    """The name and the other keys of `{name: ..., key: ...}`, or of a bare name."""
    if not isinstance(given, Mapping):
        return name_or_callable(given), {}
    names = [value for key, value in given.items() if canonical_key(key) == "name"]
    if len(names) > 1 or not (names or default):
        raise ValueError("needs one 'name' key, as in {name: gibbs, alpha: 2}")
    options = {key: value for key, value in given.items() if canonical_key(key) != "name"}
    return name_or_callable(names[0] if names else default), options


def name_or_callable(given: Any) -> Any:
    return given if callable(given) else text(given)
