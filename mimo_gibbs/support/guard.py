"""What this process tells its guard, which is in `guard_process.py`.

The guard starts when there is first something to guard, and ends with this process. Where none
can start, as on Windows, all of this does nothing.
"""

import faulthandler
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple


class _Pipes(NamedTuple):
    orders: int
    signals: int  # Python writes their numbers here, and needs no lock for that
    stacks: int  # and likewise those of its threads


_pipes: _Pipes | None = None
_starting = threading.Lock()


def kill_if_orphaned(worker: int) -> None:
    _start()
    _tell("worker", worker)


def remove_if_left(folder: Path) -> None:
    _start()
    _tell("folder", str(folder))


def forget(gone: int | Path) -> None:
    """A worker has ended, or a folder was removed."""
    _tell("gone", gone if isinstance(gone, int) else str(gone))


def signal_heard() -> None:
    _tell("heard")


def name_plugins(names: list[str], advice: str, may_kill: bool) -> None:
    """Whom to blame while `listening`, what to add then, and whether one Ctrl-C may kill us."""
    _tell("plugins", [names, advice, may_kill])


@contextmanager
def listening() -> Iterator[None]:
    """Let the guard see this process's signals and crashes. Only for the main thread."""
    with ExitStack() as undo:
        if pipes := _start():
            undo.callback(_tell, "over")
            if (theirs := signal.set_wakeup_fd(pipes.signals)) != -1:
                signal.set_wakeup_fd(theirs)  # an event loop needs it
            else:
                undo.callback(signal.set_wakeup_fd, -1)
            faulthandler.register(signal.SIGURG, pipes.stacks)
            undo.callback(faulthandler.unregister, signal.SIGURG)
            if not faulthandler.is_enabled():
                faulthandler.enable(pipes.stacks, all_threads=False)
                undo.callback(faulthandler.disable)
        yield


def _tell(order: str, value: object = None) -> None:
    if _pipes:
        with suppress(OSError):  # someone has killed it
            os.write(_pipes.orders, json.dumps([order, value]).encode() + b"\n")


def _start() -> _Pipes | None:
    global _pipes
    with _starting, suppress(OSError):
        if not _pipes and sys.platform != "win32":
            _pipes = _new_guard()
    return _pipes


def _new_guard() -> _Pipes:
    theirs, ours = zip(*(os.pipe() for _ in _Pipes._fields), strict=True)
    for end in (*theirs[1:], *ours[1:]):
        os.set_blocking(end, False)
    script = Path(__file__).with_name("guard_process.py")
    command = [sys.executable, "-I", "-S", str(script), *map(str, (os.getpid(), *theirs))]
    try:
        guard = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            cwd="/",
            pass_fds=theirs,
            start_new_session=True,  # so that it outlives a signal to our whole group
        )
    except OSError:
        _close(ours)
        raise
    finally:
        _close(theirs)
    guard.returncode = 0  # or Python warns that we do not wait for it
    return _Pipes(*ours)


def _close(ends: tuple[int, ...]) -> None:
    for end in ends:
        os.close(end)


def _leave_to_parent() -> None:
    """A forked child must neither speak for its parent nor hide that parent's end."""
    global _pipes, _starting
    _close(_pipes or ())
    _pipes = None
    _starting = threading.Lock()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_leave_to_parent)
