"""The limit on BLAS's threads, as the libraries themselves report it."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Event, get_ident

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from mimo_gibbs.support import threads
from mimo_gibbs.support.blas import limit_this_thread_too, one_blas_thread


def limits():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def in_another_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


@pytest.fixture(autouse=True)
def _three_threads():
    """Set by a thread that then ends, so that threadpoolctl heeds any other."""
    before = in_another_thread(lambda: threadpool_limits(3, "blas"))
    yield
    in_another_thread(before.restore_original_limits)


def limits_in_a_run():
    with threads.Threads(2) as pool:
        return pool.submit(limits).result()


def test_a_run_is_limited_whichever_thread_ran_before():
    assert limits_in_a_run() == {1}
    assert limits() == {3}
    assert in_another_thread(limits_in_a_run) == {1}
    assert limits() == {3}


def test_a_run_stays_limited_when_an_earlier_one_ends():
    has_begun, has_ended = Event(), Event()

    def later():
        with one_blas_thread():
            has_begun.set()
            has_ended.wait()
            return limits()

    with ThreadPoolExecutor(1) as pool:
        with one_blas_thread():
            future = pool.submit(later)
            has_begun.wait()
        has_ended.set()
        assert future.result() == {1}
        assert limits() == {3}


def test_a_worker_that_outlives_its_run_limits_nothing():
    limit_this_thread_too()
    assert limits() == {3}


def test_each_worker_limits_blas_in_its_own_thread(monkeypatch):
    limited = set()
    monkeypatch.setattr(threads, "limit_this_thread_too", lambda: limited.add(get_ident()))
    with threads.Threads(2) as pool:
        assert pool.submit(lambda: get_ident() in limited).result()


def test_the_command_limits_apples_blas_before_it_is_loaded():
    script = """
import os, sys
from mimo_gibbs import cli
cli.commands = lambda **_: print(os.environ["VECLIB_MAXIMUM_THREADS"], "numpy" in sys.modules)
cli.main()
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1 False\n"
