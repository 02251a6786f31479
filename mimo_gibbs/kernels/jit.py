"""Numba, loaded only when a kernel first runs, so that `--help` and config errors stay quick.

Compiled code here never allocates: its caller passes every array. That lets Numba drop
reference counting, which makes slices and helper calls free. With NUMBA_DISABLE_JIT=1 the same code
runs as plain Python.
"""

import functools
import gc
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mimo_gibbs.kernels.cache import keep_compiled
from mimo_gibbs.support.threads import stop_if_abandoned

P = ParamSpec("P")
R = TypeVar("R")

# Of fastmath only fused multiply-add: the rest would break comparisons with infinity.
_PUBLIC_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
# These only save time: no reference counts, and no unused second copy of each function.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}

# Windows counts a thread's CPU time in steps of 16 ms, which is longer than most calls.
_clock_ns = time.perf_counter_ns if sys.platform == "win32" else time.thread_time_ns

_unregistered_helpers: list[Callable[..., Any]] = []
_dispatchers: dict[Callable[..., Any], Any] = {}
_compiling: list[bool] = []  # for each nested compilation, whether the collector ran before it
_lock = threading.Lock()
_thread = threading.local()


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call this function. It is inlined into them."""
    _unregistered_helpers.append(function)
    return function


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile this function on its first call. It runs without the GIL."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        with _lock:
            if function not in _dispatchers:
                _dispatchers[function] = _off_the_clock(_new_dispatcher, function)
        compiled: Callable[P, R] = _dispatchers[function]
        result = compiled(*args, **kwargs)
        stop_if_abandoned()  # the kernel may then have left its outputs unwritten
        return result

    return call


def running_time_ns() -> int:
    """This thread's CPU time, less what it has spent on compiling and loading kernels."""
    return _clock_ns() - int(getattr(_thread, "compile_time", 0))


def is_compiling() -> bool:
    return bool(_compiling)


def _off_the_clock(work: Callable[..., R], *arguments: Any) -> R:
    started = running_time_ns()
    try:
        return work(*arguments)
    finally:
        _thread.compile_time = _clock_ns() - started


@functools.cache
def load_numba() -> Any:
    import numba
    from numba.core import event

    import mimo_gibbs.kernels.lowering  # noqa: F401

    class Listener(event.Listener):  # type: ignore[misc]
        """Pauses the garbage collector, which would search the compiler's objects many times."""

        def on_start(self, _: object) -> None:
            _compiling.append(gc.isenabled())
            gc.disable()

        def on_end(self, _: object) -> None:
            if _compiling.pop():
                gc.enable()

    event.register("numba:compile", Listener())
    return numba


def _new_dispatcher(function: Callable[..., Any]) -> Any:
    numba = load_numba()
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # as machine code does
    from mimo_gibbs.kernels.lowering.inlining import HelperCompiler

    while _unregistered_helpers:
        register = numba.extending.register_jitable(
            forceinline=True, pipeline_class=HelperCompiler, **_options()
        )
        register(_unregistered_helpers.pop())
    dispatcher = numba.njit(nogil=True, **_options())(function)
    keep_compiled(dispatcher)
    dispatcher.compile = functools.partial(_off_the_clock, dispatcher.compile)
    return dispatcher


@functools.cache
def _options() -> dict[str, Any]:
    """A Numba that lacks a private option runs without it."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return _PUBLIC_OPTIONS
    known = {k: value for k, value in _PRIVATE_OPTIONS.items() if hasattr(CPUTargetOptions, k)}
    return _PUBLIC_OPTIONS | known
