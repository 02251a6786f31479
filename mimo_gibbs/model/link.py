"""Equation (1): y = √(SNR / tx) H s + v at one SNR, and seeded draws from it."""

import json
import math
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.kernels import random
from mimo_gibbs.model.channels.base import Channel
from mimo_gibbs.model.channels.synthetic import Iid
from mimo_gibbs.model.constellation import CONSTELLATIONS, Constellation
from mimo_gibbs.model.estimation import Knowledge, from_pilots, with_fixed_error
from mimo_gibbs.model.problem import Problems, Shape, in_field_of_symbols, native_vectors
from mimo_gibbs.support.arrays import Array, Flags, Floats, Ints, LevelIndices

SNR_DEFINITION = (
    "y = sqrt(SNR / tx) H s + v, with unit-energy symbols, entries of H of unit mean power "
    "and unit noise variance: SNR is per receive antenna"
)


ONLY_TOLD = ("ebn0_at", "snr_ln_n")  # fields that change no count
_PLAIN_FIELDS = ("rx", "tx", "snr_db", "constellation_name", "channel")


class Sample(NamedTuple):
    problems: Problems
    sent: LevelIndices
    noise: Array  # received − channel × sent


class Fades(NamedTuple):
    """The channels that some vectors meet. The receiver has one estimate of each."""

    matrices: Array  # with the gains
    numbers: Ints
    of_vector: Ints | slice


@dataclass(frozen=True)
class Link:
    rx: int
    tx: int
    snr_db: float
    constellation_name: str = "bpsk"
    channel: Channel = field(default_factory=Iid)
    csi_error_db: float | None = None  # the power of the error in H, relative to H's
    user_power_db: tuple[float, ...] | None = None
    pilots: int | None = None  # orthogonal, and at the power of the data
    count_streams: tuple[int, ...] | None = None  # the only ones whose errors count, from 1
    ebn0_at: str = "array"  # or "antenna"; it only says how `ebn0_db` is told
    snr_ln_n: float | None = None  # the SNR over ln N, if it was given so

    @property
    def constellation(self) -> Constellation:
        return CONSTELLATIONS[self.constellation_name]

    @property
    def snr(self) -> float:
        return float(10 ** (self.snr_db / 10))

    @property
    def stream_bits(self) -> int:
        """The bits of information that one stream sends in a trial."""
        return self.constellation.bits_per_symbol

    @property
    def counted_streams(self) -> Ints:
        """Their columns in H."""
        return np.subtract(self.count_streams, 1) if self.count_streams else np.arange(self.tx)

    @property
    def counted_unknowns(self) -> Flags:
        """For each unknown of the real form, whether its errors count."""
        return np.isin(np.arange(self.shape.n) % self.tx, self.counted_streams)

    @property
    def bits(self) -> int:
        """The bits of a trial whose errors count."""
        return len(self.counted_streams) * self.stream_bits

    @property
    def vectors(self) -> int:
        """How many vectors a trial sends."""
        return 1

    @property
    def chunk(self) -> int:
        """How many trials to hold in memory at once. A complex H takes half of its real form."""
        return self.shape.chunk * self.constellation.axes

    @property
    def _noise_axes(self) -> int:
        return 2 if self.constellation.is_complex or self.channel.field == "complex" else 1

    @property
    def is_stacked(self) -> bool:
        """Whether real symbols meet a complex channel."""
        return self._noise_axes > self.constellation.axes

    @property
    def shape(self) -> Shape:
        symbols = self.constellation
        return Shape(self.rx * self._noise_axes, self.tx * symbols.axes, len(symbols.levels))

    @property
    def ebn0_db(self) -> float:
        """Energy per bit, at one receive antenna or at all. Real noise has variance N0 / 2."""
        antennas = 1 if self.ebn0_at == "antenna" else self.rx
        return self.snr_db + 10 * math.log10(
            antennas * self.vectors / (self.tx * self.stream_bits) * self._noise_axes / 2
        )

    @property
    def effective_snr(self) -> float:
        """The SNR of the square ±1 system with the same mean distance between neighbours."""
        levels = self.constellation.levels
        column_energy = self.snr * self.channel.power * self._noise_axes * self.rx / self.tx
        if knowledge := self._knowledge:
            column_energy *= knowledge.power / knowledge.noise_var
        return float(column_energy * ((levels[1] - levels[0]) / 2) ** 2)

    @property
    def received_energy(self) -> float:
        """The mean of ‖H s‖², over the noise that the receiver assumes."""
        knowledge = self._knowledge
        return float(self.rx * self._entry_powers.sum() / (knowledge.noise_var if knowledge else 1))

    @property
    def is_even(self) -> bool:
        """Whether `effective_snr` holds for every stream of every vector, but for fading."""
        return self.channel.is_even and not any(self.user_power_db or ())

    @property
    def is_the_papers(self) -> bool:
        is_real = self.constellation_name == "bpsk" and self.channel.field != "complex"
        return is_real and self.rx == self.tx and not self.departure_from_iid()

    def departure_from_iid(self) -> str | None:
        """What a formula for i.i.d. matrices needs and this link lacks. Any new field counts."""
        if self.channel.name != "iid":
            return f"the iid channel, not {self.channel.name}"
        extras = self.beyond_the_paper()
        if self.is_even:
            extras.pop("user_power_db", None)
        if "count_streams" in extras:
            return "the errors of all streams, so no 'count_streams'"
        if extras:
            return f"a known channel, equal powers and no code, so no '{next(iter(extras))}'"
        return None

    @property
    def _entry_powers(self) -> Floats:
        """The mean power of an entry in each column of H, with the gains."""
        return np.broadcast_to(self._gains**2 * self.channel.power, self.tx)

    @property
    def _knowledge(self) -> Knowledge | None:
        """What the receiver knows of H, or None if it knows H exactly."""
        if self.pilots:
            # Only the real part of the noise reaches the estimate of a real channel.
            noise_power = self.channel_parts / self._noise_axes / self.pilots
            return from_pilots(self._entry_powers, noise_power)
        if self.csi_error_db is not None:
            return with_fixed_error(self._entry_powers, self.csi_error_db)
        return None

    def identity(self) -> dict[str, Any]:
        """Its settings as the store knows them."""
        identity = {}
        for name, value in self.stated().items():
            key = name.removesuffix("_name")
            identity[key] = value.identity() if hasattr(value, "identity") else value
        return identity

    def stated(self) -> dict[str, Any]:
        """The fields that are set. A new one defaults to None, so older stores still match."""
        names = (each.name for each in fields(self) if each.name not in ONLY_TOLD)
        values = {name: getattr(self, name) for name in names}
        return {name: value for name, value in values.items() if value is not None}

    def columns(self) -> dict[str, Any]:
        """How a result describes it."""
        columns = {"rx": self.rx, "tx": self.tx, "constellation": self.constellation_name}
        columns["channel"] = self.channel.title()
        columns["field"] = "complex" if self.channel_parts == 2 else "real"
        if self.ebn0_at == "antenna":
            columns["ebn0_at"] = self.ebn0_at
        if self.snr_ln_n:
            columns["snr_ln_n"] = self.snr_ln_n
        for name, value in self.beyond_the_paper().items():
            if hasattr(value, "columns"):
                columns |= value.columns()
            else:
                columns[name] = json.dumps(value) if isinstance(value, tuple) else value
        return columns

    def beyond_the_paper(self) -> dict[str, Any]:
        """The fields that are set, and that y = H s + v with a known H does not have."""
        return {name: value for name, value in self.stated().items() if name not in _PLAIN_FIELDS}

    def draw(self, seed: int | str, start: int, stop: int) -> Sample:
        """Vectors `start` to `stop`. Each depends on the seed, this link and its number alone."""
        return self.transmit(self.point(seed), np.arange(start, stop))

    def point(self, seed: int | str) -> str:
        return f"{seed} {self.rx} {self.tx} {self.constellation_name} {self.snr_db:.9f}"

    def transmit(self, point: str, numbers: Ints, sent: LevelIndices | None = None) -> Sample:
        """Send random symbols, unless `sent` is given."""
        rows, n, levels = self.shape
        points = self.constellation
        uniforms, normals = self._random_rows(point, numbers, with_channel=self._fades_each_vector)
        if sent is None:
            sent = (uniforms[:, :n] * levels).astype(np.uint8)
        if self._fades_each_vector:
            fades = Fades(self._fading_matrices(uniforms, normals), numbers, slice(None))
        else:
            fades = self._shared_fades(point, numbers)
        H = fades.matrices[fades.of_vector]
        symbols = points.symbols(sent)
        noise = self._noise(normals[:, :rows])
        y = np.einsum("bij,bj->bi", H, symbols) + noise

        if knowledge := self._knowledge:
            errors = self._gaussian_matrices(f"error {point}", fades.numbers)[fades.of_vector]
            estimate = knowledge.shrinkage * (H + np.sqrt(knowledge.error_powers) * errors)
            H = estimate / math.sqrt(knowledge.noise_var)
            y /= math.sqrt(knowledge.noise_var)
            noise = y - np.einsum("bij,bj->bi", H, symbols)
        channel, received, noise = in_field_of_symbols([H, y, noise], points.is_complex)
        keys = random.keys_of(f"detector {point}", numbers)
        snr = self.effective_snr if self.is_even else None
        problems = Problems(channel, received, points.levels, keys, snr, is_stacked=self.is_stacked)
        return Sample(problems, sent, noise)

    @property
    def _fades_each_vector(self) -> bool:
        return True

    def _shared_fades(self, point: str, numbers: Ints) -> Fades:
        """The channels of vectors that share a channel, or its drop."""
        raise NotImplementedError

    def _fading_matrices(self, uniforms: Floats, normals: Floats) -> Array:
        """The matrices with their gains, from the rows of `_random_rows`."""
        rows, n, _ = self.shape
        gaussian = self._as_matrices(normals[:, rows:]) if self.channel.is_gaussian else normals
        return np.asarray(
            self.channel.matrices(gaussian, uniforms[:, n], self.rx, self.tx) * self._gains
        )

    def _gaussian_matrices(self, purpose: str, numbers: Ints) -> Array:
        entries = self.channel_parts * self.rx * self.tx
        _, normals = random.draw_rows(random.keys_of(purpose, numbers), 0, entries, self._deviation)
        return self._as_matrices(normals)

    def _noise(self, normals: Floats) -> Array:
        if self._noise_axes > self.channel_parts:
            normals = normals * math.sqrt(0.5)
        return native_vectors(normals, is_complex=self._noise_axes == 2)

    @property
    def channel_parts(self) -> int:
        """1 for a real channel, and 2 for a complex one."""
        return {"real": 1, "complex": 2, None: self.constellation.axes}[self.channel.field]

    def _random_rows(
        self, purpose: str, numbers: Ints, with_channel: bool = True
    ) -> tuple[Floats, Floats]:
        """Uniform numbers for the symbols and the pick of a channel; normal ones for v and H."""
        normals = self.shape.rx
        if with_channel and self.channel.is_gaussian:
            normals += self.channel_parts * self.rx * self.tx
        keys = random.keys_of(purpose, numbers)
        return random.draw_rows(keys, self.shape.n + 1, normals, self._deviation)

    @property
    def _deviation(self) -> float:
        """The standard deviation of each real part of an entry of H."""
        return math.sqrt(1 / self.channel_parts)

    def _as_matrices(self, normals: Floats) -> Array:
        entries = normals.view(complex) if self.channel_parts == 2 else normals
        return entries.reshape(-1, self.rx, self.tx)

    @property
    def _gains(self) -> Floats:
        """The amplitude of each stream, or the one that all have."""
        user_powers = 10 ** (np.array(self.user_power_db or [0.0]) / 10)
        return np.asarray(np.sqrt(self.snr / self.tx * user_powers))
