"""The role of each axis of a user's array of matrices: as stated, inferred or guessed."""

import math
from collections.abc import Callable, Iterator
from itertools import permutations
from typing import Any, NamedTuple

from mimo_gibbs.config.values import as_list, text, word
from mimo_gibbs.readers.arrays.files import Variable
from mimo_gibbs.readers.arrays.numbers import shape_text
from mimo_gibbs.support.errors import InputError

BATCH, RX, TX, RE_IM, SUBCARRIER = "batch", "rx", "tx", "re-im", "subcarrier"
Roles = tuple[str, ...]
BATCH_FIRST: Roles = (BATCH, RX, TX)
BATCH_LAST: Roles = (RX, TX, BATCH)
_NAMED = {"batch-first": BATCH_FIRST, "batch-last": BATCH_LAST}
_role = word("role of an axis", [BATCH, RX, TX, RE_IM, SUBCARRIER], b=BATCH)
_order = word("order of axes", _NAMED)
_MOST_AXES = 12
_MOST_LISTED = 24


def parse_roles(value: Any) -> Roles:
    """
    >>> parse_roles("batch, tx, rx, B"), parse_roles("batch-last")
    (('batch', 'tx', 'rx', 'batch'), ('rx', 'tx', 'batch'))
    """
    words = [part for item in as_list(value) for part in text(item).strip("[]()").split(",")]
    if len(words) == 1:
        return _NAMED[_order(words[0])]
    roles = tuple(map(_role, words))
    if not {RX, TX} <= set(roles) or max(map(roles.count, (RE_IM, SUBCARRIER))) > 1:
        raise ValueError("needs rx and tx, and at most one re-im and one subcarrier")
    return roles


def parse_flat_roles(value: Any) -> Roles:
    """The roles of the axes, with subcarriers as one more batch axis."""
    return tuple(BATCH if role == SUBCARRIER else role for role in parse_roles(value))


class Reading(NamedTuple):
    shape: tuple[int, ...]  # of the array, give or take axes of length 1
    roles: Roles

    def size(self, role: str) -> int:
        return math.prod(n for n, own in zip(self.shape, self.roles, strict=True) if own == role)

    @property
    def effect(self) -> tuple[str, ...]:
        """Equal for readings that differ only on axes of length 1."""
        return tuple(role for n, role in zip(self.shape, self.roles, strict=True) if n != 1)

    @property
    def has_merged_axes(self) -> bool:
        return self.roles.count(RX) + self.roles.count(TX) > 2

    def __str__(self) -> str:
        size = f"{self.size(BATCH):,} of {self.size(RX)}x{self.size(TX)}"
        return f"{','.join(self.roles)} ({size})"


def choose_reading(
    H: Variable,
    stated: Roles | None,
    is_matlab: bool,
    fits: Callable[[Reading], bool],
    key: str,
) -> tuple[Reading | None, str | None]:
    """A reading that `fits` what else is known, if any does, and a warning if it is a guess.

    `key` is where the user can state the roles.
    """
    shape = H.values.shape
    if H.values.size == 0 or len(shape) > _MOST_AXES or (len(shape) < 2 and H.values.size > 1):
        raise InputError(f"H must be one matrix or many, but its shape is {shape_text(shape)}")
    if stated or (H.is_stacked and len(shape) == 3):
        return next(filter(fits, _as_stated(H, stated or BATCH_LAST, is_matlab, key)), None), None
    orders = (BATCH_LAST, BATCH_FIRST) if is_matlab else (BATCH_FIRST, BATCH_LAST)
    in_usual_orders = (_in_three_axes(shape, roles) for roles in orders)
    usual = [reading for reading in in_usual_orders if reading and fits(reading)]
    by_effect = {reading.effect: reading for reading in _every_reading(H) if fits(reading)}
    fitting = list(by_effect.values())
    if not usual and len(fitting) < 2:
        return next(iter(fitting), None), None

    chosen = _plausible(usual) if usual else _guess(fitting, orders[0])
    if chosen is None:
        raise InputError(
            f"the roles of the axes of {shape_text(shape)} are ambiguous; state them with {key}: "
            + _listed(fitting)
        )
    others = [reading for reading in fitting if reading.effect != chosen.effect]
    is_conventional = usual and len(shape) <= 3
    if is_conventional or not others:
        return chosen, None
    return chosen, (
        f"the axes of {shape_text(shape)} are read as {by_effect[chosen.effect]}, which is a "
        f"guess; state them with {key}. Other readings: {_listed(others)}"
    )


def _as_stated(H: Variable, roles: Roles, is_matlab: bool, key: str) -> list[Reading]:
    """The readings with these roles, the likeliest first."""
    shape = H.values.shape
    missing = len(roles) - len(shape)
    if missing and (three := roles in _NAMED.values() and _in_three_axes(shape, roles)):
        has_lost_tx = is_matlab and len(shape) == 2 and roles == BATCH_FIRST
        return [Reading((*shape, 1), roles), three] if has_lost_tx else [three]
    if missing > 0 and RE_IM not in roles[-missing:] and len(shape) > 1:
        shape = (*shape, *[1] * missing)  # MATLAB drops trailing axes of length 1
    if len(shape) != len(roles):
        raise InputError(
            f"H is {shape_text(shape)}, with {len(shape)} axes, but {key} names {len(roles)}; "
            "give each axis a role: batch, rx, tx or re-im"
        )
    reading = Reading(shape, roles)
    if RE_IM in roles and (reading.size(RE_IM) != 2 or H.is_complex):
        raise InputError(
            f"re-im in {key} needs an axis of length 2 in a real array, but H is "
            f"{'complex' if H.is_complex else 'real'}, {shape_text(shape)}"
        )
    return [reading]


def _in_three_axes(shape: tuple[int, ...], roles: Roles) -> Reading | None:
    sizes = list(shape)
    while len(sizes) > 3 and 1 in sizes:
        sizes.remove(1)
    if len(sizes) < 3:
        sizes = sizes if len(sizes) == 2 else [1, 1]
        sizes.insert(roles.index(BATCH), 1)
    return Reading(tuple(sizes), roles) if len(sizes) == 3 else None


def _every_reading(H: Variable) -> Iterator[Reading]:
    """Every reading of the axes. Those with rx before tx come first."""
    shape = H.values.shape
    pairs = sorted(
        permutations(range(len(shape)), 2), key=lambda p: (p[0] > p[1], abs(p[0] - p[1]))
    )
    for rx, tx in pairs:
        halves = [i for i, n in enumerate(shape) if n == 2 and i not in (rx, tx)]
        for half in [-1, *([] if H.is_complex or len(shape) < 4 else halves)]:
            role = {rx: RX, tx: TX, half: RE_IM}
            yield Reading(shape, tuple(role.get(i, BATCH) for i in range(len(shape))))


def _plausible(usual: list[Reading]) -> Reading | None:
    """The format's own order, if its matrices are square or its batch is the longest axis."""
    batch, rx, tx = map(usual[0].size, BATCH_FIRST)
    is_clear = len({reading.effect for reading in usual}) == 1
    return usual[0] if is_clear or batch > max(rx, tx) or batch != rx == tx else None


def _guess(fitting: list[Reading], usual: Roles) -> Reading | None:
    """An axis of length 2 is re-im, and rx comes before tx. Nothing else is guessed."""
    in_parts = [reading for reading in fitting if RE_IM in reading.roles]
    left = [r for r in in_parts or fitting if r.roles.index(RX) < r.roles.index(TX)] or in_parts
    if len(left) > 1:
        left = [r for r in left if tuple(role for role in r.roles if role != RE_IM) == usual]
    return left[0] if len(left) == 1 else None


def _listed(readings: list[Reading]) -> str:
    """The readings, for a message. Those with several antennas on both sides come first."""
    ordered = sorted(readings, key=lambda reading: 1 in (reading.size(RX), reading.size(TX)))
    listed = " or ".join(map(str, ordered[:_MOST_LISTED]))
    return f"{listed}, and {len(ordered) - _MOST_LISTED} more" if ordered[_MOST_LISTED:] else listed
