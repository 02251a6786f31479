"""The MACs that a plug-in declares, with a function in its attribute `macs`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from mimo_gibbs.config.values import number
from mimo_gibbs.detectors.plugins.blame import blamed

_amount = number(0, 1e100)


def declared_macs(
    name: str, plugin: Any, known: Mapping[str, Any], defaults: Mapping[str, Any]
) -> Callable[..., float] | None:
    """The MACs of one vector, as a function that takes further known values.

    A default of `macs` itself comes before those of the plug-in, which are in `defaults`.
    """
    if not callable(function := getattr(plugin, "macs", None)):
        return None

    def macs(**further: Any) -> float:
        with blamed(name):
            parameters = inspect.signature(function).parameters
            required = {key for key, each in parameters.items() if each.default is each.empty}
            given = {key: value for key, value in defaults.items() if key in required}
            given |= {key: value for key, value in known.items() if key in parameters}
            return _amount(function(**given | further))

    return macs
