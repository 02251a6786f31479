"""The system as these methods state it: columns and symbols of a mean energy of 1."""

from typing import NamedTuple, Self

import numpy as np

from mimo_gibbs.kernels.linalg.arrays import Equations
from mimo_gibbs.kernels.linalg.batches import solve
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Array, Floats

LEAST_RIDGE = 1e-9  # gives a singular G an inverse
_NOISE_RANGE = 1e-12, 1e12  # beyond it, single precision would overflow to no purpose


class Normalised(NamedTuple):
    """Real or complex, as the problems are."""

    H: Array
    y: Array
    G: Array  # HᴴH
    b: Array  # Hᴴy
    noise_var: Floats  # (B,): s², of a real or a complex sample
    levels: Floats

    @classmethod
    def of(cls, problems: Problems) -> Self:
        equations = problems.native_equations
        column_energy = np.maximum(equations.energies().mean(axis=1), 1e-200)[:, None]
        symbol_energy = problems.axes * np.mean(problems.levels**2)
        gain = 1 / np.sqrt(column_energy)
        received_gain = gain / np.sqrt(symbol_energy)
        return cls(
            H=problems.channel * gain[..., None],
            y=problems.received * received_gain,
            G=equations.gram * gain[..., None] ** 2,
            b=equations.matched * gain * received_gain,
            noise_var=(received_gain[:, 0] ** 2).clip(*_NOISE_RANGE),
            levels=problems.levels / np.sqrt(symbol_energy),
        )

    @property
    def axes(self) -> int:
        return 2 if np.iscomplexobj(self.H) else 1

    @property
    def half_distance(self) -> float:
        """d, between two levels."""
        return float(self.levels[1] - self.levels[0]) / 2

    def inverse_root(self, ridge: Floats | float) -> Array:
        """R, where R Rᴴ = (G + ridge I)⁻¹."""
        ridges = np.empty(self.b.shape)
        ridges.T[:] = np.maximum(ridge, LEAST_RIDGE)
        solution = solve(Equations(self.G, self.b), ridges, ["variance", "root"])
        return np.asarray(solution.root.conj().mT)

    def inverse(self, ridge: Floats | float) -> Array:
        """(G + ridge I)⁻¹."""
        root = self.inverse_root(ridge)
        return np.asarray(root @ root.conj().mT)


def real_form(matrices: Array, dtype: type = np.float32) -> Array:
    """These arrays in the real form, as the kernels take them."""
    if not np.iscomplexobj(matrices):
        return np.ascontiguousarray(matrices, dtype)
    batch, rows, columns = matrices.shape
    real: Array = np.empty((batch, 2 * rows, 2 * columns), dtype)
    real[:, :rows, :columns] = real[:, rows:, columns:] = matrices.real
    real[:, rows:, :columns] = matrices.imag
    real[:, :rows, columns:] = -matrices.imag
    return real
