"""Which of our keys and arguments a user's generator asks for."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from mimo_gibbs.detectors.plugins.code import load_callable

_SIZES = ("iterations", "restarts")

Parameters = Mapping[str, inspect.Parameter]


def sampler_parameters(target: str | Callable[..., Any]) -> Parameters | None:
    """The parameters of a plug-in's generator, or None if it has none. Raises `ValueError`."""
    loaded = load_callable(target)
    for function in (getattr(loaded, "forward", None), loaded, loaded.__call__):
        if function and inspect.isgeneratorfunction(inspect.unwrap(function)):
            own = dict(inspect.signature(function).parameters)
            return own | {k: p for k, p in sizes_of_constructor(loaded).items() if k not in own}
    return None


def sizes_of_constructor(loaded: Any) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(loaded).parameters if inspect.isclass(loaded) else {}
    return {name: parameters[name] for name in _SIZES if name in parameters}


def sampler_keys(parameters: Parameters, options: Collection[str] = ()) -> list[str]:
    """The keys of an entry that mean for this generator what they do for our samplers."""
    keys = ["iterations"]
    if "alpha" in parameters or asks_for_alphas(parameters, options):
        keys += ["alpha"]
    if "start" in parameters:
        keys += ["start", "restarts"]
    return keys


def asks_for_alphas(parameters: Parameters, options: Collection[str]) -> bool:
    """A third parameter of that name has always got the levels, unless another one does."""
    names = [name for name in parameters if name != "self"]
    gets_levels = names[2:3] == ["alphas"] and "levels" not in names
    return is_required(parameters, "alphas") and "alphas" not in options and not gets_levels


def is_required(parameters: Parameters, name: str) -> bool:
    return name in parameters and parameters[name].default is inspect.Parameter.empty
