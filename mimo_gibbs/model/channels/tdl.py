"""A tapped delay line, in the frequency domain.

In one drop, every tap l has a Rayleigh matrix H_l of its own, and subcarrier k sees

    H(k) = Σ_l √p_l H_l exp(−2πj k Δf τ_l)

The powers p_l add up to 1. The profiles in tdl.csv are from 3GPP TR 38.901, section 7.7.2.
"""

import csv
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.schema import optional
from mimo_gibbs.config.values import SettingError, expanded, number, whole, word
from mimo_gibbs.kernels import random
from mimo_gibbs.model.channels.base import Channel
from mimo_gibbs.model.channels.synthetic import Correlation, correlated
from mimo_gibbs.support.arrays import Array, Floats, Ints, Keys

_USUAL_SUBCARRIERS = 128
_USUAL_SPACINGS = (0.35, 7000)  # kHz; systems in use have from 0.37 to about 5,200
_MOST_TAPS = 256
_delay = number(0, 1e7)
_profile = word("profile", "ABC", tdla="A", tdlb="B", tdlc="C")


def _delays(value: Any) -> tuple[float, ...]:
    if len(delays := expanded(value)) > _MOST_TAPS:
        raise ValueError(f"has {len(delays):,} taps; the limit is {_MOST_TAPS}")
    return tuple(map(_delay, delays))


def _powers(value: Any) -> tuple[float, ...]:
    return tuple(map(number(-300, 300), expanded(value)))


class Tdl(Channel):
    name = "tdl"

    profile: Annotated[str | None, optional(_profile)] = None
    delay_spread_ns: Annotated[float | None, optional(_delay)] = None
    delays_ns: Annotated[tuple[float, ...] | None, optional(_delays)] = None
    powers_db: Annotated[tuple[float, ...] | None, optional(_powers)] = None
    spacing_khz: Annotated[float, BeforeValidator(number(1e-3, 1e6))] = 30.0
    subcarriers: Annotated[int, BeforeValidator(whole(1, 65_536))] = _USUAL_SUBCARRIERS
    rx_correlation: Correlation = 0.0
    tx_correlation: Correlation = 0.0

    def fitted(self, rx: int | None, tx: int | None) -> tuple[Channel, int | None, int | None]:
        self._check_taps()
        if self.field == "real":
            raise SettingError("a delay is a complex factor; leave this key out", "field")
        return self.model_copy(update={"field": "complex"}), rx, tx

    def _check_taps(self) -> None:
        ways = ["profile", "delay_spread_ns"], ["delays_ns", "powers_db"]
        stated = [key for way in ways for key in way if getattr(self, key) is not None]
        if stated not in ways:
            raise ValueError(
                "tdl needs 'profile' (A, B or C) and 'delay_spread_ns', or else 'delays_ns' and "
                f"'powers_db'; it has {' and '.join(map(repr, stated)) or 'none of them'}"
            )
        if len(self.powers_db or ()) != (taps := len(self.delays_ns or ())):
            raise SettingError(f"needs a value for each of the {taps} delays", "powers_db")

    @property
    def subcarrier_count(self) -> int:
        return self.subcarriers

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        """Matrices of any one subcarrier, which has the law of a single tap."""
        if not self.rx_correlation and not self.tx_correlation:
            return gaussian
        return correlated(gaussian, self.rx_correlation, self.tx_correlation)

    def on_subcarriers(self, keys: Keys, subcarriers: Ints, rx: int, tx: int) -> Array:
        delays, powers = self._taps()
        _, normals = random.draw_rows(keys, 0, 2 * len(delays) * rx * tx, math.sqrt(0.5))
        gaussian = normals.view(complex).reshape(-1, rx, tx)
        taps = self.matrices(gaussian, np.empty(0), rx, tx).reshape(len(keys), len(delays), -1)
        turns = np.outer(subcarriers * self.spacing_khz * 1e3, delays)
        response = np.sqrt(powers) * np.exp(-2j * np.pi * turns)
        return np.asarray(response @ taps).reshape(len(keys), len(subcarriers), rx, tx)

    def _taps(self) -> tuple[Floats, Floats]:
        """The delays in seconds, and the powers."""
        if self.profile:
            normalised_delays, powers_db = _profiles()[self.profile]
            delays_ns = normalised_delays * self.delay_spread_ns
        else:
            delays_ns, powers_db = np.array([self.delays_ns, self.powers_db])
        powers = 10 ** (powers_db / 10)
        return 1e-9 * delays_ns, powers / powers.sum()

    def caveats(self) -> Iterator[str]:
        """Values that are far likelier in another unit."""
        key = "delay_spread_ns" if self.profile else "delays_ns"
        longest = self.delay_spread_ns or max(self.delays_ns or [0])
        if 0 < longest < 1:
            yield (
                f"'{key}' is in nanoseconds, not seconds or microseconds, so {longest:g} gives "
                "practically flat fading; for 300 ns, write 300"
            )
        if not _USUAL_SPACINGS[0] <= self.spacing_khz <= _USUAL_SPACINGS[1]:
            yield (
                f"'spacing_khz' is in kilohertz, and {self.spacing_khz:g} is unusual; for 30 kHz, "
                "write 30"
            )
        powers = self.powers_db or ()
        if len(powers) > 1 and 0 < min(powers) <= max(powers) <= 1:
            yield "'powers_db' is in decibels, so values from 0 to 1 give almost equal taps"

    def link_caveats(self, frame_vectors: int | None) -> Iterator[str]:
        if not frame_vectors:
            yield (
                "without a 'code', each vector meets a drop of its own and sees flat Rayleigh "
                "fading, so the taps and the subcarriers of tdl have no effect"
            )
        elif frame_vectors < self.subcarriers != _USUAL_SUBCARRIERS:
            yield (
                f"a frame has {frame_vectors:,} vectors, so it meets only that many of the "
                "subcarriers of tdl, and more of them have no effect"
            )

    def title(self) -> str:
        if self.profile:
            taps = f"{self.profile} {self.delay_spread_ns:g} ns"
        else:
            pairs = zip(self.delays_ns or (), self.powers_db or (), strict=True)
            taps = " ".join(f"{delay:g} ns {power:g} dB" for delay, power in pairs)
        band = f"{self.subcarriers} x {self.spacing_khz:g} kHz"
        return f"tdl {taps} on {band} rx {self.rx_correlation:g} tx {self.tx_correlation:g}"


@cache
def _profiles() -> dict[str, Floats]:
    """For each of 3GPP's profiles, a row of normalised delays and a row of powers in dB."""
    taps: dict[str, list[list[str]]] = {}
    _header, *lines = csv.reader(Path(__file__).with_name("tdl.csv").read_text().splitlines())
    for profile, *tap in lines:
        taps.setdefault(profile, []).append(tap)
    return {profile: np.array(own, float).T for profile, own in taps.items()}
