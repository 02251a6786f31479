"""The files that a plug-in's options name, such as trained weights."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from mimo_gibbs.config.values import beside_config
from mimo_gibbs.detectors.plugins.source import file_fingerprint, files_in
from mimo_gibbs.support.errors import RunError

Files = dict[str, tuple[Path, str]]  # by name: where each is, and its fingerprint


def named_files(options: dict[str, Any]) -> Files:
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
    states = [file.stat() for file in files_in(path)]
    return _remembered(path, tuple((s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in states))


@cache
def _remembered(path: Path, _state: tuple[Any, ...]) -> str:
    return file_fingerprint(path)


def with_full_paths(value: Any, files: Files) -> Any:
    """The options, with each file's name replaced by its full path."""
    if isinstance(value, dict):
        return {key: with_full_paths(item, files) for key, item in value.items()}
    if isinstance(value, list):
        return [with_full_paths(item, files) for item in value]
    if not isinstance(value, str) or value not in files:
        return value
    path, content = files[value]
    if _content(path) != content:
        raise RunError(f"{path} is not the file that this run started with")
    # A bare word may only happen to be the name of a file or folder.
    return str(path) if re.search(r"[./\\]", value) or not Path(value).exists() else value
