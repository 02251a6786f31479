"""When a run should move from threads to processes, which take a second or two to start."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mimo_gibbs.kernels import jit

LONG_RUN = 20.0  # seconds, after which that start no longer matters
WINDOW = 0.5  # seconds over which the threads are watched
_LEAST_SHARE = 0.7  # of their time at work, that they should spend running and not waiting


class Pace:
    """Watches the threads. They wait for each other wherever a detector holds Python's lock."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._lock = threading.Lock()
        self._is_held_up = False
        self._open_window()

    @property
    def needs_processes(self) -> bool:
        return self._is_held_up or time.monotonic() - self._started >= LONG_RUN

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Around each batch that a thread runs."""
        loads = jit.kernel_loads()
        began = time.monotonic()
        cpu_before = time.thread_time()
        yield
        with self._lock:
            if loads != jit.kernel_loads():  # waiting for the compiler says nothing
                self._open_window()
                return
            self._at_work += time.monotonic() - began
            self._running += time.thread_time() - cpu_before
            if time.monotonic() - self._opened >= WINDOW and self._at_work >= WINDOW:
                self._is_held_up |= self._running < _LEAST_SHARE * self._at_work
                self._open_window()

    def _open_window(self) -> None:
        self._opened = time.monotonic()
        self._at_work = 0.0
        self._running = 0.0
