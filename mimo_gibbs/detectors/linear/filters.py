"""What the filters share, and the regularised least squares behind them."""

from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.kernels.linalg.batches import (
    normal_equations_macs,
    posterior_macs,
    safe_ridge,
    solve,
)
from mimo_gibbs.model.problem import Problems, Shape, real_vectors
from mimo_gibbs.support.arrays import Floats, Ints


class Filter(Detector):
    """A filter, which may or may not use the fact that symbols on a complex channel are real."""

    is_filter = True

    widely_linear: bool = True

    def as_filtered(self, problems: Problems) -> Problems:
        """The problems that the filter solves. Their first n unknowns are the ones wanted."""
        return problems.unstacked() if problems.is_stacked and not self.widely_linear else problems

    def check_system(self, shape: Shape, is_stacked: bool) -> None:
        self.check(
            shape._replace(n=2 * shape.n) if is_stacked and not self.widely_linear else shape
        )

    def columns(self) -> dict[str, Any]:
        return super().columns() | ({} if self.widely_linear else {"widely_linear": 0})


def check_invertible(shape: Shape) -> None:
    if shape.n > shape.rx:
        raise ValueError(
            "zero forcing needs at least as many receive antennas as streams; use lmmse"
        )


class Filtered(NamedTuple):
    """A filter's output in the real form, with A = HᵀH + ridge I. Each is (B, n)."""

    mean: Floats  # A⁻¹Hᵀy
    variance: Floats  # the diagonal of A⁻¹
    ridge: Floats  # raised where it would be lost in rounding


def filtered_means(problems: Problems, ridge: float) -> Floats:
    """The `mean` of `estimate` alone, for half the work."""
    solution = solve(problems.native_equations, _native_ridges(problems, ridge), ["mean"])
    return real_vectors(solution.mean)


def estimate(problems: Problems, ridge: float) -> Filtered:
    def form() -> Filtered:
        ridges = _native_ridges(problems, ridge)
        solution = solve(problems.native_equations, ridges, ["mean", "variance"])
        axes = problems.axes
        variance = np.tile(solution.variance / axes, axes)
        return Filtered(real_vectors(solution.mean), variance, np.tile(ridges * axes, axes))

    return problems.shared.get(("estimate", ridge), form)


def _native_ridges(problems: Problems, ridge: float) -> Floats:
    """The real form of a complex HᴴH is twice as large, since its noise is scaled up."""
    equations = problems.native_equations
    if not ridge:
        return np.zeros(equations.matched.shape)
    return safe_ridge(equations, ridge / problems.axes)


def mmse_ridge(problems: Problems) -> float:
    """1 / E s², which is the precision of the Gaussian that is most like the symbols."""
    return float(len(problems.levels) / (problems.levels @ problems.levels))


def filter_macs(problems: Problems) -> Ints:
    rx, n, _ = problems.shape
    return np.full(len(problems), normal_equations_macs(rx, n) + posterior_macs(n))
