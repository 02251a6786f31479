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
    time = trials = 0
    for size_class, its_trials in tally.counts.get(_TRIALS, {}).items():
        its_time = tally.counts[_TIME][size_class]
        size = 2**size_class
        if size >= link.chunk or its_time / its_trials * size >= LONG_CALL_NS:
            time += its_time
            trials += its_trials
    return time / (trials * link.vectors) / 1e9 if trials else None
