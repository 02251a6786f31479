"""Channel models. Each has entries of unit mean power."""

import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.schema import Settings, canonical_key, optional, split_name
from mimo_gibbs.config.values import SettingError, beside_config, number, text, word
from mimo_gibbs.readers import axes as layout
from mimo_gibbs.readers.array_files import SUFFIXES, ArrayFile
from mimo_gibbs.support.arrays import Array, Floats
from mimo_gibbs.support.errors import InputError, RunError
from mimo_gibbs.support.fingerprint import digest

CHANNEL_FILE = "the channel file"
Correlation = Annotated[float, BeforeValidator(number(-1, 1))]


class Iid(Settings):
    """Independent Gaussian entries. The other models refine this one."""

    name: ClassVar[str] = "iid"
    is_gaussian: ClassVar[bool] = True

    # By default the field is that of the constellation.
    field: Annotated[str | None, optional(word("field", ["real", "complex"]))] = None

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        """(B, rx, tx), from i.i.d. matrices if `is_gaussian`, and a uniform number for each."""
        return gaussian

    def fitted(self, rx: int | None, tx: int | None) -> tuple["Iid", int | None, int | None]:
        """This channel made ready for a system, and that system's size. Raises `ValueError`."""
        return self, rx, tx

    def spec(self) -> dict[str, Any]:
        """This channel as a block of a config."""
        return {"name": self.name, **self.model_dump(mode="json", exclude_none=True)}

    def identity(self) -> dict[str, Any]:
        """Its settings as the store knows them."""
        return self.spec()

    def basis(self) -> dict[str, Any]:
        """What the matrices rest on, besides those settings."""
        return {}


class Kronecker(Iid):
    """H = R_rx^½ W R_tx^½, where antennas i and j have the correlation ρ^|i − j|."""

    name = "kronecker"

    rx_correlation: Correlation = 0.5
    tx_correlation: Correlation = 0.5

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        return _root(self.rx_correlation, rx) @ gaussian @ _root(self.tx_correlation, tx).T


@lru_cache(maxsize=4)
def _root(correlation: float, size: int) -> Floats:
    """The Cholesky factor of ρ^|i − j|, in a closed form that also holds at |ρ| = 1."""
    lags = np.subtract.outer(np.arange(size), np.arange(size))
    root: Floats = np.tril(correlation ** np.abs(lags))
    root[:, 1:] *= math.sqrt(1 - correlation**2)
    return root


class Identity(Iid):
    """No fading: √tx I, so that each antenna receives its own stream at the stated SNR."""

    name = "identity"
    is_gaussian = False

    def fitted(self, rx: int | None, tx: int | None) -> tuple[Iid, int | None, int | None]:
        if rx != tx:
            raise ValueError(f"the identity channel needs rx = tx, not {rx} and {tx}")
        return self, rx, tx

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        return np.broadcast_to(math.sqrt(tx) * np.eye(tx), (len(pick), rx, tx))


class FromFile(Iid):
    """Each vector meets one of the user's matrices, drawn uniformly with replacement."""

    name = "file"
    is_gaussian = False

    file: Annotated[Path, BeforeValidator(beside_config)]
    variable: Annotated[str, BeforeValidator(text)] = "H"
    axes: Annotated[str | None, optional(layout.layout_name)] = None
    normalise: bool = True
    _content: str = ""

    def fitted(self, rx: int | None, tx: int | None) -> tuple[Iid, int | None, int | None]:
        source = ArrayFile.open(self.file, self.variable)
        raw = source.read(self.variable)
        readings = layout.readings(raw, self.axes).items()
        fits = {
            name: H for name, H in readings if H.shape[1:] == (rx or H.shape[1], tx or H.shape[2])
        }
        if not fits:
            raise InputError(
                f"{self.file}: {self.variable} is {layout.shape_text(raw)}, "
                f"which does not hold matrices of {rx or 'rx'}x{tx or 'tx'}"
            )
        one_matrix = all(len(H) == 1 for H in fits.values())
        axes = next(iter(fits)) if one_matrix else layout.choose(fits, source.is_matlab, "'axes'")
        H = fits[axes]
        if not 1e-200 < layout.mean_power(H) < 1e200:
            raise InputError(f"{self.file}: the mean power is {layout.mean_power(H):g}")
        if np.iscomplexobj(H) and self.field == "real":
            raise InputError(f"{self.file}: the matrices are complex, but 'field' is real")
        field = "complex" if np.iscomplexobj(H) else self.field or "real"
        fitted = self.model_copy(update={"axes": axes, "field": field})
        fitted._content = _content(H)
        return fitted, H.shape[1], H.shape[2]

    def as_read(self) -> Array:
        return _load(self.file, self.variable, self.axes, self._content)[0]

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        H, power = _load(self.file, self.variable, self.axes, self._content)
        picked: Array = H[(pick * len(H)).astype(np.intp)]
        return picked / math.sqrt(power) if self.normalise else picked

    def identity(self) -> dict[str, Any]:
        return {"name": self.name, "field": self.field, "normalise": self.normalise}

    def basis(self) -> dict[str, Any]:
        return {CHANNEL_FILE: self._content}


def _content(H: Array) -> str:
    return digest(repr((H.shape, H.dtype)).encode() + H.tobytes())


@lru_cache(maxsize=2)
def _load(file: Path, variable: str, axes: str, content: str) -> tuple[Array, float]:
    H = layout.readings(ArrayFile.open(file, variable).read(variable), axes)[axes]
    if _content(H) != content:
        raise RunError(f"{file} is not the file that this run started with")
    H = np.ascontiguousarray(H)
    return H, layout.mean_power(H)


CHANNELS = {model.name: model for model in (Iid, Kronecker, Identity, FromFile)}
_name = word("channel", [*CHANNELS, "real", "complex"], rayleigh="complex", awgn="identity")


def parse_channel(given: Any) -> Iid:
    """A model's name, `real`, `complex`, a file's path, or a block with `name` or `file`."""
    if isinstance(given, Path) or (isinstance(given, str) and given.lower().endswith(SUFFIXES)):
        given = {"file": given}
    keys = set(map(canonical_key, given)) if isinstance(given, Mapping) else set()
    spelling, options = split_name(given, default="file" if "file" in keys else "iid")
    name = _name(spelling)
    if name in CHANNELS:
        return CHANNELS[name].parse(options)
    if "field" in keys:
        raise SettingError(f"'{name}' already gives the field", "field")
    return Iid.parse({**options, "field": name})
