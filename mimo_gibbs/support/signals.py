"""Ctrl-C, SIGTERM and SIGHUP, which all stop a run in one way: by a `KeyboardInterrupt`."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from mimo_gibbs.support import guard

_FATAL = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@dataclass
class Stop:
    """The request to stop, if one has come."""

    is_command: bool
    number: int | None = None  # of the signal
    is_deferred: bool = False
    plugins: list[str] = field(default_factory=list)
    undo: ExitStack = field(default_factory=ExitStack)

    def handle(self, number: int, _frame: object) -> None:
        """A second Ctrl-C waits for nothing. The others often come twice, and then mean no more."""
        guard.signal_heard()
        is_first = self.number is None
        if self.number not in _FATAL:
            self.number = number
        is_urgent = not self.is_deferred if is_first else number == signal.SIGINT
        if is_urgent:
            raise KeyboardInterrupt

    def check(self) -> None:
        if self.number:
            raise KeyboardInterrupt


_stop: Stop | None = None  # of the main thread, which alone gets signals


def _own_stop() -> Stop | None:
    return _stop if threading.current_thread() is threading.main_thread() else None


@contextmanager
def stoppable(is_command: bool = False) -> Iterator[Stop]:
    """Inside, each of the three signals interrupts, unless the program ignores or handles it.

    A user's program that SIGTERM or SIGHUP would have ended is ended by it afterwards.
    """
    global _stop
    stop = Stop(is_command)
    if _stop or threading.current_thread() is not threading.main_thread():
        yield _own_stop() or stop
        return
    ours = [number for number in _FATAL if signal.getsignal(number) == signal.SIG_DFL]
    if callable(signal.getsignal(signal.SIGINT)):
        ours.append(signal.SIGINT)
    try:
        _stop = stop
        for number in ours:
            stop.undo.callback(signal.signal, number, signal.signal(number, stop.handle))
        yield stop
    finally:
        _restore()
        if stop.number and stop.number in _FATAL and not is_command:
            signal.raise_signal(stop.number)


@contextmanager
def interrupts_deferred() -> Iterator[Callable[[], None]]:
    """A first interrupt is raised only by the function given, and on leaving."""
    with stoppable() as stop:
        stop.is_deferred = True
        try:
            yield stop.check
        finally:
            stop.is_deferred = False
            stop.check()  # also in place of an error that the signal has caused


def watch_plugins(names: Iterable[str], advice: str = "") -> None:
    """Until `stoppable` is left, have these named if one crashes, or keeps a signal from us."""
    if not (stop := _own_stop()) or not (new := list(names)):
        return
    if not stop.plugins:
        stop.undo.enter_context(guard.listening())
    stop.plugins = list(dict.fromkeys(stop.plugins + new))
    guard.name_plugins(stop.plugins, advice, may_kill=stop.is_command)


def _restore() -> None:
    global _stop
    stop, _stop = _stop, None
    if stop:
        stop.undo.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_restore)  # a plug-in's own pool is ended with SIGTERM
