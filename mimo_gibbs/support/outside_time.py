"""The CPU time that a plug-in spends outside the thread that calls it, in threads or programs.

It is the time of this process and its finished children, less that of our own threads. That does
not say which plug-in spent it, so it is charged only to one that runs `alone`.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from mimo_gibbs.support.arrays import Flags
from mimo_gibbs.support.threads import cancel_flag, stop_if_abandoned

NEGLIGIBLE = 0.2  # of a thread's time
_GLANCE_SECONDS = 0.005
_MOST_GLANCES = 100  # a library's idle threads spin for up to 0.2 s
_PRECISION_NS = 50_000
_MOST_READINGS = 20
_READS_OTHER_CLOCKS = hasattr(time, "pthread_getcpuclockid")  # not on macOS


class _State:
    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.clocks: dict[int, int] = {}  # of our threads, by their identities
        self.offset = 0  # their time up to when they left, less that up to when they came
        self.in_plugins: dict[int, Flags] = {}  # each with its flag for abandoned work
        self.alone: int | None = None


_state = _State()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_state.__init__)  # type: ignore[misc]


class Reading(NamedTuple):
    """The outside time so far. It has bounds, since other threads run while clocks are read."""

    low: int
    high: int

    @classmethod
    def now(cls) -> "Reading | None":
        """None on Windows, whose clock for a thread counts its waiting, and where it is unknown."""
        with _state.changed:
            if sys.platform == "win32" or (len(_state.clocks) > 1 and not _READS_OTHER_CLOCKS):
                return None
            before = _our_time()
            whole = time.process_time_ns() + _children_time()
            return cls(whole - _our_time(), whole - before)


def surely_spent_since(start: Reading | None) -> int:
    end = start and Reading.now()
    return end.low - start.high if start and end else 0


def charged_ns() -> int:
    """A clock of the outside time for the thread that is `alone`. For any other it stands still."""
    if _state.alone != threading.get_ident():
        return 0
    for _ in range(_MOST_READINGS):
        if (reading := Reading.now()) and reading.high - reading.low < _PRECISION_NS:
            break
    return reading.low if reading else 0


@contextmanager
def as_our_thread() -> Iterator[None]:
    """The time that this thread spends in here is not outside."""
    me = threading.get_ident()
    with _state.changed:
        _state.clocks[me] = _clock_of(me)
        _state.offset -= _time_unless_main()
    try:
        yield
    finally:
        with _state.changed:
            del _state.clocks[me]
            _state.offset += _time_unless_main()


@contextmanager
def in_plugin() -> Iterator[None]:
    """Around a plug-in's call, which must wait while another is `alone`."""
    me = threading.get_ident()
    with _state.changed:
        while _state.alone:
            _wait()
        _state.in_plugins[me] = cancel_flag()
    try:
        yield
    finally:
        with _state.changed:
            del _state.in_plugins[me]
            _state.changed.notify_all()


@contextmanager
def alone() -> Iterator[bool]:
    """Keep other plug-ins from running. Gives whether the outside has then come to rest."""
    with _state.changed:
        while _state.alone:
            _wait()
        _state.alone = threading.get_ident()
    try:
        with _state.changed:
            while not all(abandoned[0] for abandoned in _state.in_plugins.values()):
                _wait()
        yield any(_is_at_rest() for _ in range(_MOST_GLANCES))
    finally:
        with _state.changed:
            _state.alone = None
            _state.changed.notify_all()


def _wait() -> None:
    _state.changed.wait(0.1)
    stop_if_abandoned()


def _is_at_rest() -> bool:
    start = Reading.now()
    time.sleep(_GLANCE_SECONDS)
    end = Reading.now()
    return bool(start and end and end.high - start.low < NEGLIGIBLE * _GLANCE_SECONDS * 1e9)


def _clock_of(thread: int) -> int:
    return time.pthread_getcpuclockid(thread) if _READS_OTHER_CLOCKS else 0


def _time_unless_main() -> int:
    return 0 if threading.current_thread() is threading.main_thread() else time.thread_time_ns()


def _our_time() -> int:
    if not _READS_OTHER_CLOCKS:
        return time.thread_time_ns()
    main = _clock_of(threading.main_thread().ident or 0)
    return _state.offset + sum(map(time.clock_gettime_ns, {main, *_state.clocks.values()}))


def _children_time() -> int:
    import resource

    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return int((usage.ru_utime + usage.ru_stime) * 1e9)
