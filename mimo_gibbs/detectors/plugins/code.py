"""What a plug-in's name stands for, and which keys that code takes."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from mimo_gibbs.detectors.plugins.importing import explain, import_target, root_of
from mimo_gibbs.detectors.plugins.objects import object_fingerprint
from mimo_gibbs.detectors.plugins.source import source_fingerprint


def has_parameter(target: str | Callable[..., Any], key: str) -> bool:
    """Such a plug-in keeps getting the key, whatever it has come to mean for other detectors."""
    _, parameters = load_code(target)
    return takes(parameters, key)


def load_code(
    target: str | Callable[..., Any],
) -> tuple[dict[str, Any], Mapping[str, inspect.Parameter]]:
    """The fields of a `Plugin` that say what its code is, and that code's parameters."""
    if isinstance(target, str):
        name = target
        root = root_of(target.partition(":")[0])
        given = None
    else:
        name = _name_of(target)
        root = None
        given = target
    try:
        if root:
            source = source_fingerprint(name.partition(":")[0], root)
            loaded: Any = import_target(name, root, source)
        else:
            source = object_fingerprint(given)
            loaded = given
        parameters = inspect.signature(loaded).parameters
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {name}: {explain(error)}") from None
    return {"target": name, "source": source, "root": root, "given": given}, parameters


def load_callable(target: str | Callable[..., Any]) -> Any:
    """The function or class that a plug-in's name stands for. Raises `ValueError`."""
    if not isinstance(target, str):
        return target
    code, _ = load_code(target)
    return import_target(target, code["root"], code["source"])


def takes(parameters: Mapping[str, inspect.Parameter], key: str) -> bool:
    return key in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


def _name_of(function: Callable[..., Any]) -> str:
    named = getattr(function, "func", function)  # of a partial
    named = named if hasattr(named, "__name__") else type(named)
    return f"{named.__module__}:{named.__name__}"
