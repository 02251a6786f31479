"""One thread of BLAS for each worker. More would compete with the workers, and round differently.

OpenBLAS has one limit for the whole process, so runs that overlap share it: the first sets it, and
the last puts back what was there.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_runs: list[object] = []
_original: dict[str, tuple[Any, int]] = {}  # for each library's file, its controller and limit


@contextmanager
def one_blas_thread() -> Iterator[None]:
    import scipy.linalg  # noqa: F401  # brings a second BLAS, which must be loaded to be limited

    _runs.append(run := object())
    try:
        limit_this_thread_too()
        yield
    finally:
        with _lock, _in_control():
            _runs.remove(run)
            while _original and not _runs:
                _, (library, threads) = _original.popitem()
                library.set_num_threads(threads)


def limit_this_thread_too() -> None:
    """Extend a limit that is in force, since MKL's holds only in the thread that set it."""
    with _lock, _in_control() as libraries:
        for library in libraries if _runs else ():
            _original.setdefault(library.filepath, (library, library.num_threads))
            library.set_num_threads(1)


@contextmanager
def _in_control() -> Iterator[list[Any]]:
    """The libraries, for setting their limits.

    threadpoolctl heeds only the first thread that sets one, until that leaves a `with` block.
    """
    pools = _pools(len(sys.modules))
    with pools.select(user_api=[]).limit():
        yield pools.lib_controllers


@lru_cache(maxsize=1)
def _pools(_modules_loaded: int) -> Any:
    """Finding them takes a millisecond, and only an import can bring a new one."""
    return ThreadpoolController().select(user_api="blas")
