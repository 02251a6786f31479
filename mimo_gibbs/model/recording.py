"""A user's own y = H s + v, checked and brought to the form that detectors see."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.constellation import Constellation
from mimo_gibbs.model.problem import Problems, Shape, nearest_levels, real_channel
from mimo_gibbs.readers import axes as layout
from mimo_gibbs.readers.array_files import ArrayFile
from mimo_gibbs.support.arrays import Array, Floats, LevelIndices
from mimo_gibbs.support.errors import InputError

_LARGEST_SCALED = 1e100


@dataclass(frozen=True)
class Recording:
    H: Array  # (B, rx, tx), or (1, rx, tx) for all vectors
    y: Array  # (B, rx)
    noise_var: Floats  # E|v|²: one value, or (B,)
    constellation: Constellation

    def __post_init__(self) -> None:
        variances = self.noise_var.squeeze()
        if variances.shape not in ((), (len(self.y),)):
            raise InputError(
                f"noise_var must be one number or one for each of the {len(self.y)} vectors, "
                f"but its shape is {layout.shape_text(self.noise_var)}"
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
        H = self.H[start:stop] if len(self.H) > 1 else self.H.repeat(len(y), axis=0)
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


def read_recording(
    path: Path,
    constellation: Constellation,
    *,
    y_path: Path | None,
    noise_var: float | None,
    axes: str | None,
) -> tuple[Recording, LevelIndices | None]:
    """The problems in a file, and what was sent if the file says."""
    file = ArrayFile.open(path, "H")
    raw_H, raw_y = file.read("H"), (ArrayFile.open(y_path, "y") if y_path else file).read("y")
    raw_s = file.read("s") if "s" in file.readers else None
    variances = file.read("noise_var") if noise_var is None else np.array(noise_var)
    try:
        H, y, s = _arrange(raw_H, raw_y, raw_s, axes, file.is_matlab)
        sent = None if s is None else _sent_levels(s, constellation)
        return Recording(H, y, variances, constellation), sent
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _arrange(
    raw_H: Array, raw_y: Array, raw_s: Array | None, axes: str | None, is_matlab: bool
) -> tuple[Array, Array, Array | None]:
    fits: dict[str, tuple[Array, Array, Array | None]] = {}
    for name, H in layout.readings(raw_H, axes).items():
        batch, rx, tx = H.shape
        y = layout.as_rows(raw_y, rx, batch if batch > 1 else None, name)
        s = None if y is None or raw_s is None else layout.as_rows(raw_s, tx, len(y), name)
        if y is not None and (s is None) == (raw_s is None):
            fits[name] = H, y, s
    if not fits:
        named = {"H": raw_H, "y": raw_y, "s": raw_s}.items()
        shapes = ", ".join(f"{key} is {layout.shape_text(a)}" for key, a in named if a is not None)
        raise InputError(
            f"mismatched shapes: {shapes}. Expected H (B, rx, tx), y (B, rx) and s (B, tx), where "
            "axis 0 of each counts the vectors and axis 1 of H and y the antennas; or, as in "
            "MATLAB, H (rx, tx, B), y (rx, B) and s (tx, B)"
        )
    first, last = next(iter(fits.values())), next(reversed(fits.values()))
    if all(a is None or np.array_equal(a, b) for a, b in zip(first, last, strict=True)):  # type: ignore[arg-type]
        return first
    served = {name: np.broadcast_to(H, (len(y), *H.shape[1:])) for name, (H, y, _) in fits.items()}
    return fits[layout.choose(served, is_matlab, "--axes")]


def _sent_levels(s: Array, constellation: Constellation) -> LevelIndices:
    real = np.concatenate([s.real, s.imag], axis=1) if constellation.is_complex else s.real
    indices = nearest_levels(constellation.levels, real)
    misfits = np.argwhere(np.abs(constellation.symbols(indices) - s) > 1e-2)
    if len(misfits):
        vector, stream = misfits[0]
        raise InputError(
            f"s is {s[vector, stream]:.4g} in vector {vector}, stream {stream}, which is not a "
            f"point of unit-energy {constellation.title}; check --constellation and the scaling"
        )
    return indices
