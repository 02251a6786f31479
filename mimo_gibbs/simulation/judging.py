"""What is wrong with each answer, given what was sent."""

import numpy as np

from mimo_gibbs.detectors.history import History
from mimo_gibbs.kernels.jit import kernel
from mimo_gibbs.kernels.simd import lane_count
from mimo_gibbs.model.link import Sample
from mimo_gibbs.simulation.tally import Tally
from mimo_gibbs.support.arrays import Floats, Ints, LevelIndices

Verdicts = dict[str, Ints]  # by the name of a count, a value for each answer


def judge(sample: Sample, answers: LevelIndices, problem_of: Ints | None = None) -> Verdicts:
    """A search failure costs more than the sent vector, so ML would not give that answer."""
    problems, sent = sample
    problem_of = np.arange(len(answers)) if problem_of is None else problem_of
    noise = problems.y - (problems.H @ problems.levels[sent][..., None])[..., 0]
    counts, (rx, n, _) = np.zeros((3, len(answers)), np.int64), problems.shape
    given = problems.H, noise, problems.levels, sent, answers, problem_of
    _judge(*given, n >> problems.is_complex, np.empty(rx), counts)
    return {
        "bit_errors": counts[0],
        "symbol_errors": counts[1],
        "vector_errors": np.sign(counts[0]),
        "search_failures": counts[2],
    }


@kernel
def _judge(
    H: Floats,
    noise: Floats,
    levels: Floats,
    sent: LevelIndices,
    answers: LevelIndices,
    problem_of: Ints,
    tx: int,
    shift: Floats,
    counts: Ints,
) -> None:
    _, rx, n = H.shape
    for entry in range(len(answers)):
        b, bits, symbols = problem_of[entry], 0, 0
        truth, answer, matrix = sent[b], answers[entry], H[b]
        for j in range(n):
            if answer[j] != truth[j]:
                step = levels[answer[j]] - levels[truth[j]]
                for i in range(rx):
                    shift[i] = step * matrix[i, j] + (shift[i] if bits else 0.0)
                unlike = int(answer[j] ^ truth[j])
                bits += lane_count(unlike ^ unlike >> 1)  # Gray codes differ by that of the XOR
                symbols += j < tx or answer[j - tx] == truth[j - tx]
        excess = 0.0
        for i in range(rx if bits else 0):
            excess += shift[i] * (shift[i] - 2 * noise[b, i])
        counts[0, entry], counts[1, entry], counts[2, entry] = bits, symbols, excess > 1e-9


def add_verdicts(tally: Tally, verdicts: Verdicts, history: History | None = None) -> None:
    """Each count, and its square unless it is only ever 0 or 1."""
    if history:
        by_problem = np.argsort(history.problem, kind="stable")
        iterations = history.iteration[by_problem]
    for name, values in verdicts.items():
        is_flag = name.endswith(("vector_errors", "search_failures"))
        if not history:
            tally.add(name, values.sum()) if is_flag else tally.add_moments(name, values)
            continue
        ordered = values[by_problem]
        for key, power in [(name, ordered), (f"{name}_squared", ordered**2)][: 2 - is_flag]:
            # Each entry replaces the one before it for its problem: count the difference.
            tally.add_bins(key, iterations, power - (iterations > 1) * np.roll(power, 1))
