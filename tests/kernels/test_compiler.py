"""The compiler and its cache."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import cli, write

from mimo_gibbs.model.link import Link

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


def test_a_disabled_compiler_is_named():
    config, disabled = write("x.yaml", "n: 2\nsnr_db: 5"), os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert "NUMBA_DISABLE_JIT" in cli("ber-vs-snr", config, env=disabled, code=2).stderr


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
