"""Compiled code between runs. A fault here may cost a compilation, but never the run.

Numba's own cache numbers its data files and writes the index first, so a failed write can leave
the index pointing at code for another processor or signature. It also misses edits to helpers
in other files.
"""

import functools
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from mimo_gibbs.support.files import make_writable_folder, one_writer
from mimo_gibbs.support.fingerprint import digest, own_fingerprint


def keep_compiled(dispatcher: Any) -> None:
    import numba
    from llvmlite import binding

    if not (folder := _cache_folder()):
        return
    host = binding.get_process_triple(), binding.get_host_cpu_name()
    chosen = [os.environ.get(name) for name in ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")]
    processor = digest(repr((numba.__version__, host, chosen)))
    shared = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / processor / own_fingerprint(dispatcher.__module__))
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # the subfolder cannot be made
        return
    finally:
        numba.config.CACHE_DIR = shared
    with suppress(AttributeError):  # another Numba, whose cache then works in its own way
        _harden(dispatcher._cache)
        dispatcher.compile = _in_turns(dispatcher.compile, Path(dispatcher._cache.cache_path))


def _in_turns(compile_or_load: Callable[[Any], Any], folder: Path) -> Callable[[Any], Any]:
    """Let one of the processes that need a kernel compile it, and the others then load it.

    One that needs it for other types of arguments does not wait.
    """

    def in_turn(signature: Any) -> Any:
        turn = folder / digest(repr(signature))
        with ExitStack() as held:
            with suppress(OSError):  # the cache was deleted
                turn.mkdir(exist_ok=True)
                held.enter_context(one_writer(turn))
            return compile_or_load(signature)

    return in_turn


def _harden(cache: Any) -> None:
    """Make a kernel's cache safe to share.

    This uses Numba's private names. All are looked up before anything is changed.
    """
    files = cache._cache_file
    load = cache._load_overload  # the public one imports the compiler, which takes a while
    save = cache.save_overload
    name_of = files._data_name
    write_data = files._save_data
    read_index = files._load_index
    write_index = files._save_index

    def save_data_first(key: Any, data: Any) -> None:
        """Save the code under a name that follows from the key. A damaged index is replaced."""
        name = name_of(int(digest(repr(key))[:15], 16))
        write_data(name, data)
        with one_writer(Path(cache.cache_path)):
            write_index((_tolerant(read_index) or {}) | {key: name})

    files._source_stamp = 0  # the folder's name covers the source, whatever its date
    files.save = save_data_first
    cache.load_overload = functools.partial(_tolerant, load)
    cache.save_overload = functools.partial(_tolerant, save)


def is_yet_to_be_kept(module: str) -> bool:
    """Whether the cache can be written, but has no kernel of this module."""
    folder = _cache_folder()
    return folder is not None and not any(folder.glob(f"*/{own_fingerprint(module)}/*/*.nbi"))


def _tolerant(operation: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return operation(*arguments)
    except Exception:
        return None


@functools.cache
def _cache_folder() -> Path | None:
    """Where compiled code is kept, or None if that place is not writable."""
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    try:
        folder = (Path(base) if base else Path.home() / ".cache") / "mimo-gibbs"
        make_writable_folder(folder)
    except (OSError, RuntimeError):
        return None
    return folder
