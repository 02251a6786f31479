"""An executor on a Dask cluster. Only settings and counts cross the network."""

import ctypes
import platform
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, Self

import numpy as np

from mimo_gibbs.simulation.execution.forecast import Forecast
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.blas import one_blas_thread
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning, RunError
from mimo_gibbs.support.fingerprint import package_fingerprint
from mimo_gibbs.support.threads import AbandonedError, set_cancel_flag
from mimo_gibbs.support.version import __version__

_CONNECT_SECONDS = 5
_CLOSE_SECONDS = 1
_RECOUNT_SECONDS = 2
_WATCH_SECONDS = 0.2
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_LARGEST_KEPT = 32 << 20  # bytes; as far as glibc would go by itself
_CREDENTIALS = (
    "set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to your PEM files"
)


def release() -> str:
    """What must be the same on the client and on every worker."""
    return f"mimo-gibbs {__version__} (source {package_fingerprint()[:8]})"


class Cluster:
    def __init__(self, address: str) -> None:
        self._address = address
        self._known_workers: set[str] = set()
        self._threads = 0
        self._counted_at = -float("inf")

    def __enter__(self) -> Self:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; install the extra mimo-gibbs[cluster]"
            ) from None
        is_encrypted = self._address.startswith(("tls://", "wss://"))
        if is_encrypted:
            self._check_credentials(distributed.Security())
        try:
            self._client = distributed.Client(
                self._address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except ValueError as error:
            raise InputError(f"--scheduler {self._address}: {error}") from None
        except (OSError, RuntimeError):
            message = (
                f"cannot reach a Dask scheduler at {self._address} within {_CONNECT_SECONDS} s"
            )
            if is_encrypted:
                message += ", or it and we do not accept each other's certificates"
            raise RunError(message) from None
        self._executor = self._client.get_executor(pure=False)
        return self

    def __exit__(self, error_type: type[BaseException] | None, error: Any, _: object) -> None:
        if error_type is KeyboardInterrupt:
            with suppress(OSError):  # the scheduler may have got the same signal
                self._client.close(timeout=_CLOSE_SECONDS)  # which cancels our batches
        else:
            self._executor.shutdown(wait=False)
            self._client.close()
        from_dask = error_type and error_type.__module__.startswith("distributed")
        if from_dask or isinstance(error, CancelledError | ConnectionError | TimeoutError):
            raise self._lost(f"{type(error).__name__}: {error}") from None

    @property
    def workers(self) -> int:
        """Threads in the cluster. Workers may come and go during a run."""
        if self._client.status != "running":
            raise self._lost("the scheduler is gone")
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            threads = self._client.nthreads()
            if not threads:
                warnings.warn(f"{self._address} has no workers; waiting", MimoGibbsWarning, 1)
            self._check_releases(set(threads) - self._known_workers)
            self._threads = sum(threads.values())
            self._counted_at = time.monotonic()
        return max(self._threads, 1)

    def expect(self, forecast: Forecast) -> None:
        """Do nothing: a cluster's workers are what they are, however long the run."""

    def submit(self, function: Callable[..., list[Tally]], *arguments: Any) -> Future[list[Tally]]:
        future: Future[list[Tally]] = self._executor.submit(
            _on_worker, release(), function, *arguments
        )
        return future

    def _check_credentials(self, security: Any) -> None:
        try:
            if security.get_connection_args("client")["ssl_context"]:
                return
            cause = "TLS needs credentials"
        except OSError as error:
            cause = f"the TLS credentials cannot be used ({error})"
        raise InputError(f"--scheduler {self._address}: {cause}; {_CREDENTIALS}")

    def _check_releases(self, workers: set[str]) -> None:
        def installed() -> str:  # nested, so that it reaches a worker without the package
            try:
                from mimo_gibbs.simulation.execution.cluster import release
            except ImportError:
                return "no usable mimo-gibbs"
            return release()

        if workers:
            answers = self._client.run(installed, workers=list(workers), on_error="ignore")
            for worker, theirs in answers.items():
                if theirs != release():
                    raise _mismatch(f"worker {worker}", theirs, release())
            self._known_workers |= set(answers)

    def _lost(self, reason: str) -> RunError:
        return RunError(
            f"the cluster at {self._address} failed ({reason}). Finished batches are saved; "
            "run the same command again to continue"
        )


def _on_worker(expected: str, function: Callable[..., list[Tally]], *arguments: Any) -> list[Tally]:
    if release() != expected:  # a worker may join between two checks by the client
        raise _mismatch("a worker", release(), expected)
    _keep_freed_memory()
    with one_blas_thread(), _cancelled_with_its_task():
        return function(*arguments)


@cache
def _keep_freed_memory() -> None:
    """Undo the nanny's MALLOC_TRIM_THRESHOLD_, which has every array come fresh from the system."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_KEPT)


@contextmanager
def _cancelled_with_its_task() -> Iterator[None]:
    """Dask only marks a running task that nobody wants any more, so pass that on to the kernels."""
    import distributed

    worker = distributed.get_worker()
    finished = threading.Event()
    task = worker.state.tasks[worker.get_current_task()]
    cancel = np.zeros(1, dtype=np.bool_)

    def watch() -> None:
        while not finished.wait(_WATCH_SECONDS):
            cancel[0] |= task.state == "cancelled"

    set_cancel_flag(cancel)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except AbandonedError:  # the task may be wanted again by now
        raise distributed.Reschedule from None
    finally:
        finished.set()


def _mismatch(who: str, theirs: str, ours: str) -> RunError:
    return RunError(f"{who} has {theirs}, but this is {ours}; install the same version everywhere")
