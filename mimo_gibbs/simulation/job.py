"""The unit of work: a pure function from (job, range of vectors) to counts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.tally import Tally
from mimo_gibbs.support.threads import cancel_flag

MEASUREMENT_REVISION = "the measurement's revision"


class Measurement(ABC):
    """Something counted on each vector."""

    name: ClassVar[str]  # in the store, so never change it
    revision: ClassVar[int] = 1  # raised only when a wrong count or a wrong draw is corrected

    @abstractmethod
    def count(self, sample: Any, tally: Tally) -> None:
        """`sample` is what the job's link draws."""

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """Its settings as the store knows them."""

    def basis(self, link: Link) -> dict[str, Any]:
        """What its counts rest on, besides its settings."""
        return {}

    def needs(self) -> dict[str, str]:
        """The counts that a saved batch must hold to be of use, each with its name for a user."""
        return {}


@dataclass(frozen=True)
class Job:
    link: Link
    seed: int
    measurement: Measurement

    def settings(self) -> dict[str, Any]:
        """What the job means."""
        measured = {"counts": self.measurement.name, **self.measurement.identity()}
        return {**self.link.identity(), "seed": self.seed, **measured}

    def basis(self) -> dict[str, Any]:
        """Revisions and contents. If one changes, the same settings need new counts."""
        own = {MEASUREMENT_REVISION: self.measurement.revision}
        return own | self.link.channel.basis() | self.measurement.basis(self.link)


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
