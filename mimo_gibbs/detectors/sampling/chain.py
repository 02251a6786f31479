"""A sampler whose candidates come from a Markov chain on the symbols."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from mimo_gibbs.detectors.iterating import OpenEnded
from mimo_gibbs.detectors.sampling.sampler import Sampler
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Floats, LevelIndices


class Path(NamedTuple):
    """States of the shape (B, n)."""

    first: LevelIndices | None  # None if it is unknown
    later: Iterable[LevelIndices]  # after each iteration; a user's generator may end early


class Chain(Sampler, OpenEnded):
    """It can show its states, so that `convergence` can judge its move."""

    _is_examined: bool = False  # it comes from `for_convergence`

    @abstractmethod
    def path(self, problems: Problems, start: LevelIndices | None) -> Path:
        """That of one chain of each problem. All chains begin at `start`, or else as usual."""

    @property
    def can_be_started(self) -> bool:
        return True

    @property
    def has_hidden_state(self) -> bool:
        """Whether its next move depends on more than its symbols, as on replicas or a momentum."""
        return False

    def target_alphas(self, problems: Problems) -> Floats:
        """(B,): the α of the law that the chain which it shows is meant to keep."""
        return self.schedule(problems).alphas

    def convergence_defaults(self) -> dict[str, Any]:
        return {"alpha": 1.0} if self.temperature else {}

    def for_convergence(self) -> Self:
        """This sampler without cooling, and with its `convergence_defaults`."""
        examined = self.with_defaults(self.convergence_defaults())
        examined._is_examined = True
        return examined

    @property
    def is_cooled(self) -> bool:
        return super().is_cooled and not self._is_examined

    def _defaults(self) -> dict[str, Any]:
        return super()._defaults() | (self.convergence_defaults() if self._is_examined else {})
