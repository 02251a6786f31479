"""Finished batches on disk: one append-only file a job, one checksummed line a batch.

A torn line fails its checksum and is computed again. Two runs that append the same batch
append the same counts, so writers need no lock.
"""

import json
import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any

from mimo_gibbs.simulation.job import Job
from mimo_gibbs.simulation.tally import Tally
from mimo_gibbs.support.errors import RunError
from mimo_gibbs.support.files import prepare_folder
from mimo_gibbs.support.fingerprint import digest

FORMAT_VERSION = 1
FOLDER_NAME = ".mimo-gibbs"


class Ledger:
    """The batches of one job. Only their positions are held in memory."""

    def __init__(self, path: Path, description: str) -> None:
        self._path, self._description = path, description
        self._offsets: defaultdict[int, dict[int, int]] = defaultdict(dict)
        if not path.exists():
            return
        with path.open("rb") as file:
            offset = 0
            for line in file:
                record = _decode(line)
                if "counts" in record:
                    self._offsets[record["start"]][record["stop"]] = offset
                offset += len(line)

    def recall(self, start: int, stop: int) -> Tally:
        """The saved counts of as many vectors from `start` as possible, up to `stop`."""
        tally = Tally()
        while end := max((end for end in self._offsets.get(start, ()) if end <= stop), default=0):
            record = self._read(self._offsets[start][end])
            if (record.get("start"), record.get("stop")) != (start, end):
                break  # another run has started this file afresh
            tally.merge(Tally.from_json(record["counts"]))
            start = end
        return tally

    def save(self, start: int, stop: int, tally: Tally) -> None:
        try:
            with self._path.open("ab") as file:
                header = b"" if file.tell() else _encode({"job": json.loads(self._description)})
                file.write(
                    header + _encode({"start": start, "stop": stop, "counts": tally.to_json()})
                )
        except OSError as error:
            raise RunError(
                f"cannot save progress to {self._path.parent}: {error.strerror}. What was saved "
                "is kept; run the same command again to continue"
            ) from error

    def _read(self, offset: int) -> dict[str, Any]:
        try:
            with self._path.open("rb") as file:
                file.seek(offset)
                return _decode(file.readline())
        except FileNotFoundError:
            return {}


class Store:
    def __init__(self, output_folder: Path, fresh: bool = False) -> None:
        self._folder = output_folder / FOLDER_NAME
        self._fresh = fresh
        self._cleared: set[Path] = set()
        prepare_folder(self._folder)
        (self._folder / ".gitignore").write_text("*\n")

    def ledger(self, job: Job) -> Ledger:
        description = job.description()
        path = self._folder / f"{digest(description)}.log"
        if self._fresh and path not in self._cleared:
            path.unlink(missing_ok=True)
            self._cleared.add(path)
        return Ledger(path, description)


def _encode(record: dict[str, Any]) -> bytes:
    body = json.dumps({"format_version": FORMAT_VERSION, **record}, separators=(",", ":")).encode()
    return b"\n%08x %s\n" % (zlib.crc32(body), body)  # the first newline ends a torn line


def _decode(line: bytes) -> dict[str, Any]:
    """The record on a line, or nothing if it is damaged."""
    checksum, _, body = line.strip().partition(b" ")
    if not body or checksum != b"%08x" % zlib.crc32(body):
        return {}
    record: dict[str, Any] = json.loads(body)
    if record["format_version"] > FORMAT_VERSION:
        raise RunError(
            f"the saved progress has format {record['format_version']}, from a newer mimo-gibbs; "
            "upgrade, or start over with --fresh"
        )
    return record
