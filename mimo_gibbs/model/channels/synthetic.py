"""Channels that are given by a formula."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.schema import Settings, optional
from mimo_gibbs.config.values import number, word
from mimo_gibbs.support.arrays import Array, Floats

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

    @property
    def power(self) -> float:
        """The mean power of an entry."""
        return 1.0

    @property
    def is_even(self) -> bool:
        """Whether all columns have that power, but for Gaussian fading."""
        return True

    @property
    def is_like_the_papers(self) -> bool:
        """Whether the stated SNR is that of every stream."""
        return self.is_even and self.power == 1

    def description(self) -> str | None:
        """What was read, for the user to check."""
        return None

    def caveats(self) -> Iterator[str]:
        yield from ()

    def title(self) -> str:
        """For a cell of a table."""
        return self.name if self.field is None else f"{self.field} {self.name}"

    def spec(self) -> dict[str, Any]:
        """This channel as a block of a config."""
        return {"name": self.name, **self.model_dump(mode="json", exclude_none=True)}

    def identity(self) -> dict[str, Any]:
        """Its settings as the store knows them."""
        return self.spec()

    def basis(self) -> dict[str, Any]:
        """What the matrices rest on, besides those settings."""
        return {}

    def origin(self) -> dict[str, Any]:
        """The `file` that the matrices were read from, and how. It never affects the counts."""
        return {}


class Kronecker(Iid):
    """H = R_rx^½ W R_tx^½, where antennas i and j have the correlation ρ^|i − j|."""

    name = "kronecker"

    rx_correlation: Correlation = 0.5
    tx_correlation: Correlation = 0.5

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        return _root(self.rx_correlation, rx) @ gaussian @ _root(self.tx_correlation, tx).T

    def caveats(self) -> Iterator[str]:
        unstated = {"rx_correlation", "tx_correlation"} - self.model_fields_set
        if len(unstated) == 1:
            key = unstated.pop()
            yield f"{key} is not given, so it is {getattr(self, key):g}; set it to 0 for none"

    def title(self) -> str:
        return f"{super().title()} rx {self.rx_correlation:g} tx {self.tx_correlation:g}"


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
