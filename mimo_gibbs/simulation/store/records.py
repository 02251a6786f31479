"""The lines of a log.

A line is a CRC-32 and a JSON record. The first record holds `job`, `basis` (revisions and hashes)
and `continues` (older files of the same job). It may hold `behaviour` (a plug-in's probe) and
`origin` (a channel's file). Each later one holds a batch's `start`, `stop` and `counts`.

A torn line fails its checksum and is computed again. Two runs that append the same batch
append the same counts, so writers need no lock.
"""

import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mimo_gibbs.support.errors import RunError

FORMAT_VERSION = 2
Record = dict[str, Any]


class NewerFormatError(RunError):
    """A line is from a later release."""


def encode(record: Record) -> bytes:
    body = json.dumps({"format_version": FORMAT_VERSION, **record}, separators=(",", ":")).encode()
    return b"\n%08x %s\n" % (zlib.crc32(body), body)  # the first newline ends a torn line


def read_records(path: Path, offset: int = 0) -> Iterator[tuple[int, Record]]:
    """The sound lines from `offset` on, each with its position. A missing log has none."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        return
    with file:
        file.seek(offset)
        for line in file:
            checksum, _, body = line.strip().partition(b" ")
            if body and checksum == b"%08x" % zlib.crc32(body):
                record = json.loads(body)
                if record["format_version"] > FORMAT_VERSION:
                    raise NewerFormatError(
                        f"the saved progress has format {record['format_version']}, from a newer "
                        "mimo-gibbs; upgrade, or start over with --fresh"
                    )
                yield offset, record
            offset += len(line)
