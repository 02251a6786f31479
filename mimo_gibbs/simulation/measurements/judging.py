"""What is wrong with each answer, given what was sent."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.history import History
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.simd import lane_count
from mimo_gibbs.model.constellation import differing_bits
from mimo_gibbs.model.link import Sample
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Array, Flags, Ints, LevelIndices

Verdicts = dict[str, Ints]  # by the name of a count, a value for each answer

_TIE = 1e-9  # of two costs
_FLAGS = ("vector_errors", "search_failures")  # only ever 0 or 1


class Truth(NamedTuple):
    channel: Array
    noise: Array
    sent: LevelIndices
    steps: Array  # by how much a symbol changes if its level rises on each axis


class Answers(NamedTuple):
    symbols: LevelIndices
    problem: Ints
    improve: bool


def judge(
    sample: Sample, answers: LevelIndices, problem_of: Ints | None = None, improves: bool = False
) -> Verdicts:
    """A search failure costs more than the sent vector, so ML would not give that answer.

    If each answer to a problem `improves` on the one before, all before a failure are failures.
    """
    problems, sent, noise = sample
    spacing = problems.levels[1] - problems.levels[0]
    steps = spacing * np.array([1, 1j] if problems.is_complex else [1.0])
    truth = Truth(problems.channel, noise, sent, steps)
    problem_of = np.arange(len(answers)) if problem_of is None else problem_of
    counts = np.empty((3, len(answers)), np.int64)
    has_failed = np.zeros(len(sent), bool)
    _judge(
        truth, Answers(answers, problem_of, improves), has_failed, np.empty_like(noise[0]), counts
    )
    bit_errors, symbol_errors, search_failures = counts
    return {
        "bit_errors": bit_errors,
        "symbol_errors": symbol_errors,
        "vector_errors": np.sign(bit_errors),
        "search_failures": search_failures,
    }


def judge_counted(
    trials: Trials, answers: LevelIndices, problem_of: Ints | None = None, improves: bool = False
) -> Verdicts:
    """Judge as `judge` does, on the streams that count.

    A search can only fail on the whole vector.
    """
    if not trials.link.count_streams:
        return judge(trials.sample, answers, problem_of, improves)
    sent = trials.sample.sent if problem_of is None else trials.sample.sent[problem_of]
    counted = np.where(trials.link.counted_unknowns, answers, sent)
    verdicts = judge(trials.sample, counted, problem_of)
    del verdicts["search_failures"]
    return verdicts


@kernel
def _judge(truth: Truth, answers: Answers, has_failed: Flags, room: Array, counts: Ints) -> None:
    tx = truth.channel.shape[2]
    n = truth.sent.shape[1]
    for entry in range(len(answers.symbols) - 1, -1, -1):
        b = answers.problem[entry]
        sent = truth.sent[b]
        answer = answers.symbols[entry]
        bits = symbols = 0
        for j in range(n):
            bits += lane_count(differing_bits(int(answer[j]), int(sent[j])))
        for j in range(tx):
            last = np.uint64(n - tx + j)  # the imaginary part, if there is one
            symbols += (answer[j] != sent[j]) | (answer[last] != sent[last])
        if not (answers.improve and has_failed[b]):
            has_failed[b] = bits > 0 and _extra_cost(truth, b, answer, room) > _TIE
        counts[0, entry] = bits
        counts[1, entry] = symbols
        counts[2, entry] = has_failed[b]


@helper
def _extra_cost(truth: Truth, b: int, answer: LevelIndices, shift: Array) -> float:
    """The answer's cost less the sent vector's, without the digits that a difference would lose."""
    rx, tx = truth.channel.shape[1:]
    shift[:] = 0
    for axis, step in enumerate(truth.steps):
        for j in range(tx):
            unknown = axis * tx + j
            rise = np.int64(answer[unknown]) - np.int64(truth.sent[b, unknown])
            if rise:
                change = rise * step
                for i in range(rx):
                    shift[i] += truth.channel[b, i, j] * change
    extra = 0.0
    for i in range(rx):
        extra += (shift[i].conjugate() * (shift[i] - 2 * truth.noise[b, i])).real
    return extra * len(truth.steps)


def add_verdicts(tally: Tally, verdicts: Verdicts) -> None:
    """Add each count, and its square unless it is a flag."""
    for name, values in verdicts.items():
        if name.endswith(_FLAGS):
            tally.add(name, values.sum())
        else:
            tally.add_moments(name, values)


class RunningVerdicts:
    """The verdicts on each problem's latest answer. A tally gets their changes, by iteration."""

    def __init__(self, problems: int, tally: Tally, followed: str | None = None) -> None:
        self.changes: list[Changes] = []  # of the count that is `followed`
        self._followed = followed
        self.latest: Verdicts = defaultdict(lambda: np.zeros(problems, np.int64))
        self._tally = tally

    def add(self, history: History, verdicts: Verdicts) -> None:
        """Add the verdicts on the entries of the next piece of a history."""
        by_problem = np.argsort(history.problem, kind="stable")
        problems = history.problem[by_problem]
        iterations = history.iteration[by_problem]
        is_first = np.diff(problems, prepend=-1) != 0
        is_last = np.roll(is_first, -1)
        for name, values in verdicts.items():
            new = values[by_problem]
            old = np.where(is_first, self.latest[name][problems], np.roll(new, 1))
            self._tally.add_bins(name, iterations, new - old)
            if name == self._followed:
                changed = np.flatnonzero(new - old)
                self.changes.append(
                    Changes(problems[changed], iterations[changed], (new - old)[changed])
                )
            if not name.endswith(_FLAGS):
                self._tally.add_bins(f"{name}_squared", iterations, new**2 - old**2)
            self.latest[name][problems[is_last]] = new[is_last]


class Changes(NamedTuple):
    """How one count of each problem changed, from 0 before the first iteration."""

    problem: Ints
    iteration: Ints
    rise: Ints

    @classmethod
    def joined(cls, pieces: Sequence["Changes"]) -> "Changes":
        return cls._make(map(np.concatenate, zip(*pieces, strict=True)))

    def less(self, other: "Changes") -> tuple[History, Ints]:
        """When the difference of the two counts may have changed, and what it was then."""
        problem, iteration, rise = Changes.joined([self, other._replace(rise=-other.rise)])
        order = np.lexsort((iteration, problem))
        problem, iteration, rise = problem[order], iteration[order], rise[order]
        running = rise.cumsum()
        first_of_problem = problem.searchsorted(problem)
        differences = running - (running - rise)[first_of_problem]
        # Two changes in one iteration cancel in its bin, as far as they should.
        return History(problem, iteration, np.empty((len(problem), 0), np.uint8)), differences
