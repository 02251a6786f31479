"""Worker threads that never keep the user waiting after Ctrl-C."""

import os
import queue
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import lru_cache
from typing import Any, Self, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from mimo_gibbs.support.arrays import Flags

T = TypeVar("T")
_Task = tuple[Future[Any], Callable[..., Any], tuple[Any, ...]]
_thread = threading.local()


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def cancel_flag() -> Flags:
    """One boolean, set when this thread's work is abandoned. Long kernels poll it."""
    return getattr(_thread, "cancel", np.zeros(1, dtype=np.bool_))


def use_one_blas_thread() -> Any:
    """More would compete with the workers, and round differently. Returns a way to undo this."""
    import scipy.linalg  # noqa: F401  # brings a second BLAS, which must be loaded to be limited

    return _native_pools(len(sys.modules)).limit(limits=1, user_api="blas")


@lru_cache(maxsize=1)
def _native_pools(_modules_loaded: int) -> ThreadpoolController:
    """Finding them takes a millisecond, and only an import can bring a new one."""
    return ThreadpoolController()


class Threads:
    """A pool that, unlike `ThreadPoolExecutor`, abandons unfinished work on leaving."""

    def __init__(self, workers: int | None) -> None:
        self.workers = workers or usable_cores()
        self._tasks: queue.SimpleQueue[_Task | None] = queue.SimpleQueue()
        self._cancel = np.zeros(1, dtype=np.bool_)

    def __enter__(self) -> Self:
        # Once glibc has freed a block this large it keeps smaller ones for reuse. Otherwise each
        # chunk's arrays come fresh from the system, at more than the cost of filling them.
        np.empty(30 << 20, np.uint8)
        self._blas_limit = use_one_blas_thread()
        self._threads = [
            threading.Thread(target=self._work, daemon=True) for _ in range(self.workers)
        ]
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._cancel[0] = True
        for _worker in self._threads:
            self._tasks.put(None)
        for thread in self._threads:
            # Kernels stop at once; the compiler or a plug-in may not.
            thread.join(timeout=0.3 / self.workers if error_type else None)
        self._blas_limit.restore_original_limits()

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        future: Future[T] = Future()
        self._tasks.put((future, function, arguments))
        return future

    def _work(self) -> None:
        _thread.cancel = self._cancel
        while (task := self._tasks.get()) and not self._cancel[0]:
            future, function, arguments = task
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function(*arguments))
                except BaseException as error:
                    future.set_exception(error)
