"""How the multiply-accumulates (MACs) of a detector are known."""

from collections.abc import Callable
from typing import NamedTuple

WORK = "work"  # what our code does
PAPER = "paper"  # the paper's formula, whatever the code does
DECLARED = "declared"  # what a plug-in says of itself


class Count(NamedTuple):
    """MACs come from the formula if there is one, and else from each `Detection`."""

    kind: str = WORK
    formula: Callable[[int], float] | None = None  # of one vector, after so many iterations
    names: tuple[str, ...] = ("macs",)  # in the store, the newest first; add one if work changes
