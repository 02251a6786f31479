"""Numba, loaded only when a kernel first runs, so that `--help` and config errors stay quick.

Compiled code here never allocates: its caller passes every array. That lets Numba drop
reference counting, which makes slices and helper calls free.
"""

import functools
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from mimo_gibbs.support.fingerprint import own_fingerprint

P = ParamSpec("P")
R = TypeVar("R")

# Of fastmath only fused multiply-add: the rest would break comparisons with infinity.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_unregistered_helpers: list[Callable[..., Any]] = []
_dispatchers: list[Any] = []
_lock = threading.Lock()


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call this function. It is inlined into them."""
    _unregistered_helpers.append(function)
    return function


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile this function on its first call. It runs without the GIL."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        with _lock:
            compiled: Callable[P, R] = _dispatcher(function)
        return compiled(*args, **kwargs)

    return call


def compilations() -> int:
    """How many kernels have been compiled or loaded. A timing across a change is spoilt."""
    return sum(len(dispatcher.overloads) for dispatcher in _dispatchers)


@functools.cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    import numba
    from numba.extending import register_jitable

    import mimo_gibbs.kernels.lowering  # noqa: F401

    while _unregistered_helpers:
        register_jitable(forceinline=True, **_OPTIONS)(_unregistered_helpers.pop())
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if folder := _cache_folder():
        # Numba misses edits to helpers in other files, so the folder is named after them all.
        shared = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder / own_fingerprint(function.__module__))
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = shared
        _tolerate_cache_faults(dispatcher._cache)
    _dispatchers.append(dispatcher)
    return dispatcher


def _tolerate_cache_faults(cache: Any) -> None:
    """A full disk or a damaged cache file should cost a compilation, not the run."""

    def tolerant(operation: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return operation(*arguments)
        except Exception:
            return None

    cache.load_overload = functools.partial(tolerant, cache.load_overload)
    cache.save_overload = functools.partial(tolerant, cache.save_overload)


@functools.cache
def _cache_folder() -> Path | None:
    """Where compiled code is kept between runs, or None if that place is not writable."""
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    try:
        folder = (Path(base) if base else Path.home() / ".cache") / "mimo-gibbs"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder
