"""A link whose trial is a frame: one code word from each stream."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mimo_gibbs.coding.ldpc import Ldpc
from mimo_gibbs.kernels import random
from mimo_gibbs.model.constellation import labelled_levels
from mimo_gibbs.model.link import Fades, Link, Sample
from mimo_gibbs.support.arrays import Array, Ints, LevelIndices

_WORDS_AT_ONCE = 64
_BITS_AT_ONCE = 2**20


@dataclass(frozen=True, kw_only=True)
class CodedLink(Link):
    code: Ldpc
    fading: str = "fast"  # or "block", for one channel a frame, or "selective", for one drop

    @property
    def stream_bits(self) -> int:
        return self.code.k

    @property
    def vectors(self) -> int:
        return -(-self.code.n // self.constellation.bits_per_symbol)

    @property
    def chunk(self) -> int:
        frames = max(1, min(_WORDS_AT_ONCE, _BITS_AT_ONCE // self.code.n) // self.tx)
        return 1 << (frames - 1).bit_length()

    def frames(self, seed: int | str, start: int, stop: int) -> "Frames":
        """Draw frames. Each depends on the seed, this link and its number alone."""
        k = self.code.k
        n = self.code.n
        points = self.constellation
        point = f"frames {k} {n} {self.point(seed)}"
        spare = -n % points.bits_per_symbol
        keys = random.vector_keys(f"bits {point}", start * self.tx, stop * self.tx)
        bits = random.draw_rows(keys, k + spare, 0)[0] < 0.5  # the spare ones fill the last symbol
        words = np.hstack([self.code.encode(bits[:, :k], points.bits_per_symbol), bits[:, k:]])
        sent = labelled_levels(self.by_vector(words)).reshape(stop - start, self.vectors, -1)
        return Frames(
            self, point, np.arange(start, stop), bits[:, :k].reshape(-1, self.tx, k), sent
        )

    def draw(self, seed: int | str, start: int, stop: int) -> Sample:
        """Vectors, counted through the frames."""
        first = start // self.vectors
        frames = self.frames(seed, first, -(-stop // self.vectors))
        return frames.vectors(start - first * self.vectors, stop - first * self.vectors)

    @property
    def _fades_each_vector(self) -> bool:
        return self.fading == "fast"

    def _shared_fades(self, point: str, numbers: Ints) -> Fades:
        frames, frame_of = np.unique(numbers // self.vectors, return_inverse=True)
        if self.fading == "block":
            matrices = self._fading_matrices(*self._random_rows(f"block {point}", frames))
            return Fades(matrices, frames, frame_of)
        # The vectors fill the subcarriers in order, and then start again at the first.
        count = self.channel.subcarrier_count
        subcarriers, subcarrier_of = np.unique(numbers % self.vectors % count, return_inverse=True)
        keys = random.keys_of(f"drop {point}", frames)
        matrices = self.channel.on_subcarriers(keys, subcarriers, self.rx, self.tx) * self._gains
        return Fades(
            matrices=matrices.reshape(-1, self.rx, self.tx),
            numbers=np.add.outer(frames * count, subcarriers).ravel(),
            of_vector=frame_of * len(subcarriers) + subcarrier_of,
        )

    def by_vector(self, words: Array) -> Array:
        """(frames × tx, bits) as (frames × vectors, n, bits a level). Short words get zeros."""
        size = self.constellation.bits_per_symbol
        whole = np.pad(words, ((0, 0), (0, self.vectors * size - words.shape[1])))
        by_symbol = whole.reshape(-1, self.tx, self.vectors, size).swapaxes(1, 2)
        return self.constellation.by_level(by_symbol.reshape(-1, self.tx, size))

    def by_word(self, by_level: Array) -> Array:
        """The inverse of `by_vector`, without the spare bits."""
        size = self.constellation.bits_per_symbol
        by_symbol = self.constellation.by_symbol(by_level).reshape(-1, self.vectors, self.tx, size)
        return by_symbol.swapaxes(1, 2).reshape(-1, self.vectors * size)[:, : self.code.n]


class Frames(NamedTuple):
    """Channels and noise are drawn only as they are needed, since a frame may be very large."""

    link: CodedLink
    point: str
    numbers: Ints
    sent: Array  # (frames, tx, k)
    symbols: LevelIndices  # (frames, vectors, n)

    def part(self, chosen: Array) -> "Frames":
        return Frames(
            self.link, self.point, self.numbers[chosen], self.sent[chosen], self.symbols[chosen]
        )

    def vectors(self, start: int, stop: int) -> Sample:
        each = self.link.vectors
        frame, place = np.divmod(np.arange(start, min(stop, len(self.numbers) * each)), each)
        numbers = self.numbers[frame] * each + place
        return self.link.transmit(self.point, numbers, self.symbols[frame, place])
