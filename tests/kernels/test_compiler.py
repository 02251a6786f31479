"""The compiler and its cache."""

import ctypes
import gc
import os
import resource
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from mimo_gibbs.kernels import cache, fortran, jit
from mimo_gibbs.model.link import Link
from mimo_gibbs.support import fingerprint

pytestmark = pytest.mark.processes

DRAW = "from mimo_gibbs.model.link import Link; print(Link(2, 2, 0).draw(1, 0, 1).problems.y)"


def draw(largest_file=resource.RLIM_INFINITY, **variables):
    """Whether one kernel came from the cache, and whether it went there."""
    variables |= {"NUMBA_CACHE_DIR": "cache", "NUMBA_DEBUG_CACHE": "1"}
    log = subprocess.check_output(
        [sys.executable, "-c", DRAW],
        env=os.environ | variables,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file,) * 2),
    )
    return "data loaded" in log, "data saved" in log


@pytest.mark.slow
def test_the_cache_keeps_processors_apart_and_repairs_its_index():
    assert draw() == (False, True)
    other = {"NUMBA_CPU_NAME": "generic"}
    assert draw(5000, **other) == (False, False)  # room for an index, but not for code
    assert draw(**other) == (False, True)
    assert len(list(Path("cache/mimo-gibbs").iterdir())) == 2
    for index in Path("cache").rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert [draw(), draw()] == [(False, True), (True, False)]


@pytest.mark.slow
def test_a_numba_without_its_private_names_gives_the_same_draws_and_still_caches():
    renamed = """
from numba.core import caching, cpu, registry
load = caching.Cache._load_overload
caching.Cache.load_overload = lambda self, sig, target: target.refresh() or load(self, sig, target)
del caching.Cache._load_overload
cpu.CPUTargetOptions = type("Options", (), {})
"""
    variables = os.environ | {"NUMBA_CACHE_DIR": "cache", "NUMBA_DEBUG_CACHE": "1"}
    first, second = (
        subprocess.check_output([sys.executable, "-c", renamed + DRAW], env=variables, text=True)
        for _ in range(2)
    )
    assert "data saved" in first
    assert "data loaded" in second
    assert second.splitlines()[-1] == str(Link(2, 2, 0).draw(1, 0, 1).problems.y)


@pytest.mark.parametrize("module", ["kernels.random", "detectors.sampling.side_by_side"])
def test_an_edit_to_any_module_that_a_kernel_loads_changes_its_fingerprint(module, monkeypatch):
    loading = f"import sys, mimo_gibbs.{module}; mimo_gibbs.kernels.jit.load_numba()\n"
    loading += "print(*(m.__file__ for n, m in sys.modules.items() if 'mimo_gibbs.' in n))"
    loaded = subprocess.check_output([sys.executable, "-c", loading], text=True).split()
    read = set()
    read_text = Path.read_text
    monkeypatch.setattr(Path, "read_text", lambda p, *a: read.add(str(p)) or read_text(p, *a))
    fingerprint._module.cache_clear()
    fingerprint.own_fingerprint.__wrapped__(module)
    unread = {Path(path).name for path in set(loaded) - read}
    assert any("lowering" in path for path in loaded)
    assert unread <= {"__init__.py", "version.py"}  # which hold no compiled code


@pytest.mark.parametrize("width", [ctypes.c_int32, ctypes.c_int64])
def test_fortran_reads_our_integers_at_either_width(width):
    seen = []
    signature = ctypes.CFUNCTYPE(None, ctypes.POINTER(width), ctypes.POINTER(ctypes.c_double))
    routine = signature(lambda n, x: seen.append((n[0], x[0])))
    call_with_two(ctypes.cast(routine, ctypes.c_void_p).value, 400, 0.5)
    assert seen == [(400, 0.5)]


@jit.kernel
def call_with_two(address, n, x):
    fortran.call(address, (n, x))


@pytest.mark.slow
def test_of_processes_that_start_at_once_only_one_compiles():
    with ThreadPoolExecutor() as pool:
        outcomes = list(pool.map(lambda _: draw(), range(2)))
    assert sorted(outcomes) == [(False, True), (True, False)]


def test_a_kernel_compiles_for_other_types_without_waiting(tmp_path):
    both_are_compiling = threading.Barrier(2, timeout=5)
    compile_for = cache._in_turns(lambda _: both_are_compiling.wait(), tmp_path)
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(compile_for, ["float64", "complex128"])) == [0, 1]


@pytest.mark.parametrize("was_collecting", [True, False])
def test_compiling_pauses_the_garbage_collector_and_leaves_it_as_it_was(was_collecting):
    numba = jit.load_numba()
    (gc.enable if was_collecting else gc.disable)()
    try:
        with numba.core.event.trigger_event("numba:compile"):
            with numba.core.event.trigger_event("numba:compile"):
                pass
            assert not gc.isenabled()
        assert gc.isenabled() == was_collecting
    finally:
        gc.enable()
