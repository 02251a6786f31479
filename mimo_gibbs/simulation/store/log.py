"""The log of one job: what its first line says about it, and its batches."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.measurements.probe import Sketch
from mimo_gibbs.simulation.store.origins import Origin
from mimo_gibbs.simulation.store.records import Record, read_records


def canonical(value: Any) -> str:
    """Text that is equal for equal settings, be a number written as 6 or as 6.0."""
    text = json.dumps(value)
    return json.dumps(json.loads(text, parse_float=_whole_or_not), sort_keys=True)


def _whole_or_not(text: str) -> float:
    return int(float(text)) if float(text).is_integer() else float(text)


@dataclass(frozen=True)
class Log:
    can_replace: ClassVar[bool] = True  # an earlier log of its settings, if their bases differ

    path: Path
    settings: dict[str, Any] = field(default_factory=dict)  # empty if they cannot be read
    basis: dict[str, Any] = field(default_factory=dict)
    continues: tuple[str, ...] = ()  # earlier logs that hold more batches of this job
    behaviour: dict[str, Sketch] = field(default_factory=dict)  # of each plug-in, on a probe
    origin: Origin = field(default_factory=dict)  # of a user's matrices
    is_newer: bool = False  # than this release, which then cannot read it

    @classmethod
    def of(cls, path: Path, header: Record) -> Self:
        behaviour = header.get("behaviour", {})
        origin = header.get("origin", {})
        continues = tuple(header["continues"])
        return cls(path, header["job"], header["basis"], continues, behaviour, origin)

    def header(self) -> Record:
        header = {"job": self.settings, "basis": self.basis, "continues": self.continues}
        optional = {"behaviour": self.behaviour, "origin": self.origin}
        return header | {name: value for name, value in optional.items() if value}

    def batches(self, offset: int = 0) -> Iterator[tuple[int, Record]]:
        """The batches from `offset` on, each with its position."""
        return (
            (at, record) for at, record in read_records(self.path, offset) if "counts" in record
        )

    def basis_for(self, job: Job) -> dict[str, Any]:
        """Its basis, in terms that can be compared with that of this job."""
        return self.basis

    def trials(self) -> int:
        """How many distinct trials it holds."""
        covered = reached = 0
        for start, stop in sorted((batch["start"], batch["stop"]) for _, batch in self.batches()):
            covered = covered + max(stop - max(start, reached), 0)
            reached = max(stop, reached)
        return covered

    @property
    def subject(self) -> str:
        """The detector, or else what is counted."""
        return str(self.settings.get("detector", {}).get("name") or self.settings.get("counts"))
