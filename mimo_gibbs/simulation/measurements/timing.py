"""What a detector would cost for each vector in a long run.

A call has a fixed cost, which on a few small problems is most of its time. So times are filed by
the size of the call, and only sizes at which that cost no longer shows are reported.
"""

import numpy as np

from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.statistics.tally import Tally

_LEAST_LONG_NS = 2_000_000
_SURELY_LONG_NS = 25_000_000  # keeps rehearsals short, though a fixed cost above 5 ms then shows
_LONG_OVER_SMALLEST = 5  # the smallest call is an upper bound on the fixed cost
_TIME, _TRIALS = "call_nanoseconds", "call_trials"


def add_call(tally: Tally, trials: int, nanoseconds: int) -> None:
    size_class = np.array([trials.bit_length() - 1])
    tally.add_bins(_TIME, size_class, np.array([nanoseconds]))
    tally.add_bins(_TRIALS, size_class, np.array([trials]))


def forget_calls(tally: Tally) -> None:
    for name in (_TIME, _TRIALS):
        tally.counts.pop(name, None)


def long_size_classes(tally: Tally, link: Link) -> list[int]:
    """The classes of calls whose fixed cost no longer shows. Class k has 2^k trials or more."""
    durations = {
        size_class: tally.counts[_TIME][size_class] / trials * 2**size_class
        for size_class, trials in tally.counts.get(_TRIALS, {}).items()
    }
    if not durations:
        return []
    needed = _LONG_OVER_SMALLEST * durations[min(durations)]
    needed = min(max(needed, _LEAST_LONG_NS), _SURELY_LONG_NS)
    return [
        size_class
        for size_class, duration in durations.items()
        if duration >= needed or 2**size_class >= link.chunk
    ]


def seconds_per_vector(tally: Tally, link: Link) -> float | None:
    """The detector's time, or None if it could not be measured, or a release did not file it."""
    if not tally.counts.get(_TRIALS):
        return None
    # A call that was only just long may have been filed with shorter ones of its size.
    fair = long_size_classes(tally, link) or [max(tally.counts[_TRIALS])]
    nanoseconds = sum(tally.counts[_TIME][size_class] for size_class in fair)
    trials = sum(tally.counts[_TRIALS][size_class] for size_class in fair)
    return nanoseconds / (trials * link.vectors) / 1e9
