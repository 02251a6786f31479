"""Proof that no vector of symbols explains y, whatever a detector has answered.

With sound data, the least cost is at most ‖v‖². The part of y outside the span of H is noise, and
no symbols change it. On a tall system it would drown the rest, so the two parts are judged apart.
"""

import math

import numpy as np

from mimo_gibbs.detectors.search.rounds import search_all
from mimo_gibbs.detectors.search.tree import DetectionArrays
from mimo_gibbs.model.problem import Problems, nearest_levels
from mimo_gibbs.support.arrays import Flags, Floats

_SURPRISE = 25.0  # sound data fail a test with a chance of about e^−25
_LENIENCE = 2.0  # by which noise_var may be too small
_LARGEST_SEARCH = 128
_NODES_AN_UNKNOWN = 50
_RIDGES = (1 / 4, 1 / 32)  # of a column's mean energy


def is_suspect(problems: Problems, costs: Floats) -> bool:
    """Whether answers of these costs leave room for a refutation."""
    rx, n, _ = problems.shape
    return _is_mostly_over(costs - max(rx - n, 0), min(rx, n))


def is_refuted(problems: Problems) -> bool:
    rx, n, _ = problems.shape
    searched, is_least = _search(problems)
    if not is_suspect(problems, searched):
        return False
    H, y, outside = _in_span(problems.H, problems.y)
    if rx > n and _is_mostly_over(outside, rx - n):
        return True
    bounds = _ridge_bound(H, y, problems.levels)
    if rx > n:
        bounds = np.maximum(bounds, _rounding_bound(H, y, problems.levels))
    return _is_mostly_over(np.where(is_least, searched - outside, bounds), min(rx, n))


def _is_mostly_over(costs: Floats, degrees: int) -> bool:
    """Whether more than half are too large for χ², by the tail bound of Laurent and Massart.

    If each of m is so with the chance p, then k of them are with less than 2^(m − 1) p^k.
    """
    majority = len(costs) // 2 + 1
    surprise = (_SURPRISE + (len(costs) - 1) * math.log(2)) / majority
    limit = degrees + 2 * math.sqrt(degrees * surprise) + 2 * surprise
    return bool(np.count_nonzero(costs > _LENIENCE * limit) >= majority)


def _search(problems: Problems) -> tuple[Floats, Flags]:
    """The costs that a short search finds, and which of them are the least."""
    n = problems.shape.n
    if n > _LARGEST_SEARCH:
        return np.full(len(problems), np.inf), np.zeros(len(problems), bool)
    found = DetectionArrays.empty(len(problems), n)
    search_all(problems, _NODES_AN_UNKNOWN * n, found)
    return problems.cost(found.symbols), ~found.exhausted


def _in_span(H: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """A system with no more rows than unknowns, and the cost that it leaves out."""
    _, rx, n = H.shape
    if rx <= n:
        return H, y, np.zeros(len(y))
    triangle = np.asarray(np.linalg.qr(np.dstack([H, y]), mode="r"))
    return triangle[:, :n, :n], triangle[:, :n, n], triangle[:, n, n] ** 2


def _ridge_bound(H: Floats, y: Floats, levels: Floats) -> Floats:
    """How far y is too strong for H, from f(λ), the least ‖y − H s‖² + λ ‖s‖² of any real s.

    No symbols cost less than f(λ) − λ max ‖s‖². And for sound data, f(1 / E[s²]) is like χ².
    """
    _, rx, n = H.shape
    outer = H @ H.mT
    energy = np.trace(outer, axis1=1, axis2=2) / n
    rounding = 1e-12 * n * energy + 1e-300

    def least(ridge: Floats) -> Floats:
        solved = np.linalg.solve(outer + ridge[:, None, None] * np.eye(rx), y[..., None])
        return np.asarray(ridge * np.vecdot(y, solved[..., 0]))

    ridges = [share * energy + rounding for share in _RIDGES]
    bounds = [least(ridge) - ridge * n * levels.max() ** 2 for ridge in ridges]
    return np.asarray(np.max([least(1 / np.mean(levels**2) + rounding), *bounds], axis=0))


def _rounding_bound(H: Floats, y: Floats, levels: Floats) -> Floats:
    """No symbols are nearer to H⁻¹y than its rounding, and H stretches by at least σ_min."""
    left, stretches, right = np.linalg.svd(H)
    with np.errstate(all="ignore"):
        estimates = (((y[:, None] @ left) / stretches[:, None]) @ right)[:, 0]
        misses = estimates - levels[nearest_levels(levels, np.nan_to_num(estimates))]
        bounds = stretches[:, -1] ** 2 * np.vecdot(misses, misses)
    return np.where(np.isfinite(bounds), bounds, 0)  # as for a singular H
