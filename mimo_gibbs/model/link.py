"""Equation (1): y = √(SNR / tx) H s + v at one SNR, and seeded draws from it."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.kernels import random
from mimo_gibbs.model.channels.synthetic import Iid
from mimo_gibbs.model.constellation import CONSTELLATIONS, Constellation
from mimo_gibbs.model.problem import Problems, Shape, real_channel
from mimo_gibbs.support.arrays import Array, Floats, Ints, LevelIndices

SNR_DEFINITION = (
    "y = sqrt(SNR / tx) H s + v, with unit-energy symbols, entries of H of unit mean power "
    "and unit noise variance: SNR is per receive antenna"
)


class Sample(NamedTuple):
    problems: Problems
    sent: LevelIndices


@dataclass(frozen=True)
class Link:
    rx: int
    tx: int
    snr_db: float
    constellation_name: str = "bpsk"
    channel: Iid = field(default_factory=Iid)
    csi_error_db: float | None = None  # the power of the error in H, relative to H's
    user_power_db: tuple[float, ...] | None = None

    @property
    def constellation(self) -> Constellation:
        return CONSTELLATIONS[self.constellation_name]

    @property
    def snr(self) -> float:
        return float(10 ** (self.snr_db / 10))

    @property
    def bits(self) -> int:
        """Of information, in a trial."""
        return self.tx * self.constellation.bits_per_symbol

    @property
    def vectors(self) -> int:
        """In a trial."""
        return 1

    @property
    def chunk(self) -> int:
        """How many trials to hold in memory at once."""
        return self.shape.chunk

    @property
    def _noise_axes(self) -> int:
        return 2 if self.constellation.is_complex or self.channel.field == "complex" else 1

    @property
    def shape(self) -> Shape:
        symbols = self.constellation
        return Shape(self.rx * self._noise_axes, self.tx * symbols.axes, len(symbols.levels))

    @property
    def ebn0_db(self) -> float:
        """Energy per bit, summed over the receive antennas. Real noise has variance N0 / 2."""
        return self.snr_db + 10 * math.log10(
            self.rx * self.vectors / self.bits * self._noise_axes / 2
        )

    @property
    def effective_snr(self) -> float:
        """The SNR of the square ±1 system with the same mean distance between neighbours."""
        levels = self.constellation.levels
        column_energy = self.snr * self.channel.power * self._noise_axes * self.rx / self.tx
        column_energy *= (1 + self._csi_error) / self._noise_var
        return float(column_energy * ((levels[1] - levels[0]) / 2) ** 2)

    @property
    def is_even(self) -> bool:
        """Whether `effective_snr` holds for every stream of every vector, but for fading."""
        return self.channel.is_even and not any(self.user_power_db or ())

    @property
    def is_the_papers(self) -> bool:
        is_real_iid = self.channel.name == "iid" and self.channel.field != "complex"
        is_unimpaired = self.is_even and self.csi_error_db is None
        return (
            is_real_iid
            and is_unimpaired
            and self.rx == self.tx
            and self.constellation_name == "bpsk"
        )

    @property
    def _csi_error(self) -> float:
        return 0.0 if self.csi_error_db is None else float(10 ** (self.csi_error_db / 10))

    @property
    def _user_powers(self) -> Floats:
        return np.asarray(10 ** (np.array(self.user_power_db or [0.0]) / 10))

    @property
    def _noise_var(self) -> float:
        """The receiver takes H + E for the channel, and counts E s as noise."""
        return float(1 + self.snr * self.channel.power * self._user_powers.mean() * self._csi_error)

    def identity(self) -> dict[str, Any]:
        """Its settings as the store knows them."""
        impairments = {"csi_error_db": self.csi_error_db, "user_power_db": self.user_power_db}
        return {
            "rx": self.rx,
            "tx": self.tx,
            "snr_db": self.snr_db,
            "constellation": self.constellation_name,
            "channel": self.channel.identity(),
        } | {key: value for key, value in impairments.items() if value is not None}

    def draw(self, seed: int | str, start: int, stop: int) -> Sample:
        """Vectors `start` to `stop`. Each depends on the seed, this link and its number alone."""
        return self.transmit(self.point(seed), np.arange(start, stop))

    def point(self, seed: int | str) -> str:
        return f"{seed} {self.rx} {self.tx} {self.constellation_name} {self.snr_db:.9f}"

    def transmit(
        self, point: str, numbers: Ints, sent: LevelIndices | None = None, coherence: int = 1
    ) -> Sample:
        """Send random symbols, unless `sent` is given. A channel lasts for `coherence` vectors."""
        (rows, n, count), points = self.shape, self.constellation
        uniforms, normals = self._random_rows(point, numbers, with_channel=coherence == 1)
        sent = (uniforms[:, :n] * count).astype(np.uint8) if sent is None else sent
        blocks, block_of = numbers, slice(None)
        if coherence > 1:
            blocks, block_of = np.unique(numbers // coherence, return_inverse=True)  # type: ignore[assignment]
        fading = (
            self._random_rows(f"block {point}", blocks) if coherence > 1 else (uniforms, normals)
        )

        gaussian = self._as_matrices(fading[1][:, rows:]) if self.channel.is_gaussian else normals
        H = self._real_form(self.channel.matrices(gaussian, fading[0][:, n], self.rx, self.tx))[
            block_of
        ]
        y = (H @ points.levels[sent][..., None])[..., 0] + normals[:, :rows]
        if self._csi_error:
            entries = self._channel_parts * self.rx * self.tx
            error = random.draw_rows(random.keys_of(f"error {point}", blocks), 0, entries)[1]
            size = math.sqrt(self._csi_error * self.channel.power)
            H = H + size * self._real_form(self._as_matrices(error))[block_of]
            H, y = H / math.sqrt(self._noise_var), y / math.sqrt(self._noise_var)

        keys, snr = random.keys_of(f"detector {point}", numbers), self.effective_snr
        problems = Problems(
            H, y, points.levels, keys, snr if self.is_even else None, is_complex=points.is_complex
        )
        return Sample(problems, sent)

    @property
    def _channel_parts(self) -> int:
        return {"real": 1, "complex": 2, None: self.constellation.axes}[self.channel.field]

    def _random_rows(
        self, purpose: str, numbers: Ints, with_channel: bool = True
    ) -> tuple[Floats, Floats]:
        """Uniform numbers for the symbols and the pick of a channel; normal ones for v and H."""
        entries = (
            self._channel_parts * self.rx * self.tx * (with_channel and self.channel.is_gaussian)
        )
        return random.draw_rows(
            random.keys_of(purpose, numbers), self.shape.n + 1, self.shape.rx + entries
        )

    def _as_matrices(self, normals: Floats) -> Array:
        """Of unit power. A complex one is scaled in place."""
        if self._channel_parts == 2:
            normals = np.multiply(normals, math.sqrt(0.5), out=normals).view(np.complex128)
        return normals.reshape(-1, self.rx, self.tx)

    def _real_form(self, H: Array) -> Floats:
        """With the users' powers, and the gain that leaves unit noise on each real axis."""
        H = H * np.sqrt(self._user_powers) if self.user_power_db else H
        gain = math.sqrt(self.snr / self.tx * self._noise_axes)
        if self._noise_axes == 2:
            return real_channel(H, self.constellation.is_complex, gain)
        return np.ascontiguousarray(H * gain)
