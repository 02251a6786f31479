"""The lifted graph of one (k, n), and its encoder: 3GPP TS 38.212, 5.3.2 and 5.4.2.

This is one code block at redundancy version 0, without a CRC.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mimo_gibbs.support.arrays import Array, Ints

_SET_BASES = (2, 3, 5, 7, 9, 11, 13, 15)  # a lifting size is one of these times a power of two
LIFTING_SIZES = {
    base << power: index
    for index, base in enumerate(_SET_BASES)
    for power in range(8)
    if base << power <= 384
}
_CORE_ROWS = 4
_SYSTEMATIC_COLUMNS = {1: 22, 2: 10}  # by base graph
LIMITS = (
    "k must be from 12 to 8,448 and the rate k / n from 0.025 to 0.95, "
    "or above 0.25 where k is over 3,840"
)


class Checks(NamedTuple):
    """Check c joins the variables in edges[starts[c] : starts[c + 1]]."""

    starts: Ints
    edges: Array  # uint32


@dataclass(frozen=True)
class Graph:
    """The variables are the k bits, the fillers, and as many parity bits as are sent."""

    k: int
    rows: list[Ints]  # for each row of the base graph, (Z, degree) variables
    first_parity: int
    sent: Ints  # (n,) the variable of each bit that is sent, before any interleaver

    @property
    def variables(self) -> int:
        return self.first_parity + len(self.rows) * len(self.rows[0])

    @cached_property
    def checks(self) -> Checks:
        """The checks, without the fillers, which are 0, and those whose parity bit is not sent."""
        needed = max(self.sent.max() + 1 - self.first_parity, _CORE_ROWS * len(self.rows[0]))
        checks = [check for row in self.rows for check in row][:needed]
        kept = [check[(check < self.k) | (check >= self.first_parity)] for check in checks]
        return Checks(np.cumsum([0, *map(len, kept)]), np.concatenate(kept).astype(np.uint32))

    @cached_property
    def is_decodable(self) -> bool:
        """Whether it can be decoded.

        Without noise, a check gives its last unknown bit. That must reach all k bits. The first two
        blocks of bits are never sent, and a short code may send too few others.
        """
        starts, edges = self.checks
        is_unknown = np.ones(self.variables, bool)
        is_unknown[self.sent] = False
        while is_unknown[: self.k].any():
            unknowns = np.add.reduceat(is_unknown[edges].astype(int), starts[:-1])
            if not (unknowns == 1).any():
                return False
            is_unknown[edges[np.repeat(unknowns == 1, np.diff(starts))]] = False
        return True

    def encode(self, bits: Array) -> Array:
        """(words, k) to (words, n)."""
        word = np.zeros((self.variables, len(bits)), np.uint8)
        word[: self.k] = bits.T

        def parity(row: Ints) -> Array:
            return np.asarray(np.bitwise_xor.reduce(word[row], axis=1))

        # In the sum of the core rows, all parity bits cancel but for one copy of the first block.
        core = np.hstack(self.rows[:_CORE_ROWS])
        unknown = np.where(core >= self.first_parity, core, 0)
        word[np.bitwise_xor.reduce(unknown, axis=1)] = parity(core)
        for row in self.rows[: _CORE_ROWS - 1] + self.rows[_CORE_ROWS:]:
            word[row[:, -1]] = parity(row)
        return word[self.sent].T


def is_possible(k: int, n: int) -> bool:
    return 12 <= k <= 8448 and n <= 40 * k and 20 * k <= 19 * n and (k <= 3840 or n < 4 * k)


@lru_cache(maxsize=8)
def lift(k: int, n: int) -> Graph:
    base_graph = _base_graph(k, n)
    size = min(z for z in LIFTING_SIZES if _columns_in_use(base_graph, k) * z >= k)
    table = np.loadtxt(Path(__file__).with_name(f"base_graph_{base_graph}.txt"), np.int64)
    row_of, column, shift = table[:, [0, 1, 2 + LIFTING_SIZES[size]]].T
    first_parity = _SYSTEMATIC_COLUMNS[base_graph] * size
    buffer = np.r_[2 * size : k, first_parity : (column.max() + 1) * size]
    sent = np.resize(buffer, n)  # the buffer is circular
    lifted = column * size + (np.arange(size)[:, None] + shift) % size
    rows = max(_CORE_ROWS, (sent.max() - first_parity) // size + 1)
    return Graph(k, [lifted[:, row_of == row] for row in range(rows)], first_parity, sent)


def _base_graph(k: int, n: int) -> int:
    """7.2.2."""
    return 2 if k <= 292 or (k <= 3824 and k <= 0.67 * n) or 4 * k <= n else 1


def _columns_in_use(base_graph: int, k: int) -> int:
    """K_b of 5.2.2."""
    if base_graph == 1:
        return 22
    return next(columns for above, columns in ((640, 10), (560, 9), (192, 8), (0, 6)) if k > above)


def interleaver(n: int, bits_per_symbol: int) -> Ints:
    """5.4.2.2: which bit goes to each place."""
    return np.arange(n).reshape(bits_per_symbol, -1).T.ravel()
