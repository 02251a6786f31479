"""A user's own detector: `function(H, y, levels, **options)`, named as `module:function`."""

import ast
import importlib
import importlib.util
import inspect
import json
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from mimo_gibbs.config.values import config_folder
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.model.problem import Problems, nearest_levels
from mimo_gibbs.readers.array_files import finite_numbers
from mimo_gibbs.support import fingerprint
from mimo_gibbs.support.errors import InputError, RunError
from mimo_gibbs.support.fingerprint import locate, own_fingerprint, source_files, source_fingerprint

_importing = threading.Lock()


class Plugin(Detector):
    name = title = "plugin"

    target: str
    options: dict[str, Any]
    root: Path  # the folder that the module is imported from
    source: str  # the fingerprint of the module, and of what it imports from that folder

    @classmethod
    def find(cls, target: str, options: dict[str, Any]) -> Self:
        """Import the function and check its options. Raises `ValueError`."""
        module = target.partition(":")[0]
        root = _root_of(module)
        try:
            source = source_fingerprint(module, root)
            function = _function(target, root, source)
        except (Exception, SystemExit) as error:
            raise ValueError(f"cannot load {target}: {_explain(error)}") from None
        try:
            inspect.signature(function).bind("H", "y", "levels", **options, **_seeds(function, 0))
            json.dumps(options, allow_nan=False)
        except (TypeError, ValueError) as error:
            raise ValueError(f"cannot call {target}(H, y, levels, ...): {error}") from None
        return cls(target=target, options=options, root=root, source=source)

    def detect(self, problems: Problems) -> Detection:
        try:
            function = _function(self.target, self.root, self.source)
            extras = self.options | _seeds(function, problems.keys)
            returned = function(*map(np.copy, (problems.H, problems.y, problems.levels)), **extras)
        except (Exception, SystemExit) as error:
            raise RunError(f"detector {self.target} failed: {_explain(error)}") from error
        try:
            estimates = finite_numbers(returned, "its result")
        except InputError as error:
            raise RunError(f"detector {self.target}: {error}") from None
        expected = (len(problems), problems.shape.n)
        if estimates.shape != expected or np.iscomplexobj(estimates):
            raise RunError(
                f"detector {self.target} returned {estimates.dtype} of shape {estimates.shape}; "
                f"expected real numbers of shape {expected}"
            )
        return Detection(nearest_levels(problems.levels, estimates))

    def spec(self) -> dict[str, Any]:
        return {"name": self.target, **self.options}

    def code_fingerprint(self) -> str:
        return own_fingerprint(__name__) + self.source

    def label(self, *details: str) -> str:
        options = (f"{key} = {value}" for key, value in self.options.items())
        return ", ".join([self.target, *options, *details])


def _seeds(function: Callable[..., Any], seeds: Any) -> dict[str, Any]:
    return {"seeds": seeds} if "seeds" in inspect.signature(function).parameters else {}


def _root_of(module: str) -> Path:
    if not all(part.isidentifier() for part in module.split(".")):
        raise ValueError(f"'{module}' is not a module name; write my_module:my_function")
    for folder in (config_folder.get(), Path(), *map(Path, sys.path)):
        if locate(module, folder.absolute()):
            return folder.absolute()
    with suppress(ImportError, ValueError):  # an editable install may be outside sys.path
        spec = importlib.util.find_spec(module)
        if spec and spec.origin and spec.origin.endswith(".py"):
            return Path(spec.origin).parents[
                module.count(".") + bool(spec.submodule_search_locations)
            ]
    raise ValueError(
        f"no module '{module}' beside the config, in the working directory or on Python's path"
    )


@cache
def _function(target: str, root: Path, source: str) -> Callable[..., Any]:
    """Import the code whose fingerprint is `source`, never an older copy of it."""
    module, _, attribute = target.partition(":")
    with _importing:
        if source_fingerprint(module, root) != source:
            raise RunError(f"{module} in {root} is missing, or not the code this run started with")
        for name, path in source_files(module, root).items():
            if name == module or "site-packages" not in path.parts:
                sys.modules.pop(name, None)
                with suppress(OSError):  # Python misses an edit of equal size within one second
                    Path(importlib.util.cache_from_source(str(path))).unlink()
        importlib.invalidate_caches()
        sys.path.insert(0, str(root))
        try:
            function: Callable[..., Any] = getattr(importlib.import_module(module), attribute)
        finally:
            sys.path.remove(str(root))
            if str(root) not in sys.path:
                sys.path.append(str(root))  # for imports made inside the function
    return function


def _explain(error: BaseException) -> str:
    ours = (__file__, importlib.__file__, ast.__file__, fingerprint.__file__, "<")
    theirs = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)
    ]
    where = f" ({theirs[0].filename}, line {theirs[0].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{where}"
