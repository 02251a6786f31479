"""What several detectors need from the same problems, formed once but charged to each of them."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from mimo_gibbs.kernels.jit import running_time_ns
from mimo_gibbs.support.outside_time import charged_ns

T = TypeVar("T")
Bill = dict[Hashable, int]  # nanoseconds, for each piece


class Shared:
    """What a batch's detectors share, such as HᴴH. Each piece is formed once, and is read-only."""

    def __init__(self) -> None:
        self._pieces: dict[Hashable, tuple[Any, Bill]] = {}
        self._bill: Bill = {}  # of the work in hand
        self._uncharged = 0  # the time that all pieces and interruptions took

    def get(self, name: Hashable, form: Callable[[], T]) -> T:
        if name not in self._pieces:
            piece, own_time, bill = self._run(form)
            self._uncharged += own_time
            self._pieces[name] = piece, bill | {name: own_time}
        piece, bill = self._pieces[name]
        self._bill |= bill
        return piece

    def timed(self, work: Callable[[], T]) -> tuple[T, int]:
        """A function's result, and the nanoseconds that it would have taken with nothing shared."""
        result, own_time, bill = self._run(work)
        return result, own_time + sum(bill.values())

    def untimed(self, work: Callable[[], object]) -> None:
        """Work that interrupts a detector, and is none of its own."""
        _, own_time, _ = self._run(work)
        self._uncharged += own_time

    def _run(self, work: Callable[[], T]) -> tuple[T, int, Bill]:
        outer_bill = self._bill
        self._bill = {}
        started = self._now()
        result = work()
        own_bill = self._bill
        self._bill = outer_bill
        return result, self._now() - started, own_bill

    def _now(self) -> int:
        return running_time_ns() + charged_ns() - self._uncharged
