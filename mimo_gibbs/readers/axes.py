"""Which axis of a user's array is the batch: the first, as in NumPy, or the last, as in MATLAB."""

import numpy as np

from mimo_gibbs.config.values import word
from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError

BATCH_FIRST, BATCH_LAST = "batch-first", "batch-last"
layout_name = word(
    "order of axes",
    [BATCH_FIRST, BATCH_LAST],
    **dict.fromkeys(["b,rx,tx", "batch,rx,tx"], BATCH_FIRST),
    **dict.fromkeys(["rx,tx,b", "rx,tx,batch"], BATCH_LAST),
)


def shape_text(array: Array) -> str:
    return "x".join(map(str, array.shape)) or "a scalar"


def readings(H: Array, stated: str | None) -> dict[str, Array]:
    """H as (B, rx, tx), under each layout that it may have."""
    original = shape_text(H)
    while H.ndim > 3 and 1 in H.shape:
        H = H.squeeze(H.shape.index(1))
    if H.size == 1:
        H = H.reshape(1, 1)
    if H.ndim not in (2, 3) or H.size == 0:
        raise InputError(
            f"H must be one matrix or a batch of matrices, but its shape is {original}"
        )
    both = {BATCH_FIRST: H, BATCH_LAST: np.moveaxis(H, -1, 0)}
    return {name: H[None] if H.ndim == 2 else both[name] for name in ([stated] if stated else both)}


def as_rows(vectors: Array, length: int, count: int | None, layout: str) -> Array | None:
    """`vectors` as (count, length), or None if they do not have that shape in this layout."""
    found = vectors.size // length if count is None else count
    expected = (found, length) if layout == BATCH_FIRST else (length, found)
    if not found or [size for size in expected if size != 1] != list(vectors.squeeze().shape):
        return None
    return vectors.reshape(expected) if layout == BATCH_FIRST else vectors.reshape(expected).T


def choose(candidates: dict[str, Array], is_matlab: bool, how_to_state: str) -> str:
    """The layout to use, among those that fit everything else that is known.

    Where both fit, the file format's own is taken if it is also the plausible one: its
    matrices are square, or its batch is the longest axis. Anything else is not guessed.
    """
    if len(candidates) == 1:
        return next(iter(candidates))
    usual = BATCH_LAST if is_matlab else BATCH_FIRST
    batch, rx, tx = candidates[usual].shape
    if batch > max(rx, tx) or batch != rx == tx:
        return usual
    options = " or ".join(
        f"{name} ({len(H)} of {shape_text(H[0])})" for name, H in candidates.items()
    )
    raise InputError(f"the order of the axes is ambiguous; state it with {how_to_state}: {options}")


def describe_channels(H: Array) -> str:
    """What was read, for the user to check."""
    kind = "complex" if np.iscomplexobj(H) else "real"
    noun = "matrix" if len(H) == 1 else "matrices"
    return f"{len(H)} {kind} {noun} of {shape_text(H[0])} (rx x tx), mean power {mean_power(H):.4g}"


def mean_power(H: Array) -> float:
    with np.errstate(over="ignore"):
        return float(np.mean(np.abs(H) ** 2))
