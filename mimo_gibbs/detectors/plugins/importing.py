"""Finding and importing the `module:name` of a plug-in."""

import ast
import importlib
import importlib.util
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from mimo_gibbs.config.values import config_folder
from mimo_gibbs.detectors.plugins.source import locate, source_files, source_fingerprint
from mimo_gibbs.support.errors import RunError

_importing = threading.Lock()


def root_of(module: str) -> Path:
    if module == "__main__":
        raise ValueError(
            "this detector was defined in a script or a notebook, which cannot be imported; "
            "move it to a file of its own, or pass the function itself in Python"
        )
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
    if module.endswith(".py"):
        raise ValueError(f"'{module}' is a file's name; leave out .py")
    raise ValueError(
        f"no module '{module}' beside the config, in the working directory or on Python's path"
    )


@cache
def import_target(target: str, root: Path, source: str) -> Callable[..., Any]:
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


def explain(error: BaseException) -> str:
    ours = (str(Path(__file__).parent), importlib.__file__, ast.__file__, "<frozen")
    theirs = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)
    ]
    where = f" ({theirs[0].filename}, line {theirs[0].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{where}"
