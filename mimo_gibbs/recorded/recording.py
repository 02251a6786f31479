"""A user's own y = H s + v, checked and brought to the form that detectors see."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.constellation import Constellation
from mimo_gibbs.model.problem import LARGEST_PRIOR, Problems, Shape, in_field_of_symbols
from mimo_gibbs.readers.arrays.matrices import describe
from mimo_gibbs.readers.arrays.numbers import check_finite, numbers, shape_text
from mimo_gibbs.support.arrays import Array, Floats
from mimo_gibbs.support.errors import InputError

_LARGEST_SCALED = 1e100


@dataclass(frozen=True)
class Recording:
    H: Array  # (M, rx, tx); each serves B / M vectors in a row
    y: Array  # (B, rx)
    noise_var: Floats  # E|v|²: one value, or (B,)
    constellation: Constellation
    prior: Floats | None = None  # (B, tx, bits a symbol)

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
        parts = self.H, self.y, np.array(self.constellation.turn)
        return self.constellation.is_complex or any(map(np.iscomplexobj, parts))

    @property
    def is_stacked(self) -> bool:
        """Whether real symbols meet a complex channel."""
        return self._is_complex and not self.constellation.is_complex

    @property
    def shape(self) -> Shape:
        _, rx, tx = self.H.shape
        symbols = self.constellation
        return Shape(2 * rx if self._is_complex else rx, tx * symbols.axes, len(symbols.levels))

    def description(self) -> str:
        H = self.H
        read = describe(len(H), H.shape[1:], np.iscomplexobj(H), np.vdot(H, H).real / H.size)
        return f"{read}; {len(self.y)} vectors"

    def problems(self, seed: int, start: int, stop: int) -> Problems:
        y = self.y[start:stop]
        each = len(self.y) // len(self.H)
        H = self.H[start:stop] if each == 1 else self.H[np.arange(start, start + len(y)) // each]
        variances = self.noise_var.reshape(-1, 1)
        variances = variances[start:stop] if len(variances) > 1 else variances
        points = self.constellation
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            gain = 1 / np.sqrt(variances)
            if (gain != 1).any():
                H = H * gain[:, None]
                y = y * gain
            if points.turn != 1:
                H = H * points.turn
            channel, received = in_field_of_symbols([H, y], points.is_complex)

        keys = vector_keys(f"detector {seed}", start, start + len(y))
        prior = None
        if self.prior is not None:
            prior = points.by_level(self.prior[start:stop]).clip(-LARGEST_PRIOR, LARGEST_PRIOR)
        return Problems(
            channel, received, points.levels, keys, prior=prior, is_stacked=self.is_stacked
        )

    def check(self, problems: Problems, by_equations: bool) -> None:
        """Refuse entries that are not finite, or too large. HᴴH shows both for free."""
        with np.errstate(over="ignore", invalid="ignore"):
            if by_equations:
                energy = problems.native_equations.energies().sum()
            else:
                energy = np.vdot(problems.channel, problems.channel).real
            energy += np.vdot(problems.received, problems.received).real
        if not energy < _LARGEST_SCALED**2:
            check_finite(self.H, "H")
            raise InputError(f"H or y is over {_LARGEST_SCALED:g} times the noise; check units")


def checked_prior(prior: Any, shape: tuple[int, ...]) -> Floats:
    """The prior as (B, tx, bits a symbol), from anything that broadcasts to `shape`."""
    values = numbers(prior, "prior")
    if np.iscomplexobj(values) or np.isnan(values).any():
        raise InputError("prior must be real LLRs, ln P(1) / P(0), and none may be NaN")
    is_without_bits = shape[-1] == 1 and values.shape == shape[:-1]
    try:
        whole = np.broadcast_to(values[..., None] if is_without_bits else values, shape)
    except ValueError:
        raise InputError(
            f"prior is {shape_text(values.shape)}, but must be {shape_text(shape)}: an LLR for "
            "each bit of each stream"
        ) from None
    return whole.reshape(-1, *shape[-2:]).astype(float)
