"""The cost ‖y − Hs‖² as the chains see it: in whole numbers, which floats hold exactly.

So no field or cost can drift, however long a chain runs. With the levels at the odd numbers ω,

    cost = Σ_j own_j(ω_j) − 2 Σ_j matched_j ω_j + Σ_{i≠j} couplings_ij ω_i ω_j

in units of `step`, up to a constant. In place of the residual of equation (5), a chain works with
the field f_j = matched_j − Σ_i couplings_ji ω_i. Setting unknown j to ω costs own_j(ω) − 2 f_j ω.
"""

import math
from typing import NamedTuple

import numpy as np

from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.arrays import Equations
from mimo_gibbs.kernels.simd import WIDTH, copysign, like, load, padded, rint, scratch, splat, store
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Array, Flags, Floats

MOST_IN_LANES = 160  # unknowns, up to which `side_by_side` was measured to be the faster kernel
_LARGEST_FIELD: dict[type, float] = {np.float32: 2.0**24, np.float64: 2.0**44}  # room for sums
_IS_USED = np.repeat([1.0, 0.0], WIDTH)  # a window of it clears the padding of a row
_STRONGEST_PRIOR = 60.0  # beyond it a level is never drawn anyway


class Landscape(NamedTuple):
    """Rows are padded to whole vectors, and a batch of small problems to whole groups of 16."""

    couplings: Array  # (B, n, n): from HᵀH, with a zero diagonal
    matched: Array  # (B, n): from Hᵀy, and on two levels from the priors
    own: Array  # (B, levels, n): from the diagonal of HᵀH and the priors; 0 on two levels
    step: Floats  # (B,)


def landscape_of(problems: Problems, dtype: type = np.float32) -> Landscape:
    return problems.shared.get(("landscape", dtype), lambda: _form(problems, dtype))


def is_too_coarse(problems: Problems, temperatures: Floats) -> Flags:
    """The problems where float32's error would show beside α², the noise and the weakest column."""
    _, n, levels = problems.shape
    error = landscape_of(problems).step * levels * math.sqrt(n / 36)
    coarse = ~(error <= 0.01 * temperatures / 2)
    if coarse.any():
        coarse &= ~(error <= 0.01 * np.minimum(problems.column_snrs.min(axis=1), 1))
    return coarse


def _form(problems: Problems, dtype: type) -> Landscape:
    _, n, levels = problems.shape
    batch = len(problems)
    unit = (problems.levels[1] - problems.levels[0]) / 2
    matched = unit * problems.equations.matched
    least_reach = np.full(batch, 1e-280)
    if problems.prior is not None and levels == 2:
        matched -= problems.prior[..., 0] / 2  # the bit 1 is the level −1
    elif problems.prior is not None:
        least_reach[:] = _STRONGEST_PRIOR

    with_spares = padded(batch) if n <= MOST_IN_LANES else batch
    landscape = Landscape(
        couplings=scratch(with_spares, n, n, dtype=dtype, zeroed=False),
        matched=scratch(with_spares, n, dtype=dtype),
        own=scratch(batch, levels, n, dtype=dtype),
        step=least_reach,
    )
    landscape.couplings[batch:] = 0
    equations = Equations(problems.equations.gram, matched)
    largest_field = _LARGEST_FIELD[dtype]
    if levels == 2 and n <= MOST_IN_LANES:
        largest_field /= 4  # `lane_sweeps` adds up the fields of a block
    _round(equations, unit**2, largest_field, scratch(n), landscape)
    if levels > 2:
        own = problems.equations.energies()[:, None] * problems.levels[:, None] ** 2
        if problems.prior is not None:
            own -= 2 * problems.log_priors().mT
        landscape.own[..., :n] = np.rint(own / landscape.step[:, None, None])
    return landscape


@kernel
def _round(
    equations: Equations, gain: float, largest_field: float, sums: Floats, landscape: Landscape
) -> None:
    """Round the landscape to a grid.

    On entry, `step` holds the least field that each problem must have room for.
    """
    batch, n = equations.matched.shape
    outer_level = landscape.own.shape[1] - 1
    for b in range(batch):
        gram = equations.gram[b]
        _add_magnitudes(gram, sums)
        reach = landscape.step[b]
        for j in range(n):
            reach = max(reach, abs(equations.matched[b, j]) + gain * outer_level * sums[j])
        landscape.step[b] = reach / largest_field

        scale = largest_field / reach
        for j in range(n):
            landscape.matched[b, j] = np.rint(scale * equations.matched[b, j])
            row = landscape.couplings[b, j]
            for start in range(0, n, WIDTH):
                is_used = load(_IS_USED, WIDTH - min(n - start, WIDTH))
                rounded = rint(is_used * load(gram[j], start) * (scale * gain))
                store(row, start, like(rounded, load(row, start)))
            row[j] = 0.0


@helper
def _add_magnitudes(gram: Floats, sums: Floats) -> None:
    """Add up the magnitudes of each column."""
    for start in range(0, len(gram), WIDTH):
        total = splat(0.0)
        for i in range(len(gram)):
            total += copysign(load(gram[i], start), splat(1.0))
        store(sums, start, total)
