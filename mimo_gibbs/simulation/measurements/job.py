"""A job is something to count, on one link and with one seed."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mimo_gibbs.detectors.plugins.plugin import Plugin
from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.measurements.probe import Prober, Sketch
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.statistics.intervals import Estimate
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Floats

MEASUREMENT_REVISION = "the measurement's revision"


class Measurement(ABC):
    """Something counted on each trial."""

    name: ClassVar[str]  # in the store, so never change it
    revision: ClassVar[int] = 1  # raised only when a wrong count or a wrong draw is corrected

    @abstractmethod
    def count(self, trials: Trials, tally: Tally) -> None: ...

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """Its settings as the store knows them."""

    def basis(self, link: Link) -> dict[str, Any]:
        """What its counts rest on, besides its settings."""
        return {}

    def plugins(self) -> list[Plugin]:
        """The plug-ins that it runs."""
        return []

    def behaviour(self, link: Link, prober: Prober) -> dict[str, Sketch]:
        """What each of its plug-ins answers on a probe. This runs them."""
        return {}

    def needs(self, link: Link) -> dict[str, str]:
        """The counts that a saved batch must hold to be of use, each with its name for a user."""
        return {}

    def is_void(self, tally: Tally) -> bool:
        """Whether these counts show that its method does not hold, so that more are no use."""
        return False

    def detector_time(self, trials: Trials) -> int | None:
        """The nanoseconds that its detector alone takes on these trials, if it has one."""
        return None

    def rate(self, tally: Tally, link: Link, iterations: ArrayLike = math.inf) -> Estimate:
        """What a stop rule watches."""
        raise NotImplementedError

    def wrong_trials(self, tally: Tally, iterations: ArrayLike = math.inf) -> Floats:
        return tally.up_to("vector_errors", np.asarray(iterations))


@dataclass(frozen=True)
class Job:
    link: Link
    seed: int
    measurement: Measurement

    def settings(self) -> dict[str, Any]:
        """What the job means."""
        measured = {"counts": self.measurement.name, **self.measurement.identity()}
        return {**self.link.identity(), "seed": self.seed, **measured}

    @property
    def subject(self) -> str:
        """Its detector's name, or else what is counted."""
        return str(self.settings().get("detector", {}).get("name", self.measurement.name))

    def point(self) -> str:
        """Equal for jobs that meet the same trials."""
        return repr((self.link.identity(), self.link.channel.basis(), self.seed))

    def basis(self) -> dict[str, Any]:
        """Revisions and contents. If one changes, the same settings need new counts."""
        own = {MEASUREMENT_REVISION: self.measurement.revision}
        return own | self.link.channel.basis() | self.measurement.basis(self.link)
