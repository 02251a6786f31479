"""A worker process, which runs one function at a time for the thread that owns it.

loky starts a new interpreter, on every system, and never imports the user's script again.
"""

import gc
import os
import pickle
import shutil
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from mimo_gibbs.kernels.jit import load_numba
from mimo_gibbs.simulation.execution.shared_arrays import SharedArrays
from mimo_gibbs.support import guard
from mimo_gibbs.support.blas import one_blas_thread
from mimo_gibbs.support.errors import RunError
from mimo_gibbs.support.threads import keep_freed_memory

T = TypeVar("T")

_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# With a safe path, a user's own random.py, say, is not taken for the library's.
_ENVIRONMENT = dict.fromkeys([*_ONE_THREAD, "PYTHONSAFEPATH"], "1")
_CHECK_SECONDS = 1.0


class WorkerDiedError(Exception):
    """The process was killed, or has crashed."""


class ClosedOutputError(RunError):
    """Nothing that a worker prints can be written, which is no fault of its plug-in."""


class Caught(NamedTuple):
    """A warning."""

    text: str
    category: type[Warning]
    filename: str
    line: int


class Reply(NamedTuple):
    value: Any = None
    error: BaseException | None = None
    caught: tuple[Caught, ...] = ()


class WorkerProcess:
    def __init__(self, arrays: SharedArrays, on_warning: Callable[[Caught], None]) -> None:
        """Start the process, without waiting for it.

        Raises `OSError` if no process can be started.
        """
        from loky.backend import get_context  # which a short run need not wait for

        context = get_context("loky")
        self._arrays = arrays
        self._on_warning = on_warning
        self._is_busy = False
        self._connection, theirs = context.Pipe()
        watched, self._lifeline = context.Pipe(duplex=False)
        arguments = theirs, watched, arrays.folder
        self._process = context.Process(target=_serve, args=arguments, env=_ENVIRONMENT)
        _keep_ctrl_c_from_children()
        self._process.start()
        guard.kill_if_orphaned(self._process.pid)
        theirs.close()
        watched.close()

    def begin(self, function: Callable[..., object], *arguments: Any) -> None:
        """A first call, of which nothing is wanted but to know when it is done."""
        self._send(function, arguments)
        self._is_busy = True

    def is_ready(self) -> bool:
        if self._is_busy and self._connection.poll():
            self._is_busy = False
            self._receive()
        return not self._is_busy

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Call a function in the process, which must be ready."""
        self._send(function, arguments)
        reply = self._receive()
        for caught in reply.caught:
            self._on_warning(caught)
        if reply.error:
            raise reply.error
        value: T = reply.value
        return value

    def kill(self) -> None:
        if self._process.is_alive():
            with suppress(OSError):
                os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    def join(self) -> None:
        self._process.join(timeout=1)
        guard.forget(self._process.pid)

    def _send(self, function: Callable[..., object], arguments: tuple[Any, ...]) -> None:
        message = self._arrays.dumps((function, arguments))
        with suppress(OSError):  # it has died, which the reply will show
            self._connection.send_bytes(message)

    def _receive(self) -> Reply:
        try:
            while not self._connection.poll(_CHECK_SECONDS):
                if not self._process.is_alive():  # a child of its own may keep the pipe open
                    raise EOFError
            reply: Reply = pickle.loads(self._connection.recv_bytes())
        except (EOFError, OSError):
            self.join()
            raise WorkerDiedError(_fate(self._process.exitcode)) from None
        return reply


def _keep_ctrl_c_from_children() -> None:
    """A process inherits this thread's mask, and so is safe even while it starts."""
    if sys.platform != "win32":
        from multiprocessing import resource_tracker

        from loky.backend import resource_tracker as lokys_tracker

        resource_tracker.ensure_running()  # starting these would clear the mask
        lokys_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _fate(exit_code: int | None) -> str:
    if exit_code and exit_code < 0:
        return signal.strsignal(-exit_code) or f"signal {-exit_code}"
    return f"exit code {exit_code}"


def _serve(connection: Any, lifeline: Any, shared_folder: Path) -> None:
    """The life of a worker process."""
    _pass_over_ctrl_c()
    lifeline_watch = threading.Thread(target=_end_with, args=(lifeline, shared_folder), daemon=True)
    lifeline_watch.start()
    gc.set_threshold(100_000)  # imports and the compiler make many objects, and little garbage
    keep_freed_memory()
    load_numba()

    caught: list[Caught] = []
    warnings.simplefilter("default")  # the first process has the user's filters

    def catch(message: Any, category: type[Warning], filename: str, line: int, *_: Any) -> None:
        caught.append(Caught(str(message), _sendable(category), filename, line))

    warnings.showwarning = catch  # type: ignore[assignment]
    try:
        while True:
            reply = _answer(connection.recv_bytes())
            connection.send_bytes(pickle.dumps(reply._replace(caught=tuple(caught))))
            caught.clear()
    finally:  # whatever has stopped this process, the first one sees that it has ended
        lifeline_watch.join(_CHECK_SECONDS)  # which cleans up, if that one is gone
        os._exit(1)


def _pass_over_ctrl_c() -> None:
    """The first process decides what it ends. A program that a plug-in starts still gets it."""
    signal.signal(signal.SIGINT, lambda *_: None)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


def _answer(message: bytes) -> Reply:
    try:
        function, arguments = pickle.loads(message)
        with one_blas_thread():
            value = function(*arguments)
        _flush_output()
        return Reply(value)
    except BaseException as error:
        with suppress(RunError):
            _flush_output()
        known = isinstance(error, RunError | MemoryError)
        sent = error if known else RunError(f"a worker process failed: {error!r}")
        sent.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return Reply(error=sent)


def _flush_output() -> None:
    """Send on what a plug-in has printed, since this process ends by a kill."""
    try:
        print(end="", flush=True)
    except OSError as error:
        message = f"what a plug-in prints cannot be written: {error.strerror}"
        raise ClosedOutputError(message) from None


def _sendable(category: type[Warning]) -> type[Warning]:
    """The class itself, or the nearest of its bases that has a name to import."""
    return next(each for each in category.__mro__ if "<locals>" not in each.__qualname__)


def _end_with(lifeline: Any, shared_folder: Path) -> None:
    """The first process never writes to this pipe, so it returns only when that one is gone.

    The guard does the same, even while a plug-in holds Python's lock, but Windows has none.
    """
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    shutil.rmtree(shared_folder, ignore_errors=True)
    os._exit(1)
