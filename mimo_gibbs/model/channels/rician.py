"""Rician fading: each user has a line of sight to a uniform linear array.

    H = √(K / (K + 1)) A + √(1 / (K + 1)) W,    A[m, u] = exp(j φ_u + j π m sin θ_u)

The antennas are half a wavelength apart, and θ is the angle from broadside. W is i.i.d. Gaussian.
Each new channel gives each user a uniform phase φ, and a uniform angle unless that is stated.
"""

import math
import re
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.schema import optional
from mimo_gibbs.config.values import SettingError, expanded, number
from mimo_gibbs.kernels import random
from mimo_gibbs.model.channels.base import Channel
from mimo_gibbs.support.arrays import Array, Floats

_USUAL_SECTOR = 120.0


def _decibel(value: Any) -> float:
    return number(-100, 100)(re.sub(r"(?i)\s*dB$", "", value) if isinstance(value, str) else value)


def _angles(value: Any) -> tuple[float, ...]:
    return tuple(map(number(-90, 90), expanded(value)))


class Rician(Channel):
    name = "rician"

    k_factor_db: Annotated[float, BeforeValidator(_decibel)]
    angles_deg: Annotated[tuple[float, ...] | None, optional(_angles)] = None
    sector_deg: Annotated[float, BeforeValidator(number(0, 180))] = _USUAL_SECTOR  # about broadside

    def fitted(self, rx: int | None, tx: int | None) -> tuple[Channel, int | None, int | None]:
        if self.field == "real":
            raise SettingError("a line of sight is complex; leave this key out", "field")
        if self.angles_deg and tx and len(self.angles_deg) != tx:
            message = f"needs an angle for each of the {tx} streams, not {len(self.angles_deg)}"
            raise SettingError(message, "angles_deg")
        return self.model_copy(update={"field": "complex"}), rx, tx

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        keys = np.ascontiguousarray(pick).view(np.uint64)
        uniforms, _ = random.draw_rows(keys, 2 * tx, 0)
        turns, places = np.split(uniforms[:, None], 2, axis=2)
        angles = np.radians(self.angles_deg or (places - 0.5) * self.sector_deg)
        line_of_sight = np.exp(1j * np.pi * (2 * turns + np.arange(rx)[:, None] * np.sin(angles)))
        k = 10 ** (self.k_factor_db / 10)
        return np.asarray((math.sqrt(k) * line_of_sight + gaussian) / math.sqrt(k + 1))

    def caveats(self) -> Iterator[str]:
        if self.angles_deg and self.sector_deg != _USUAL_SECTOR:
            yield "channel.sector_deg has no effect, since angles_deg fixes the angles"

    def title(self) -> str:
        if self.angles_deg:
            places = "at " + " ".join(f"{angle:g}" for angle in self.angles_deg)
        else:
            places = f"within {self.sector_deg:g}"
        return f"rician K {self.k_factor_db:g} dB {places} degrees"
