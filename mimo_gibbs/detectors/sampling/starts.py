"""The key `start`: at random, or at another detector's answer."""

from typing import Annotated

from pydantic import BeforeValidator

from mimo_gibbs.config.values import word
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.linear.lmmse import Lmmse
from mimo_gibbs.detectors.linear.zf import ZeroForcing
from mimo_gibbs.detectors.message_passing.amp import Amp
from mimo_gibbs.detectors.message_passing.ep import ExpectationPropagation
from mimo_gibbs.detectors.search.beam import Beam
from mimo_gibbs.model.problem import Problems, Shape

_STARTS: dict[str, Detector] = {
    "zf": ZeroForcing(),
    "lmmse": Lmmse(),
    "ep": ExpectationPropagation(),
    "beam": Beam(),
    "amp": Amp(iterations=10),  # the chain does the rest
}
Start = Annotated[str, BeforeValidator(word("start", ["random", *_STARTS], mmse="lmmse"))]


def check_start(start: str | None, shape: Shape) -> None:
    if start in _STARTS:
        _STARTS[start].check(shape)


def starting_point(start: str | None, problems: Problems) -> Detection | None:
    """The state from which the chains start, or None for a random start."""
    if start not in _STARTS:
        return None
    return problems.shared.get(("start", start), lambda: _STARTS[start].detect(problems))
