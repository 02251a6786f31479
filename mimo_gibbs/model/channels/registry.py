"""Channels by name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mimo_gibbs.config.schema import canonical_key, split_name
from mimo_gibbs.config.values import SettingError, beside_config, word
from mimo_gibbs.model.channels.base import Channel
from mimo_gibbs.model.channels.measured import FromArray, FromFile
from mimo_gibbs.model.channels.rician import Rician
from mimo_gibbs.model.channels.synthetic import Identity, Iid, Kronecker
from mimo_gibbs.model.channels.tdl import Tdl

_MODELS = Iid, Kronecker, Rician, Identity, Tdl, FromFile, FromArray
CHANNELS = {model.name: model for model in _MODELS}
_name = word("channel", [*CHANNELS, "real", "complex"], rayleigh="complex", awgn="identity")


def parse_channel(given: Any) -> Channel:
    """A model's name, `real`, `complex`, a file's path, an array, or a block of keys."""
    if isinstance(given, Path) or (isinstance(given, str) and _is_path(given)):
        given = {"file": given}
    if hasattr(given, "__array__") or isinstance(given, list):
        given = {"array": given}
    keys = set(map(canonical_key, given)) if isinstance(given, Mapping) else set()
    spelling, options = split_name(given, default=min(keys & {"file", "array"}, default="iid"))
    name = _name(spelling)
    if name in CHANNELS:
        return CHANNELS[name].parse(options)
    if "field" in keys:
        raise SettingError(f"'{name}' already gives the field", "field")
    return Iid.parse({**options, "field": name})


def _is_path(text: str) -> bool:
    """Whether this is no model's name, and looks like a path or is that of a file."""
    try:
        _name(text)
    except ValueError:
        return bool(text) and (not set(text).isdisjoint("./\\") or _is_file(text))
    return False


def _is_file(text: str) -> bool:
    try:
        return beside_config(text).is_file()
    except (OSError, RuntimeError):  # too long for a path, or in an unknown user's home
        return False
