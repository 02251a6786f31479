"""A user's own detector: `function(H, y, levels, **options)`, named as `module:function`."""

import ast
import importlib
import importlib.util
import inspect
import json
import re
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from mimo_gibbs.config.values import beside_config, config_folder
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.plugins import source as hashes
from mimo_gibbs.detectors.plugins.source import (
    file_fingerprint,
    locate,
    source_files,
    source_fingerprint,
)
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems, nearest_levels
from mimo_gibbs.readers.numbers import finite_numbers
from mimo_gibbs.support.errors import InputError, RunError

PLUGIN_CODE = "the plug-in's code"
_importing = threading.Lock()


class Plugin(Detector):
    name = title = "plugin"

    target: str
    options: dict[str, Any]
    root: Path  # the folder that the module is imported from
    source: str  # the fingerprint of the module, and of what it imports from that folder
    files: dict[str, tuple[Path, str]]  # what its options name: where each is, and its fingerprint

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
        return cls(target=target, options=options, root=root, source=source, files=_files(options))

    def detect(self, problems: Problems) -> Detection:
        try:
            function = _function(self.target, self.root, self.source)
            extras = self._located(self.options) | _seeds(function, problems.keys)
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

    def identity(self) -> dict[str, Any]:
        return self.spec()

    def basis(self, link: Link) -> dict[str, Any]:
        files = {f"the file {name}": content for name, (_, content) in self.files.items()}
        return {PLUGIN_CODE: self.source, **files}

    def _located(self, value: Any) -> Any:
        """The options, with each file's name replaced by its full path."""
        if isinstance(value, dict):
            return {key: self._located(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._located(item) for item in value]
        if not isinstance(value, str) or value not in self.files:
            return value
        path, content = self.files[value]
        if _content(path) != content:
            raise RunError(f"{path} is not the file that this run started with")
        # A bare word may only happen to be the name of a file or folder.
        return str(path) if re.search(r"[./\\]", value) or not Path(value).exists() else value

    def label(self, *details: str) -> str:
        options = (f"{key} = {value}" for key, value in self.options.items())
        return ", ".join([self.target, *options, *details])


def _files(options: dict[str, Any]) -> dict[str, tuple[Path, str]]:
    files = {}
    for name in _texts(options):
        try:
            path = beside_config(name)
            # Not a folder that holds the run itself, which would change with every run.
            is_folder = path.is_dir() and not Path.cwd().is_relative_to(path.resolve())
            if not path.is_file() and not (is_folder and "/" in name):
                continue
        except (OSError, RuntimeError, ValueError):
            continue  # text that cannot be a path
        try:
            files[name] = path, _content(path)
        except OSError as error:
            raise ValueError(f"cannot read {path}: {error.strerror}") from None
    return files


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
    elif isinstance(value, str):
        yield value


def _content(path: Path) -> str:
    states = [file.stat() for file in hashes.files_in(path)]
    return _remembered(path, tuple((s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in states))


@cache
def _remembered(path: Path, _state: tuple[Any, ...]) -> str:
    return file_fingerprint(path)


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
    ours = (__file__, importlib.__file__, ast.__file__, hashes.__file__, "<")
    theirs = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)
    ]
    where = f" ({theirs[0].filename}, line {theirs[0].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{where}"
