"""From counts and estimates to the cells of a result."""

from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.model.link import Link
from mimo_gibbs.simulation.statistics.intervals import Estimate
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Floats, Ints

Columns = dict[str, Any]  # each one value, or an array with one for each iteration


class Counted(NamedTuple):
    """The counts of a job, to be read after each of some iterations."""

    tally: Tally
    link: Link
    iterations: Floats  # infinite for the end

    def total(self, name: str) -> Ints | None:
        """The sum of a count, or None unless it was counted on every trial."""
        return self.tally.up_to(name, self.iterations).astype(int) if self.tally.has(name) else None


def rounded(value: float) -> float:
    """Six digits: the rest would only show differences between versions of SciPy."""
    return float(f"{value:.6g}")


def all_rounded(values: Floats) -> Floats:
    return np.array([rounded(value) for value in values])


def interval_columns(name: str, estimate: Estimate | None) -> Columns:
    if estimate is None:
        return dict.fromkeys([name, f"{name}_low", f"{name}_high"])
    return {
        name: estimate.value,
        f"{name}_low": all_rounded(estimate.low),
        f"{name}_high": all_rounded(estimate.high),
    }
