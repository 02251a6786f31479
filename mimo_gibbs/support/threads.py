"""Worker threads that never keep the user waiting after Ctrl-C."""

import math
import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from mimo_gibbs.support.arrays import Flags
from mimo_gibbs.support.blas import limit_this_thread_too, one_blas_thread

T = TypeVar("T")
_Task = tuple[Future[Any], Callable[..., Any], tuple[Any, ...]]
_thread = threading.local()
_NEVER = np.zeros(1, dtype=np.bool_)


class AbandonedError(Exception):
    """Nobody is waiting for this work any more."""


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """How many cores' worth of time a container allows: the least of all the groups above us."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return math.inf
    quota = math.inf
    for _, controllers, group in (line.split(":", 2) for line in memberships):
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        own = Path(group.lstrip("/"))
        for ancestor in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / controllers / ancestor
            with suppress(OSError, ValueError):  # no such limit, or "max"
                allowed, period = " ".join((folder / name).read_text() for name in files).split()
                quota = min(quota, int(allowed) / int(period)) if int(allowed) > 0 else quota
    return quota


def cancel_flag() -> Flags:
    """One boolean, set when this thread's work is abandoned. Long kernels poll it."""
    return getattr(_thread, "cancel", _NEVER)


def stop_if_abandoned() -> None:
    if cancel_flag()[0]:
        raise AbandonedError


def set_cancel_flag(flag: Flags) -> None:
    _thread.cancel = flag


def keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it keeps smaller ones for reuse.

    Otherwise each chunk's arrays come fresh from the system, at more than the cost of filling them.
    """
    np.empty(30 << 20, np.uint8)


def result_of(future: Future[T]) -> T:
    """Wait for a future in short steps.

    On Windows, Ctrl-C does not interrupt a wait that has no time limit.
    """
    while not wait([future], timeout=0.1).done:
        pass
    return future.result()


class Threads:
    """A pool that, unlike `ThreadPoolExecutor`, abandons unfinished work on leaving."""

    def __init__(self, workers: int | None) -> None:
        self.workers = workers or usable_cores()
        self._tasks: queue.SimpleQueue[_Task | None] = queue.SimpleQueue()
        self._cancel = np.zeros(1, dtype=np.bool_)

    def __enter__(self) -> Self:
        keep_freed_memory()
        self._blas_limit = ExitStack()
        self._blas_limit.enter_context(one_blas_thread())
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
        with self._blas_limit:
            for thread in self._threads:
                # Kernels stop at once; the compiler or a plug-in may not.
                thread.join(timeout=0.3 / self.workers if error_type else None)

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        future: Future[T] = Future()
        self._tasks.put((future, function, arguments))
        return future

    def _work(self) -> None:
        set_cancel_flag(self._cancel)
        while (task := self._tasks.get()) and not self._cancel[0]:
            future, function, arguments = task
            if future.set_running_or_notify_cancel():
                try:
                    limit_this_thread_too()
                    future.set_result(function(*arguments))
                except BaseException as error:
                    future.set_exception(error)
