"""Channels that are given by a formula."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import number
from mimo_gibbs.model.channels.base import Channel
from mimo_gibbs.support.arrays import Array, Floats

Correlation = Annotated[float, BeforeValidator(number(-1, 1))]


class Iid(Channel):
    """Independent Gaussian entries."""

    name = "iid"

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        return gaussian


class Kronecker(Channel):
    """H = R_rx^½ W R_tx^½, where antennas i and j have the correlation ρ^|i − j|."""

    name = "kronecker"

    rx_correlation: Correlation = 0.5
    tx_correlation: Correlation = 0.5

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        return correlated(gaussian, self.rx_correlation, self.tx_correlation)

    def caveats(self) -> Iterator[str]:
        unstated = {"rx_correlation", "tx_correlation"} - self.model_fields_set
        if len(unstated) == 1:
            key = unstated.pop()
            yield f"{key} is not given, so it is {getattr(self, key):g}; set it to 0 for none"

    def title(self) -> str:
        return f"{super().title()} rx {self.rx_correlation:g} tx {self.tx_correlation:g}"


def correlated(gaussian: Array, rx_correlation: float, tx_correlation: float) -> Array:
    rx, tx = gaussian.shape[-2:]
    return _root(rx_correlation, rx) @ gaussian @ _root(tx_correlation, tx).T


@lru_cache(maxsize=4)
def _root(correlation: float, size: int) -> Floats:
    """The Cholesky factor of ρ^|i − j|, in a closed form that also holds at |ρ| = 1."""
    lags = np.subtract.outer(np.arange(size), np.arange(size))
    root: Floats = np.tril(correlation ** np.abs(lags))
    root[:, 1:] *= math.sqrt(1 - correlation**2)
    return root


class Identity(Channel):
    """No fading: √tx I, so that each antenna receives its own stream at the stated SNR."""

    name = "identity"
    is_gaussian = False

    def fitted(self, rx: int | None, tx: int | None) -> tuple[Channel, int | None, int | None]:
        if rx != tx:
            raise ValueError(f"the identity channel needs rx = tx, not {rx} and {tx}")
        return self, rx, tx

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        return np.broadcast_to(math.sqrt(tx) * np.eye(tx), (len(pick), rx, tx))
