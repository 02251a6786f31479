"""Equation (1): y = √(SNR / tx) H s + v at one SNR, and seeded draws from it."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.jit import kernel
from mimo_gibbs.kernels.simd import scratch
from mimo_gibbs.model.channels.synthetic import Iid
from mimo_gibbs.model.constellation import CONSTELLATIONS, Constellation
from mimo_gibbs.model.problem import Problems, Shape, real_channel
from mimo_gibbs.support.arrays import Array, Floats, Keys, LevelIndices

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

    @property
    def constellation(self) -> Constellation:
        return CONSTELLATIONS[self.constellation_name]

    @property
    def snr(self) -> float:
        return float(10 ** (self.snr_db / 10))

    @property
    def bits(self) -> int:
        """Per vector."""
        return self.tx * self.constellation.bits_per_symbol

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
        return self.snr_db + 10 * math.log10(self.rx / self.bits * self._noise_axes / 2)

    @property
    def effective_snr(self) -> float:
        """The SNR of the square ±1 system with the same mean distance between neighbours."""
        levels = self.constellation.levels
        column_energy = self.snr * self._noise_axes * self.rx / self.tx
        return float(column_energy * ((levels[1] - levels[0]) / 2) ** 2)

    def identity(self) -> dict[str, Any]:
        """Its settings as the store knows them."""
        return {
            "rx": self.rx,
            "tx": self.tx,
            "snr_db": self.snr_db,
            "constellation": self.constellation_name,
            "channel": self.channel.identity(),
        }

    def draw(self, seed: int, start: int, stop: int) -> Sample:
        """Vectors `start` to `stop`. Each depends on the seed, this link and its number alone."""
        point = f"{seed} {self.rx} {self.tx} {self.constellation_name} {self.snr_db:.9f}"
        rows, n, count = self.shape
        parts = {"real": 1, "complex": 2, None: self.constellation.axes}[self.channel.field]
        entries = parts * self.rx * self.tx if self.channel.is_gaussian else 0
        uniforms, normals = scratch(stop - start, n + 1), scratch(stop - start, rows + entries)
        _fill(random.vector_keys(point, start, stop), random.new_stream(), uniforms, normals)

        gaussian: Array = normals[:, rows : rows + entries]
        if self.channel.is_gaussian:
            gaussian = gaussian.view(np.complex128) / math.sqrt(2) if parts == 2 else gaussian
            gaussian = gaussian.reshape(-1, self.rx, self.tx)
        H = self.channel.matrices(gaussian, uniforms[:, n], self.rx, self.tx)
        H = H * math.sqrt(self.snr / self.tx * self._noise_axes)
        if self._noise_axes == 2:
            H = real_channel(H, self.constellation.is_complex)
        H = np.ascontiguousarray(H)

        levels, sent = self.constellation.levels, (uniforms[:, :n] * count).astype(np.uint8)
        y = np.einsum("bij,bj->bi", H, levels[sent]) + normals[:, :rows]
        keys = random.vector_keys(f"detector {point}", start, stop)
        return Sample(Problems(H, y, levels, keys, self.effective_snr), sent)


@kernel
def _fill(keys: Keys, stream: Keys, uniforms: Floats, normals: Floats) -> None:
    for b, key in enumerate(keys):
        random.seed(stream, key)
        random.fill_uniform(stream, uniforms[b])
        random.fill_normal(stream, normals[b])
