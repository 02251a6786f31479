"""What a detector would cost for each vector in a long run.

A call has a fixed cost, which on a few small problems is most of its time. So times are filed by
the size of the call, and only sizes at which that cost no longer shows are reported.
"""

import numpy as np

from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.statistics.tally import Tally

LONG_CALL_NS = 2_000_000
_TIME, _TRIALS = "call_nanoseconds", "call_trials"


def add_call(tally: Tally, trials: int, nanoseconds: int) -> None:
    size_class = np.array([trials.bit_length() - 1])
    tally.add_bins(_TIME, size_class, np.array([nanoseconds]))
    tally.add_bins(_TRIALS, size_class, np.array([trials]))


def seconds_per_vector(tally: Tally, link: Link) -> float | None:
    """The detector's time, or None for counts of a release that did not file it."""
    times: dict[int, int] = tally.counts.get(_TIME, {})
    trials: dict[int, int] = tally.counts.get(_TRIALS, {})
    if not trials:
        return None

    def is_long(size_class: int) -> bool:
        size = 1 << size_class
        return size >= link.chunk or times[size_class] / trials[size_class] * size >= LONG_CALL_NS

    # A call that was only just long may have been filed with shorter ones of its size.
    fair = list(filter(is_long, trials)) or [max(trials)]
    nanoseconds = sum(times[size_class] for size_class in fair)
    vectors = link.vectors * sum(trials[size_class] for size_class in fair)
    return nanoseconds / vectors / 1e9
