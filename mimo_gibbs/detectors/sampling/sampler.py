"""A sampler is a move. All that is around the move is here, for our samplers and a user's alike."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import whole
from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.history import Report
from mimo_gibbs.detectors.iterating import in_parts
from mimo_gibbs.detectors.sampling.alpha import Schedule
from mimo_gibbs.detectors.sampling.kept import CANDIDATES, STATES, Kept, LeastCosts
from mimo_gibbs.detectors.sampling.starts import check_start, starting_point
from mimo_gibbs.detectors.soft import Soft, from_scores
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import LevelIndices

ChainCount = Annotated[int, BeforeValidator(whole(1, 1024))]


class Setup(NamedTuple):
    """The keys that mean the same for every sampler, and what holds for one that lacks them."""

    iterations: int = 1
    restarts: int = 1
    start: str | None = None
    alpha: float | str | None = None


class Origin(NamedTuple):
    symbols: LevelIndices | None  # (B, n), or None where each chain starts at random
    macs: int  # of the whole batch


class Sampler(Soft):
    """A detector that offers candidates, and whose answer is the cheapest of them."""

    @abstractmethod
    def explore(self, problems: Problems, report: Report | None, is_soft: bool) -> Kept:
        """Run the move, and keep what its answers or its LLRs need."""

    def part_size(self, shape: Shape) -> int | None:
        """The most problems that `explore` may get at once, if their state is large."""
        return None

    @property
    def setup(self) -> Setup:
        return Setup(**{key: value for key, value in self if key in Setup._fields})

    @property
    def temperature(self) -> float | str | None:
        return self.setup.alpha

    def schedule(self, problems: Problems) -> Schedule:
        schedule = Schedule.of(self.setup.alpha or 1.0, problems)
        return schedule if self.is_cooled else schedule.without_cooling()

    @property
    def is_cooled(self) -> bool:
        """Whether α may change from one iteration to the next, so that states have no one law."""
        return not self.averages_states

    @property
    def llr_source(self) -> str:
        return CANDIDATES

    @property
    def burn_in(self) -> int:
        """The iterations whose states are left out of an average."""
        return self.setup.iterations // 10

    def soft_defaults(self) -> dict[str, Any]:
        """States stand for the posterior only at α = 1, and once the chain has mixed."""
        return {"alpha": 1.0, "iterations": 500, "start": "ep"} if self.llr_source == STATES else {}

    @property
    def averages_states(self) -> bool:
        return self._is_soft and self.llr_source == STATES

    def start_of(self, problems: Problems) -> Origin:
        if found := starting_point(self.setup.start, problems):
            return Origin(found.symbols, int(np.asarray(found.macs).sum()))
        return Origin(None, 0)

    def check(self, shape: Shape) -> None:
        check_start(self.setup.start, shape)

    def columns(self) -> dict[str, Any]:
        return super().columns() | ({"start": self.setup.start} if self.setup.start else {})

    def detect(self, problems: Problems) -> Detection:
        return self.trace(problems, None)

    def trace(self, problems: Problems, report: Report | None) -> Detection:
        def run(part: Problems, report: Report | None) -> Detection:
            kept = self.explore(part, report, is_soft=False)
            return Detection(kept.answers, kept.macs, doubts=kept.doubts)

        return in_parts(run, problems, self.part_size(problems.shape), report)

    def soft(self, problems: Problems, clip: float) -> Detection:
        def run(part: Problems, _: Report | None) -> Detection:
            kept = self.explore(part, None, is_soft=True)
            assert kept.evidence
            is_max_log = isinstance(kept.evidence, LeastCosts)
            found = from_scores(part, kept.evidence.log_posteriors(), clip, kept.macs, is_max_log)
            return replace(found, doubts=kept.doubts)

        return in_parts(run, problems, self.part_size(problems.shape), None)
