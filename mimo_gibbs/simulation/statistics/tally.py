"""Integer counts that add up, in any order, to the same total."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from mimo_gibbs.support.arrays import Array, Floats

_LIMB_BITS = 21
_LIMB_WEIGHTS = np.array([1 << _LIMB_BITS * place for place in range(3)], object)


@dataclass
class Tally:
    """Named counts in numbered bins.

    A plain sum uses bin 0, and a histogram a bin for each value. A count that changes from
    one iteration to the next holds each change in that iteration's bin, so that its total is
    the count after the last one.
    """

    counts: dict[str, Counter[int]] = field(default_factory=dict)
    partial: set[str] = field(default_factory=set)  # counted on only some of the trials

    def add(self, name: str, amount: int) -> None:
        self.counts.setdefault(name, Counter())[0] += int(amount)

    def add_bins(self, name: str, bins: Array, amounts: Array | None = None) -> None:
        """Add each amount, or 1, to its bin."""
        sums = np.bincount(bins, amounts).astype(np.int64)
        used = np.flatnonzero(sums)
        self._update(name, used.tolist(), sums[used].tolist())

    def add_series(self, name: str, amounts: Array, first: int = 0) -> None:
        """Add amounts of any size to the bins from `first` on."""
        used = np.flatnonzero(amounts)
        self._update(name, (used + first).tolist(), map(int, amounts[used]))

    def add_moments(self, name: str, values: Array) -> None:
        """Add the sum of the values, and that of their squares, without overflow."""
        if np.abs(values).max(initial=0) < 2**20:
            self.add(name, values.sum())
            self.add(f"{name}_squared", int(values @ values))
            return
        distinct, repeats = (part.astype(object) for part in np.unique(values, return_counts=True))
        self.add(name, (distinct * repeats).sum())
        self.add(f"{name}_squared", (distinct * distinct * repeats).sum())

    def add_sums(self, name: str, values: Array, other: Array | None = None) -> None:
        """Add to each bin the sum of its row of whole numbers, or of the products of two rows.

        The sums are exact, for numbers below 2⁶² and rows of up to 2²⁰.
        """
        limbs = _limbs(values)
        if other is None:
            sums = limbs.sum(axis=2).astype(object) @ _LIMB_WEIGHTS
        else:
            sums = (limbs @ _limbs(other).mT).astype(object) @ _LIMB_WEIGHTS @ _LIMB_WEIGHTS
        self.add_series(name, sums)

    def series(self, name: str, length: int) -> Floats:
        """The first bins."""
        bins = self.counts.get(name, Counter())
        return np.array([bins[number] for number in range(length)], float)

    def merge(self, other: "Tally") -> None:
        self.partial |= other.partial
        if self.trials and other.trials:
            self.partial |= self.counts.keys() ^ other.counts.keys()
        for name, bins in other.counts.items():
            self._update(name, bins.keys(), bins.values())

    def _update(self, name: str, bins: Iterable[int], amounts: Iterable[int]) -> None:
        self.counts.setdefault(name, Counter()).update(dict(zip(bins, amounts, strict=True)))

    def has(self, name: str) -> bool:
        """Whether it was counted on every trial. Batches from an older release may lack it."""
        return name in self.counts and name not in self.partial

    def total(self, name: str) -> int:
        return sum(self.counts.get(name, {}).values())

    def up_to(self, name: str, bins: Array) -> Floats:
        """The total of the bins up to each of `bins`, inclusive."""
        edges, running = self.cumulative(name)
        return np.append(0.0, running)[np.searchsorted(edges, bins, side="right")]

    def cumulative(self, name: str) -> tuple[Array, Floats]:
        """The bins in use, ascending, and the running total at each."""
        pairs = np.array(sorted(self.counts.get(name, {}).items()), dtype=float).reshape(-1, 2)
        return pairs[:, 0], pairs[:, 1].cumsum()

    @property
    def trials(self) -> int:
        return self.total("trials")

    def to_json(self) -> dict[str, list[list[int]]]:
        return {name: [list(bins), list(bins.values())] for name, bins in self.counts.items()}

    @classmethod
    def from_json(cls, stored: dict[str, list[list[int]]]) -> Self:
        tally = cls()
        for name, (bins, amounts) in stored.items():
            tally._update(name, bins, amounts)
        return tally


def _limbs(values: Array) -> Array:
    """(rows, 3, columns): digits whose products cannot overflow. The last has the sign."""
    low = (1 << _LIMB_BITS) - 1
    return np.stack([values & low, values >> _LIMB_BITS & low, values >> 2 * _LIMB_BITS], axis=1)
