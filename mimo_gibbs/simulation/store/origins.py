"""Where a job's matrices came from, which tells an edited channel file from another one.

Counts are found by the matrices alone. An origin only decides what the user is told.
"""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from mimo_gibbs.simulation.measurements.job import Job

Origin = dict[str, Any]  # empty for a model, and in the logs of releases up to 1.2.0


def origin_of(job: Job, folder: Path) -> Origin:
    """The channel's origin, with its path from `folder`, so that a project can be moved."""
    origin = job.link.channel.origin()
    if not origin.get("file"):
        return origin
    file = Path(origin["file"])
    file = file.parent.resolve() / file.name  # a link that is pointed elsewhere counts as edited
    with suppress(ValueError):  # Windows has no relative path to another drive
        file = Path(os.path.relpath(file, folder.resolve()))
    return origin | {"file": file.as_posix()}


def is_same_file(old: Origin, new: Origin, folder: Path) -> bool | None:
    """Whether both are one file, read in one way; None if that cannot be known."""
    if not new["file"]:
        return False
    if old == new:
        return True
    if not old:
        return None
    may_be_renamed = old["file"] and not os.path.lexists(folder / old["file"])
    return None if may_be_renamed else False
