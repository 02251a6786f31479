"""Writing files so that a reader, a crash or a second writer never meets half of one."""

import os
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from mimo_gibbs.support.errors import InputError, RunError

_LONGEST_WAIT = 120  # seconds; the other writer may have been suspended


def make_writable_folder(folder: Path) -> None:
    """Make a folder and try writing to it.

    Raises `OSError`. On Windows, `tempfile` would retry almost without end.
    """
    folder.mkdir(parents=True, exist_ok=True)
    trial = _draft_in(folder)
    trial.touch(exist_ok=False)
    trial.unlink()


def _draft_in(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.tmp"


def prepare_folder(folder: Path, *names: str, keep: Iterable[Path | None] = ()) -> None:
    """Make sure, before any work, that these files can be written and would replace no input."""
    try:
        make_writable_folder(folder)
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to the output folder {folder}: {reason}") from None
    inputs = [path for path in keep if path and path.exists()]
    for target in (folder / name for name in names):
        try:
            if target.is_dir():
                raise InputError(f"cannot write {target}: it is a folder")
            if target.exists() and any(target.samefile(path) for path in inputs):
                raise InputError(f"the output {target} would replace an input; change --out")
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from None


def replace_files(
    folder: Path, contents: Mapping[str, bytes | Callable[[IO[bytes]], None]]
) -> None:
    """Replace the files together, or on a failed write leave them all as they were.

    A large one is given as a function that writes it.
    """
    drafts = {name: _draft_in(folder) for name in contents}
    try:
        for name, draft in drafts.items():
            with draft.open("wb") as file:
                content = contents[name]
                if callable(content):
                    content(file)
                else:
                    file.write(content)
                file.flush()
                os.fsync(file.fileno())
        with one_writer(folder):  # or two runs might leave one's CSV beside the other's JSON
            _move_all({folder / name: draft for name, draft in drafts.items()})
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror}") from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _move_all(drafts: Mapping[Path, Path]) -> None:
    """Windows refuses to replace a file that is open, and then the others must be put back."""
    replaced: dict[Path, bytes | None] = {}
    for target, draft in drafts.items():
        try:
            old = target.read_bytes() if len(drafts) > 1 and target.exists() else None
            draft.replace(target)
        except OSError as error:
            _put_back(replaced)
            raise RunError(
                f"cannot replace {target}: {error.strerror}. No output has changed. If another "
                "program has it open, close it and run the same command again"
            ) from error
        replaced[target] = old


def _put_back(replaced: Mapping[Path, bytes | None]) -> None:
    for target, old in replaced.items():
        if old is None:
            target.unlink()
        else:
            target.write_bytes(old)


@contextmanager
def one_writer(folder: Path) -> Iterator[None]:
    """Waits while another thread or process is in here for this folder, but not for ever."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    deadline = time.monotonic() + _LONGEST_WAIT
    try:
        while time.monotonic() < deadline:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.02)
                continue
            except OSError:  # some network file systems have no locks
                pass
            break
        yield
    finally:
        os.close(descriptor)
