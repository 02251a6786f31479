"""A user's own y = H s + v, checked and brought to the form that detectors see."""

from dataclasses import dataclass

import numpy as np

from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.constellation import Constellation
from mimo_gibbs.model.problem import Problems, Shape, real_channel
from mimo_gibbs.readers.numbers import shape_text
from mimo_gibbs.support.arrays import Array, Floats
from mimo_gibbs.support.errors import InputError

_LARGEST_SCALED = 1e100


@dataclass(frozen=True)
class Recording:
    H: Array  # (M, rx, tx); each serves B / M vectors in a row
    y: Array  # (B, rx)
    noise_var: Floats  # E|v|²: one value, or (B,)
    constellation: Constellation

    def __post_init__(self) -> None:
        variances = self.noise_var.squeeze()
        if variances.shape not in ((), (len(self.y),)):
            raise InputError(
                f"noise_var must be one number or one for each of the {len(self.y)} vectors, "
                f"but its shape is {shape_text(self.noise_var.shape)}"
            )
        if np.iscomplexobj(variances) or not (variances > 0).all():
            index = np.argmax((variances.imag != 0) | (variances.real <= 0))
            where = f" at index {index}" if variances.ndim else ""
            raise InputError(
                f"noise_var must be real and above 0, not {variances.flat[index]}{where}"
            )

    @property
    def _is_complex(self) -> bool:
        return self.constellation.is_complex or np.iscomplexobj(self.H) or np.iscomplexobj(self.y)

    @property
    def shape(self) -> Shape:
        _, rx, tx = self.H.shape
        symbols = self.constellation
        return Shape(rx * (1 + self._is_complex), tx * symbols.axes, len(symbols.levels))

    def problems(self, seed: int, start: int, stop: int) -> Problems:
        y = self.y[start:stop]
        each = len(self.y) // len(self.H)
        H = self.H[start:stop] if each == 1 else self.H[np.arange(start, start + len(y)) // each]
        variances = self.noise_var.reshape(-1, 1)
        variances = variances[start:stop] if len(variances) > 1 else variances
        if self._is_complex:
            H = real_channel(H, self.constellation.is_complex)
            y, variances = np.concatenate([y.real, y.imag], axis=1), variances / 2
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            gain = 1 / np.sqrt(variances)
            if (gain != 1).any():
                H, y = H * gain[:, None], y * gain
            H, y = (np.require(array, requirements=["C", "A", "W"]) for array in (H, y))
            if not np.vdot(H, H) + np.vdot(y, y) < _LARGEST_SCALED**2:
                raise InputError(f"H or y is over {_LARGEST_SCALED:g} times the noise; check units")
        keys = vector_keys(f"detector {seed}", start, start + len(y))
        return Problems(H, y, self.constellation.levels, keys)
