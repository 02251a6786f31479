"""What a result can be judged by."""

from collections.abc import Callable
from typing import NamedTuple

from mimo_gibbs.model.link import Link


class Metric(NamedTuple):
    title: str
    counted: str  # the name in a tally of what goes wrong
    size: Callable[[Link], int]  # how many chances a trial has
    perfect: float = 0.0  # its value when nothing goes wrong
    unit: str = ""

    @property
    def is_rate(self) -> bool:
        """Whether it falls towards 0, and so belongs on a logarithmic axis."""
        return self.perfect == 0

    @property
    def axis_label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


BER = Metric("BER", "bit_errors", lambda link: link.bits)
SER = Metric("SER", "symbol_errors", lambda link: len(link.counted_streams))
VER = Metric("VER", "vector_errors", lambda link: 1)
