"""How a detector's answer changed over time, so that one run gives every iteration's BER."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.kernels.rows import copy
from mimo_gibbs.support.arrays import Ints, LevelIndices

USUAL_ENTRIES = 32  # for each problem
_ENTRIES_HELD = 4  # for each problem, before they are reported


class History(NamedTuple):
    """An entry for each problem after iteration 1, and after any later one that changed it.

    The entries of one problem are in order of time.
    """

    problem: Ints
    iteration: Ints
    symbols: LevelIndices

    @classmethod
    def joined(cls, pieces: Sequence["History"]) -> "History":
        return cls._make(map(np.concatenate, zip(*pieces, strict=True)))

    @classmethod
    def record(
        cls,
        run: Callable[["History"], int],
        batch: int,
        n: int,
        wanted: bool,
        each: int = USUAL_ENTRIES,
    ) -> "History | None":
        """Call a kernel that fills a history and returns how many entries it had.

        At first there is room for `each` entries a problem.
        """
        room = batch * each if wanted else 0
        while True:
            problem, iteration = np.empty((2, room), np.int64)
            symbols = np.empty((room, n), np.uint8)
            entries = run(cls(problem, iteration, symbols))
            if not wanted:
                return None
            if entries <= room:
                return cls(problem[:entries], iteration[:entries], symbols[:entries])
            room = entries  # rare; the rerun takes the same path


Report = Callable[[History], None]  # takes a history in pieces, in order of time


def reporting(answers: Iterable[LevelIndices], report: Report) -> Iterator[LevelIndices]:
    """Pass on a batch's answers after each iteration, and report how they change."""
    pieces: list[History] = []
    entries = 0
    previous = None
    for iteration, symbols in enumerate(answers, start=1):
        changed = np.arange(len(symbols))
        if previous is not None:
            changed = changed[(symbols != previous).any(axis=1)]
        if len(changed):
            pieces.append(History(changed, np.full(len(changed), iteration), symbols[changed]))
            entries += len(changed)
        if entries >= _ENTRIES_HELD * len(symbols):
            report(History.joined(pieces))
            pieces = []
            entries = 0
        previous = symbols.copy()
        yield symbols
    if pieces:
        report(History.joined(pieces))


@helper
def append(log: History, entries: int, problem: int, iteration: int, state: LevelIndices) -> int:
    """Add an entry if there is room. Returns the new count either way."""
    if entries < len(log.problem):
        log.problem[entries] = problem
        log.iteration[entries] = iteration
        copy(state, log.symbols[entries], len(state))
    return entries + 1
