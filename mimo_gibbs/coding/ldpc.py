"""The `code` block of a config."""

from collections.abc import Iterator
from itertools import count
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from mimo_gibbs.coding.decoders import Rule, decode
from mimo_gibbs.coding.graph import LIMITS, interleaver, is_possible, lift
from mimo_gibbs.config.schema import Settings
from mimo_gibbs.config.values import SettingError, number, whole, word
from mimo_gibbs.support.arrays import Array, Flags, Floats, Ints

_name = word("code", ["ldpc"])
_decoder = word(
    "decoder",
    ["sum-product", "min-sum", "normalised-min-sum"],
    normalizedminsum="normalised-min-sum",
)
_OWN_KEYS = {"min-sum": "offset", "normalised-min-sum": "factor"}
Length = Annotated[int, BeforeValidator(whole(1, 10**9))]


class Decoded(NamedTuple):
    bits: Array  # (words, k)
    extrinsic: Floats  # (words, n): ln P(1) / P(0), less the input
    is_valid: Flags


class Ldpc(Settings):
    name: Annotated[str, BeforeValidator(_name)] = "ldpc"
    k: Length
    n: Length
    decoder: Annotated[str, BeforeValidator(_decoder)] = "sum-product"
    iterations: Annotated[int, BeforeValidator(whole(1, 10_000))] = 20
    offset: Annotated[float, BeforeValidator(number(0, 20))] = 0.5
    factor: Annotated[float, BeforeValidator(number(0.01, 1))] = 0.75
    interleaver: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not is_possible(self.k, self.n):
            raise ValueError(f"no code has k = {self.k:,} and n = {self.n:,}: {LIMITS}")
        if not lift(self.k, self.n).is_decodable:
            longer = next(n for n in count(self.n) if lift(self.k, n).is_decodable)
            raise ValueError(
                f"the code ({self.k}, {self.n}) cannot be decoded even without noise: it sends too "
                f"few parity bits to recover the bits that 5G leaves out. Use n = {longer} or more"
            )
        return self

    def check(self, bits_per_symbol: int) -> None:
        if self.interleaver and self.n % bits_per_symbol:
            raise SettingError(
                f"the interleaver needs a multiple of the {bits_per_symbol} bits of a symbol", "n"
            )

    def caveats(self) -> Iterator[str]:
        for decoder, key in _OWN_KEYS.items():
            if self.decoder != decoder and key in self.identity():
                yield f"code.{key} has no effect unless code.decoder is {decoder}"

    def shortfall(self, clip: float) -> str | None:
        """A warning with the cure, if the decoder fails even on LLRs that are all right.

        It must first recover the bits that are never sent, which at a high rate is a long chain.
        """
        if self._decodes_without_noise(clip):
            return None
        cure = "raise llr_clip, or use the decoder sum-product or a larger n"
        for iterations in (50, 100, 200, 500):
            if self.model_copy(update={"iterations": iterations})._decodes_without_noise(clip):
                cure = f"set code.iterations to {iterations} or more"
                break
        return (
            f"the code ({self.k}, {self.n}) is not decoded in {self.iterations} iterations even "
            f"without noise, which puts a floor under every error rate; {cure}"
        )

    def _decodes_without_noise(self, clip: float) -> bool:
        bits = np.ones((1, self.k), bool)  # a bit that stays undecided comes out as 0
        llrs = np.where(self.encode(bits, 1), clip, -clip)
        return bool(self.decode(llrs, 1).bits.all())

    def spec(self) -> dict[str, Any]:
        return self.model_dump()

    def identity(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)

    def columns(self) -> dict[str, Any]:
        return {f"code_{key}": value for key, value in self.identity().items()}

    def encode(self, bits: Array, bits_per_symbol: int) -> Array:
        """(words, k) to (words, n)."""
        return lift(self.k, self.n).encode(bits)[:, self._order(bits_per_symbol)]

    def decode(self, llrs: Floats, bits_per_symbol: int) -> Decoded:
        """Decode from ln P(1) / P(0) of the bits as they were sent, (words, n)."""
        graph = lift(self.k, self.n)
        sent = graph.sent[self._order(bits_per_symbol)]
        given = np.zeros((len(llrs), graph.variables), np.float32)
        if np.bincount(sent).max() > 1:
            np.subtract.at(given.T, sent, llrs.T)  # slow, but adds up repeated bits
        else:
            given[:, sent] = -llrs
        beliefs, is_valid = decode(graph.checks, given, self._rule())
        return Decoded(beliefs[:, : self.k] < 0, -beliefs[:, sent] - llrs, is_valid)

    def _rule(self) -> Rule:
        if self.decoder == "sum-product":
            return Rule(self.iterations)
        key = _OWN_KEYS[self.decoder]
        return Rule(self.iterations, is_min_sum=True, **{key: getattr(self, key)})

    def _order(self, bits_per_symbol: int) -> Ints:
        return interleaver(self.n, bits_per_symbol if self.interleaver else 1)
