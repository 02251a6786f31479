"""Signs that a plug-in means something else than what we take from it."""

import dis
from collections.abc import Iterator
from typing import Any

import numpy as np

from mimo_gibbs.model.problem import Problems, nearest_levels
from mimo_gibbs.support.arrays import Floats

_ENOUGH_TO_TELL = 16  # estimates
_MOST_VECTORS = 256
_LEAST_ERROR = 0.25  # of the logarithm of a factor
_NEAR = 0.12  # of the levels' spacing; estimates that ignore the levels lie at 0.25
_GROSS = 10.0  # a factor that no bias of a filter explains


def about_estimates(name: str, problems: Problems, estimates: Floats) -> Iterator[str]:
    """For estimates in the real form: (B, n), or (B, K, n)."""
    if estimates.size < _ENOUGH_TO_TELL:
        return
    last = estimates[:_MOST_VECTORS] if estimates.ndim == 2 else estimates[:_MOST_VECTORS, -1]
    if _are_indices(estimates, len(problems.levels) ** problems.axes):
        yield (
            f"detector {name} seems to return indices or bits. It must return estimates of the "
            "symbols, such as levels[indices]"
        )
    elif factor := _wrong_scale(problems.part(slice(len(last))), last):
        yield (
            f"the answers of {name} do not fit the levels: they are about {factor:.3g} times what "
            "they should be. Each is rounded to the nearest of the levels that it is given"
        )


def _are_indices(estimates: Floats, points: int) -> bool:
    """Half of all symbols are negative, and none is 0."""
    return bool(np.isin(estimates, range(points)).all() and 0 in estimates and estimates.any())


def _wrong_scale(problems: Problems, estimates: Floats) -> float | None:
    """The factor by which they are too large, where neither noise nor a bias explains it."""
    levels = problems.levels
    if len(levels) == 2:  # only signs count
        return None
    with np.errstate(all="ignore"):
        images = np.einsum("bij,bj->bi", problems.H, estimates)
        overlaps = np.vecdot(images, problems.y)
        factors = np.vecdot(images, images) / overlaps
        explained = np.median(overlaps / factors / np.vecdot(problems.y, problems.y))
        factor = float(np.median(factors))
    if not (explained > 0.5 and factor > 0 and abs(np.log(factor)) > _LEAST_ERROR):
        return None
    spacing = levels[1] - levels[0]
    scaled = estimates / factor
    is_near = np.median(abs(scaled - levels[nearest_levels(levels, scaled)])) < _NEAR * spacing
    is_at_odd_numbers = abs(factor * spacing / 2 - 1) < 0.02
    return factor if is_near or is_at_odd_numbers or factor > _GROSS else None


def may_end(generator: Any) -> bool:
    """Whether its code has a way out. That of `while True` without a `break` has none."""
    code = getattr(generator, "gi_code", None)
    endings = {"RETURN_VALUE", "RETURN_CONST"}
    return code is None or any(step.opname in endings for step in dis.get_instructions(code))
