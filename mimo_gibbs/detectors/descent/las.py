"""Likelihood ascent search: make the change of one real unknown that lowers the cost most.

With G = HᵀH and the slope g = Hᵀ(y − Hs), adding δ to unknown j lowers the cost by

    δ (2 g_j − δ G_jj)

which is greatest at the level nearest to s_j + g_j / G_jj. The search ends when no change helps.
"""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.config.values import Iterations
from mimo_gibbs.detectors.base import Detection, Shortfall
from mimo_gibbs.detectors.history import History, Report, append
from mimo_gibbs.detectors.iterating import Iterating
from mimo_gibbs.detectors.sampling.starts import Start, check_start, starting_point
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.arrays import Equations
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs
from mimo_gibbs.kernels.random import Draws
from mimo_gibbs.kernels.rows import add_scaled, copy
from mimo_gibbs.kernels.simd import WIDTH, is_set, load, maximum, minimum, rint, scratch, store
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices
from mimo_gibbs.support.threads import cancel_flag

_TO_THE_END = 1000  # iterations; a run with fewer is cut short on purpose
_NO_TIES = 1 + 1e-9  # so that rounding cannot make both a change and its reverse seem to help
_SCAN_MACS = 3  # for each unknown


class Search(NamedTuple):
    """The state of one problem. Each row has an entry for each unknown."""

    values: Floats
    slopes: Floats
    energies: Floats
    steps: Floats  # the best change
    savings: Floats  # by how much it lowers the cost


class Found(NamedTuple):
    symbols: LevelIndices  # (B, n): the starts, and then the answers
    changes: Ints  # (B,)
    is_cut_short: Flags  # (B,)


class Las(Iterating):
    name = "las"
    title = "LAS"
    improves = True
    shortfall = Shortfall(
        "ran out of iterations", "short of a local minimum", "Raise iterations", "cut short"
    )

    iterations: Iterations = _TO_THE_END
    start: Start = "lmmse"

    def check(self, shape: Shape) -> None:
        check_start(self.start, shape)

    def trace(self, problems: Problems, report: Report | None) -> Detection:
        batch, n = len(problems), problems.shape.n
        starts, first_macs = self._start(problems)
        found = Found(np.empty_like(starts), np.empty(batch, np.int64), np.empty(batch, bool))
        room = Search(*scratch(len(Search._fields), n))
        system = problems.equations, problems.levels

        def run(log: History) -> int:
            found.symbols[:] = starts
            return _ascend(*system, self.iterations, room, found, log, cancel_flag())

        history = History.record(run, batch, n, report is not None)
        scans = np.minimum(found.changes + 1, self.iterations)
        macs = first_macs + n * (_SCAN_MACS * scans + found.changes)
        if report and history:
            report(history)
            macs = n * (_SCAN_MACS * _reaching(scans, scans) + _reaching(found.changes, scans))
            macs[0, 0] = first_macs.sum()
        return Detection(found.symbols, macs, found.is_cut_short & (self.iterations >= _TO_THE_END))

    def _start(self, problems: Problems) -> tuple[LevelIndices, Ints]:
        """The first states, and the MACs up to their slopes."""
        rx, n, levels = problems.shape
        macs = np.full(len(problems), n**2)
        start = starting_point(self.start, problems)
        if self.start in ("random", "amp"):  # the others have formed HᵀH
            macs += normal_equations_macs(rx, n)
        if start is None:
            return (levels * Draws(problems.keys).uniform(n)).astype(np.uint8), macs
        return np.ascontiguousarray(start.symbols), macs + np.asarray(start.macs)


def _reaching(counts: Ints, scans: Ints) -> Ints:
    """One row: for each iteration up to the last scan, how many counts are at least its number."""
    return np.bincount(counts, minlength=scans.max() + 1)[::-1].cumsum()[None, ::-1]


@kernel
def _ascend(
    equations: Equations,
    levels: Floats,
    iterations: int,
    room: Search,
    found: Found,
    log: History,
    cancel: Flags,
) -> int:
    """Returns the length of the history, even if `log` is too short for it."""
    entries = 0
    spacing = levels[1] - levels[0]
    for b in range(len(found.symbols)):
        symbols = found.symbols[b]
        gram = equations.gram[b]
        _set_out(room, gram, equations.matched[b], levels, symbols)
        changes = 0
        j = _best_change(room, levels, len(symbols))
        while j >= 0 and changes < iterations and not is_set(cancel):
            symbols[j] = int(symbols[j]) + round(room.steps[j] / spacing)
            room.values[j] = levels[symbols[j]]
            add_scaled(room.slopes, -room.steps[j], gram[j], room.slopes, 0)
            changes += 1
            entries = append(log, entries, b, changes, symbols)
            j = _best_change(room, levels, len(symbols))
        if not changes:
            entries = append(log, entries, b, 1, symbols)
        found.changes[b] = changes
        found.is_cut_short[b] = j >= 0
    return entries


@helper
def _set_out(
    room: Search, gram: Floats, matched: Floats, levels: Floats, symbols: LevelIndices
) -> None:
    copy(matched, room.slopes, len(matched))
    for j, symbol in enumerate(symbols):
        room.values[j] = levels[symbol]
        room.energies[j] = gram[j, j]
        add_scaled(room.slopes, -levels[symbol], gram[j], room.slopes, 0)


@helper
def _best_change(room: Search, levels: Floats, n: int) -> int:
    """The unknown whose change saves most, or −1 if none saves anything."""
    spacing = levels[1] - levels[0]
    for first in range(0, n, WIDTH):
        value = load(room.values, first)
        slope = load(room.slopes, first)
        energy = load(room.energies, first)
        wanted = minimum(maximum(slope / energy, levels[0] - value), levels[-1] - value)
        step = spacing * rint(wanted * (1 / spacing))
        store(room.steps, first, step)
        store(room.savings, first, step * (2.0 * slope - _NO_TIES * step * energy))
    best = -1
    most = 0.0
    for j in range(n):
        if room.savings[j] > most:
            best = j
            most = room.savings[j]
    return best
