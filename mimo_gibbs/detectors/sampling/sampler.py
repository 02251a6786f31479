"""What the Markov chain detectors share."""

from abc import abstractmethod
from typing import Annotated

from pydantic import BeforeValidator

from mimo_gibbs.config.values import Iterations, whole, word
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.linear.lmmse import Lmmse
from mimo_gibbs.detectors.linear.zf import ZeroForcing
from mimo_gibbs.detectors.sampling.alpha import Alpha, resolve_alpha
from mimo_gibbs.detectors.sampling.chains import ORDERS
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Floats, LevelIndices

_LINEAR_STARTS: dict[str, type[Detector]] = {"zf": ZeroForcing, "lmmse": Lmmse}
_start = word("start", ["random", *_LINEAR_STARTS], mmse="lmmse")
Order = Annotated[str, BeforeValidator(word("order", ORDERS))]
ChainCount = Annotated[int, BeforeValidator(whole(1, 1024))]


class Sampler(Detector):
    """Returns the best state that it visited."""

    inherits_iterations = True

    alpha: Alpha = "optimal"
    iterations: Iterations = 100
    order: Order = "sequential"
    start: Annotated[str, BeforeValidator(_start)] = "random"

    @abstractmethod
    def sample(self, problems: Problems, history: bool) -> tuple[Detection, LevelIndices]:
        """The best states, and the last states of the first chain."""

    @property
    @abstractmethod
    def chain_count(self) -> int: ...

    def detect(self, problems: Problems) -> Detection:
        return self.sample(problems, history=False)[0]

    def check(self, shape: Shape) -> None:
        if self.start in _LINEAR_STARTS:
            _LINEAR_STARTS[self.start]().check(shape)

    def macs_per_iteration(self, shape: Shape) -> int:
        """The 2N²(|Ω| − 1) of Section III-A, for each chain."""
        return 2 * shape.rx * shape.n * (shape.levels - 1) * self.chain_count

    def alphas(self, problems: Problems) -> Floats:
        return resolve_alpha(self.alpha, problems.shape.n, problems.effective_snr)

    def starts(self, problems: Problems) -> LevelIndices | None:
        if self.start in _LINEAR_STARTS:
            return _LINEAR_STARTS[self.start]().detect(problems).symbols
        return None
