"""What real captures hold, and a model does not: empty streams, dead antennas and outliers."""

import math
from collections.abc import Iterator

import numpy as np

from mimo_gibbs.readers.arrays.matrices import Matrices
from mimo_gibbs.support.arrays import Array, Floats

_FAINT_DB = 30  # below the strongest stream or antenna, on average
_ENOUGH_TO_AVERAGE = 16  # matrices; fading alone can make an antenna faint in fewer
_QUICKER_TO_READ_WHOLE = 128  # entries of a matrix
_LOWEST_DB = -3240  # the range of a float
_HIGHEST_DB = 3090


def _may_have_zero_line(H: Array) -> bool:
    """A zero column has an entry in the first row, and a zero row has one in the first column."""
    if H.shape[-2] * H.shape[-1] <= _QUICKER_TO_READ_WHOLE:
        return not H.all()
    return not (H[..., 0, :].all() and H[..., :, 0].all())


def zero_warnings(matrices: Matrices) -> Iterator[str]:
    """Counts of the matrices that are zero, and of the others that have a zero column or row."""
    if not any(map(_may_have_zero_line, matrices.parts)):  # the usual case, which needs no copies
        return
    rx, tx = matrices.size
    zero = with_empty_stream = with_dead_antenna = 0
    ever_empty = np.zeros(tx, bool)
    ever_dead = np.zeros(rx, bool)
    for H in matrices.pieces():
        in_use = H[H.any(axis=(1, 2))]
        is_empty = np.all(in_use == 0, axis=1)
        is_dead = np.all(in_use == 0, axis=2)
        zero += len(H) - len(in_use)
        with_empty_stream += int(is_empty.any(axis=1).sum())
        with_dead_antenna += int(is_dead.any(axis=1).sum())
        ever_empty |= is_empty.any(axis=0)
        ever_dead |= is_dead.any(axis=0)
    of_all = f"of the {len(matrices):,} matrices"
    if zero:
        yield (
            f"{zero:,} {of_all} are zero, which puts a floor under every error rate; remove them "
            "unless that is meant, or leave out guard subcarriers with 'pick_subcarriers'"
        )
    if with_empty_stream:
        yield (
            f"{with_empty_stream:,} {of_all} have an empty stream (zeros in "
            f"{_named('column', ever_empty)}). Its symbols can only be guessed, which puts a floor "
            "under every error rate; remove those matrices or that column, unless that is meant"
        )
    if with_dead_antenna:
        yield (
            f"{with_dead_antenna:,} {of_all} have a dead antenna (zeros in "
            f"{_named('row', ever_dead)}), so their error rates are those of fewer than {rx} "
            "antennas; remove those matrices or that row, unless that is meant"
        )


def power_warnings(matrices: Matrices) -> Iterator[str]:
    """The ways in which the mean power, and so a stated SNR, misdescribes these matrices."""
    by_entry = np.zeros(matrices.size)
    # A histogram of the matrices' energies in steps of 1 dB, so that memory stays flat.
    counts = np.zeros(_HIGHEST_DB - _LOWEST_DB, int)
    sums = np.zeros(len(counts))
    for H in matrices.pieces():
        powers = (H * H.conj()).real
        by_entry += powers.sum(axis=0)
        energies = powers.sum(axis=(1, 2))
        energies = energies[energies > 0]
        steps = (10 * np.log10(energies) - _LOWEST_DB).astype(int)
        counts += np.bincount(steps, minlength=len(counts))
        sums += np.bincount(steps, energies, minlength=len(counts))
    yield from _outliers(counts, sums, len(matrices))
    if counts.sum() >= _ENOUGH_TO_AVERAGE:
        yield from _faint(by_entry.sum(axis=0), "column", "an empty stream")
        yield from _faint(by_entry.sum(axis=1), "row", "a dead antenna")


def _outliers(counts: Array, sums: Floats, matrices: int) -> Iterator[str]:
    """A warning if most of the power is in matrices far above the median.

    Under the deepest fading, that of one real entry, those over 10 times the median hold a fifth
    of the power. The median of a small set can be low by chance, so there the bar is higher.
    """
    median = int(np.searchsorted(counts.cumsum(), counts.sum() / 2, side="right"))
    bar = median + math.ceil(10 * math.log10(10 + 2000 / counts.sum()))
    share = sums[bar:].sum() / sums.sum()
    if share > 0.5:
        mean_of_others = sums[:bar].sum() / counts[:bar].sum()
        shortfall_db = 10 * (math.log10(sums.sum() / matrices) - math.log10(mean_of_others))
        yield (
            f"{counts[bar:].sum():,} of the {matrices:,} matrices hold {share:.1%} of the power, "
            f"so the others' SNR is {shortfall_db:.1f} dB below the mean. Remove them if they are "
            "no channels, as on unused subcarriers; to leave out path loss, scale each matrix to "
            "the same power"
        )


def _faint(energies: Floats, line: str, cause: str) -> Iterator[str]:
    """A warning of the columns or rows that seem to hold only the noise of their measurement."""
    is_faint = (energies > 0) & (energies < energies.max() / 10 ** (_FAINT_DB / 10))
    if is_faint.any():
        yield (
            f"the mean power is over {_FAINT_DB} dB below that of the strongest {line} in "
            f"{_named(line, is_faint)}, as with {cause}; remove any such {line} unless it is meant"
        )


def _named(line: str, is_chosen: Array) -> str:
    """
    >>> _named("row", np.array([True, False, True]))
    'rows 0, 2, counting from 0'
    """
    numbers = np.flatnonzero(is_chosen)
    listed = ", ".join(map(str, numbers[:8]))
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"{line}{'s' if len(numbers) > 1 else ''} {listed}{more}, counting from 0"
