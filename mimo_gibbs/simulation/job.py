"""The unit of work: a pure function from (job, range of vectors) to counts."""

import json
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from mimo_gibbs.model.link import Link, Sample
from mimo_gibbs.simulation.tally import Tally
from mimo_gibbs.support.fingerprint import digest, own_fingerprint
from mimo_gibbs.support.threads import cancel_flag


class Measurement(ABC):
    """Something counted on each vector."""

    @abstractmethod
    def count(self, sample: Sample, tally: Tally) -> None: ...

    @abstractmethod
    def identity(self) -> list[Any]:
        """The settings, and any code outside its own module's imports, that the counts rest on."""


@dataclass(frozen=True)
class Job:
    link: Link
    seed: int
    measurement: Measurement

    def description(self) -> str:
        """Everything that the counts depend on, source code included."""
        kind = type(self.measurement)
        code = digest(own_fingerprint(__name__) + own_fingerprint(kind.__module__))
        parts = [self.link.identity(), self.seed, kind.__name__, self.measurement.identity(), code]
        return json.dumps(parts, sort_keys=True)


def run_batch(job: Job, start: int, stop: int) -> Tally:
    """Count vectors `start` to `stop`, a few at a time so that memory stays flat."""
    tally, chunk = Tally(), job.link.shape.chunk
    for first in range(start, stop, chunk):
        if cancel_flag()[0]:
            break  # nobody is waiting for these counts
        sample = job.link.draw(job.seed, first, min(first + chunk, stop))
        job.measurement.count(sample, tally)
        tally.add("trials", len(sample.sent))
    return tally
