"""Packs: one number from each of several problems, side by side in registers.

Code on packs reads like code for one problem, real or complex, and solves a whole group of them.
Packs support `+ - *`, and real ones also `/`. The NumPy bodies below define the other operations;
`lowering.packs` gives their machine code.

A pack takes 64 bytes: 8 real numbers, or 4 complex ones. That is two of AVX2's 16 registers, so a
loop can keep four sums and their operands without spilling to memory.
"""

from typing import Any

import numpy as np

from mimo_gibbs.kernels.simd import aligned
from mimo_gibbs.support.arrays import Array

PACK_BYTES = 64

Pack = Any  # lives only inside kernels
Group = Any  # a tuple with the number of the problem in each lane


def room_for_packs(*shape: int, like: Array) -> Array:
    """Memory for `packs`, with the kind of number that `like` holds."""
    return aligned(*shape, PACK_BYTES // like.itemsize, dtype=like.dtype)


def packs(room: Array) -> Array:
    """The room as an array without its last axis, whose entries are packs."""
    return room


def group_from(first: int, batch: Array) -> Group:
    """The problems from `first` on. At the end of the batch, spare lanes repeat the last one."""
    lanes = PACK_BYTES // batch.itemsize
    return tuple(min(first + lane, len(batch) - 1) for lane in range(lanes))


def gather(batch: Array, group: Group, index: Any) -> Pack:
    """Load a pack from a batch.

    `index` is a tuple. Each of its entries is a number, or a tuple with one for each lane.
    """
    return batch[group, *index]


def scatter(batch: Array, group: Group, index: Any, pack: Pack) -> None:
    batch[group, *index] = pack


def gather_indices(table: Array, group: Group, column: int) -> Group:
    return tuple(table[group, column])


def add_product(total: Pack, left: Pack, right: Pack) -> Pack:
    """total + left × conj(right), by fused multiply-adds."""
    return total + left * right.conj()


def zero_like(pack: Pack) -> Pack:
    return np.zeros_like(pack)


def conj(pack: Pack) -> Pack:
    return pack.conj()


def real(pack: Pack) -> Pack:
    return pack.real


def root(pack: Pack) -> Pack:
    """The square root of a real pack."""
    return np.sqrt(pack)
