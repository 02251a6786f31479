"""The guard: a small process that acts when the one that started it no longer can.

A process that has crashed or was killed cannot clean up, and one in which a plug-in holds Python's
lock cannot handle a signal. This file is run as a script, and imports only the standard library.
"""

import json
import os
import re
import select
import shutil
import signal
import sys
import time
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

_DEAF_SECONDS = 3.0  # from a signal until it must have been heard
_LAST_SECONDS = 20.0  # and until the run must have ended
_PACKAGE = str(Path(__file__).parent.parent)


class Frame(NamedTuple):
    file: str
    line: str
    function: str

    def likeness(self, plugin: str) -> int:
        """In how many of its two parts the name `module:function` fits this frame."""
        module, _, function = plugin.partition(":")
        own_module = Path(self.file.removesuffix("/__init__.py")).stem
        return (module.rpartition(".")[2] == own_module) + (function == self.function)


def suspects(plugins: list[str], stacks: str) -> str:
    """The plug-ins that these stacks were in, with their places, or else all of them."""
    listed = re.findall(r'File "(.*)", line (\d+) in (.*)', stacks)
    frames = [Frame(*each) for each in listed if not each[0].startswith(_PACKAGE + os.sep)]
    pairs = list(product(plugins, frames))
    best = max((frame.likeness(plugin) for plugin, frame in pairs), default=0)
    if not best:
        return " or ".join(plugins)
    found = {plugin: frame for plugin, frame in pairs if frame.likeness(plugin) == best}
    return " or ".join(f"{name} ({at.file}, line {at.line})" for name, at in found.items())


class Guard:
    def __init__(self, first: int, orders: int, signals: int, stacks: int) -> None:
        self._first = first
        self._orders = orders
        self._signals = signals
        self._stacks = stacks
        self._workers: list[int] = []
        self._folders: list[str] = []
        self._forget_run()

    def _forget_run(self) -> None:
        self._plugins: list[str] = []
        self._advice = ""
        self._may_kill = False
        self._is_heard = False
        self._signalled_at: float | None = None

    def serve(self) -> None:
        """Until the first process is gone."""
        unread = b""
        while True:
            ready, _, _ = select.select([self._orders, self._signals], [], [], self._patience())
            if not ready:
                self._deal_with_stuck_run()
            if self._signals in ready:
                self._note_signals(os.read(self._signals, 4096))
            if self._orders in ready:
                if not (received := os.read(self._orders, 4096)):
                    break
                *lines, unread = (unread + received).split(b"\n")
                for line in lines:
                    self._obey(*json.loads(line))
        if self._plugins and not self._is_heard:
            self._report_death()
        self._clean_up()

    def _obey(self, order: str, value: Any) -> None:
        match order:
            case "worker":
                self._workers.append(value)
            case "folder":
                self._folders.append(value)
            case "gone":
                self._workers = [each for each in self._workers if each != value]
                self._folders = [each for each in self._folders if each != value]
            case "plugins":
                self._plugins, self._advice, self._may_kill = value
            case "heard":
                self._is_heard = True
            case "over":
                self._forget_run()

    def _note_signals(self, numbers: bytes) -> None:
        if self._plugins and {signal.SIGINT, signal.SIGTERM, signal.SIGHUP} & set(numbers):
            self._signalled_at = self._signalled_at or time.monotonic()
            self._may_kill |= signal.SIGTERM in numbers or signal.SIGHUP in numbers

    def _patience(self) -> float | None:
        """The seconds that the run has left to react to a signal."""
        if not self._signalled_at or (self._is_heard and not self._may_kill):
            return None
        allowed = _LAST_SECONDS if self._is_heard else _DEAF_SECONDS
        return max(self._signalled_at + allowed - time.monotonic(), 0)

    def _deal_with_stuck_run(self) -> None:
        """A user's own program may hold unsaved work, so one Ctrl-C does not end it."""
        _send(self._first, signal.SIGURG)  # for the stacks of its threads
        time.sleep(0.2)
        stuck = f"detector {suspects(self._plugins, self._read_stacks())} cannot be interrupted"
        if self._may_kill:
            _say(f"\nInterrupted. The run is killed, since {stuck}. {self._advice}")
            self._forget_run()
            _send(self._first, signal.SIGKILL)
        else:
            _say(f"\nWarning: {stuck}. Wait for it, or interrupt again to kill Python.")
            self._may_kill = True
            self._signalled_at = None

    def _report_death(self) -> None:
        stacks = self._read_stacks()
        names = suspects(self._plugins, stacks)
        if fault := re.match("Fatal Python error: (.*)", stacks):
            _say(f"Error: the run has crashed ({fault[1]}) with detector {names}. {self._advice}")
        else:
            _say(f"Error: the run was killed, or detector {names} has ended it. {self._advice}")

    def _read_stacks(self) -> str:
        try:
            return os.read(self._stacks, 2**16).decode(errors="replace")
        except BlockingIOError:
            return ""

    def _clean_up(self) -> None:
        for worker in self._workers:
            _send(worker, signal.SIGKILL)
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)


def _send(process: int, number: int) -> None:
    with suppress(OSError):
        os.kill(process, number)


def _say(message: str) -> None:
    with suppress(OSError):  # the terminal may be closed
        os.write(2, f"{message.rstrip()}\n".encode())


if __name__ == "__main__":
    for ignored in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ignored, signal.SIG_IGN)  # a batch system signals every process of a job
    Guard(*map(int, sys.argv[1:])).serve()
