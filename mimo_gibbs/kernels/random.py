"""Random streams: xoshiro256++ and xoshiro128++ (Blackman and Vigna), seeded by SplitMix64.

A stream is 16 generators side by side, one a lane.
Each transmitted vector has a 64-bit key, and all its randomness follows from that key. So a
result depends neither on how the vectors are batched nor on NumPy's generators.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mimo_gibbs.kernels.elementary import DOUBLE, SINGLE, Precision, log, sin
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.simd import (
    WIDTH,
    Vector,
    as_floats,
    load,
    low_half,
    maximum,
    rint,
    scratch,
    sqrt,
    store,
)
from mimo_gibbs.support.arrays import Array, Floats, Ints, Keys
from mimo_gibbs.support.fingerprint import digest

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
_SEED_STEPS = np.arange(1, 4 * WIDTH + 1, dtype=np.uint64) * _GOLDEN_GAMMA


State = tuple[Vector, Vector, Vector, Vector]


class Xoshiro(NamedTuple):
    bits: int
    output_rotation: int
    shift: int
    state_rotation: int


XOSHIRO_256 = Xoshiro(64, 23, 17, 45)
XOSHIRO_128 = Xoshiro(32, 7, 9, 11)


def vector_keys(purpose: str, start: int, stop: int) -> Keys:
    """The keys of vectors `start` to `stop`. Different purposes give unrelated keys."""
    return keys_of(purpose, np.arange(start, stop))


def keys_of(purpose: str, numbers: Ints) -> Keys:
    origin = np.uint64(int(digest(purpose)[:16], 16))
    keys: Keys = _splitmix(origin + numbers.astype(np.uint64) * _GOLDEN_GAMMA)
    return keys


def subkeys(keys: Keys, number: int) -> Keys:
    """For each key, one of a family of unrelated ones."""
    derived: Keys = _splitmix(keys ^ keys_of("subkey", np.array([number])))
    return derived


Size = int | Sequence[int]


class Draws:
    """Random numbers for each vector of a batch. Those of one do not depend on the others.

    A shape is given as `3, n`, `(3, n)` or `size=(3, n)`.
    """

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        self._calls = 0

    def uniform(self, *lengths: Size, size: Size | None = None) -> Floats:
        """(B, *shape), strictly between 0 and 1."""
        shape = _shape(lengths, size)
        uniforms, _ = draw_rows(self._next_keys(), math.prod(shape), 0)
        return uniforms.reshape(len(self._keys), *shape)

    def normal(self, *lengths: Size, size: Size | None = None) -> Floats:
        """(B, *shape), of mean 0 and variance 1."""
        shape = _shape(lengths, size)
        _, normals = draw_rows(self._next_keys(), 0, math.prod(shape))
        return normals.reshape(len(self._keys), *shape)

    def _next_keys(self) -> Keys:
        self._calls += 1
        return subkeys(self._keys, self._calls)


def _shape(lengths: tuple[Size, ...], size: Size | None) -> tuple[int, ...]:
    """Refuses NumPy's `uniform(low, high, size)`, unless that looks just like a shape."""
    given: Any = lengths if size is None else (*lengths, size)
    if len(given) == 1 and np.ndim(given[0]):
        given = given[0]
    are_lengths = all(isinstance(each, int | np.integer) and each >= 0 for each in given)
    if not are_lengths or (lengths and size is not None):
        raise TypeError(
            "random.uniform and random.normal take only a shape, such as (3, n), and put the batch "
            "before it; shift and scale their result yourself"
        )
    return tuple(given)


def draw_rows(
    keys: Keys, uniform: int, normal: int, deviation: float = 1.0
) -> tuple[Floats, Floats]:
    """For each key, so many uniform numbers and so many normal ones."""
    uniforms, normals = (scratch(len(keys), count, zeroed=False) for count in (uniform, normal))
    _fill_rows(keys, new_stream(), uniforms, normals, deviation)
    return uniforms[:, :uniform], normals[:, :normal]


@kernel
def _fill_rows(
    keys: Keys, stream: Keys, uniforms: Floats, normals: Floats, deviation: float
) -> None:
    for b, key in enumerate(keys):
        seed(stream, key)
        fill_uniform(stream, uniforms[b])
        fill_normal(stream, normals[b], deviation)


def new_stream(word: type = np.uint64) -> Array:
    """Room for the state of a stream: four words for each lane."""
    return scratch(4 * WIDTH, dtype=word)


@helper
def seed(stream: Keys, key: np.uint64) -> None:
    for start in range(0, 4 * WIDTH, WIDTH):
        store(stream, start, _splitmix(load(_SEED_STEPS, start) + key))


@helper
def seed_single(stream: Array, key: np.uint64) -> None:
    """Seed a 32-bit stream."""
    for start in range(0, 4 * WIDTH, WIDTH):
        store(stream, start, low_half(_splitmix(load(_SEED_STEPS, start) + key)))


@helper
def seed_lanes(stream: Array, keys: Keys) -> None:
    """Seed each lane of a 32-bit stream from a key of its own."""
    for word in range(4):
        store(stream, word * WIDTH, low_half(_splitmix(load(keys, 0) + _SEED_STEPS[word])))


@helper
def _splitmix(word: Any) -> Any:
    word = (word ^ (word >> 30)) * _MIX_1
    word = (word ^ (word >> 27)) * _MIX_2
    return word ^ (word >> 31)


@helper
def next_words(stream: Array, variant: Xoshiro) -> Vector:
    state, output = _step(_take_state(stream), variant)
    _put_state(stream, state)
    return output


@helper
def _take_state(stream: Array) -> State:
    """A stream's state, for a loop that keeps it in registers and then puts it back."""
    return load(stream, 0), load(stream, WIDTH), load(stream, 2 * WIDTH), load(stream, 3 * WIDTH)


@helper
def _put_state(stream: Array, state: State) -> None:
    for word in range(4):
        store(stream, word * WIDTH, state[word])


@helper
def _step(state: State, variant: Xoshiro) -> tuple[State, Vector]:
    a, b, c, d = state
    output = _rotate(a + d, variant.output_rotation, variant.bits) + a
    c = c ^ a
    d = d ^ b
    last = _rotate(d, variant.state_rotation, variant.bits)
    return (a ^ d, b ^ c, c ^ (b << variant.shift), last), output


@helper
def _rotate(words: Vector, left: int, bits: int) -> Vector:
    return (words << left) | (words >> (bits - left))


# These give one vector in float32, from a 32-bit stream.


@helper
def uniform_single(stream: Array) -> Vector:
    return _unit_interval(next_words(stream, XOSHIRO_128) >> 9, SINGLE)


@helper
def log_uniform_single(stream: Array) -> Vector:
    return log(uniform_single(stream), SINGLE)


@helper
def normal_singles(stream: Array) -> tuple[Vector, Vector]:
    return _box_muller(uniform_single(stream), uniform_single(stream), SINGLE, 1.0)


@helper
def odd_numbers(stream: Array, count: int) -> Vector:
    """Uniform on the `count` odd numbers nearest to 0, for a power of two."""
    return 2.0 * rint(count * uniform_single(stream) - 0.5) + (1 - count)


@helper
def _uniform(stream: Keys) -> Vector:
    return _unit_interval(next_words(stream, XOSHIRO_256) >> 12, DOUBLE)


@helper
def _unit_interval(mantissa: Vector, precision: Precision) -> Vector:
    """Random mantissa bits as numbers strictly between 0 and 1."""
    return as_floats(mantissa | precision.one) - precision.below_one


@helper
def _logit(u: Vector, precision: Precision) -> Vector:
    return log(u / (1.0 - u), precision)


# Each of these fills a `scratch` row.


@helper
def fill_uniform(stream: Keys, row: Floats) -> None:
    for start in range(0, len(row), WIDTH):
        store(row, start, _uniform(stream))


@helper
def fill_logistic(stream: Array, row: Array) -> None:
    """Fill with logistic numbers in float32, from a 32-bit stream."""
    state = _take_state(stream)
    for start in range(0, len(row), WIDTH):
        state, words = _step(state, XOSHIRO_128)
        store(row, start, _logit(_unit_interval(words >> 9, SINGLE), SINGLE))
    _put_state(stream, state)


@helper
def fill_gumbel(stream: Array, row: Array) -> None:
    """Fill with Gumbel numbers in float32, from a 32-bit stream.

    Two short loops keep the processor busier than one.
    """
    for start in range(0, len(row), WIDTH):
        store(row, start, 0.0 - log_uniform_single(stream))
    for start in range(0, len(row), WIDTH):
        store(row, start, 0.0 - log(load(row, start), SINGLE))


@helper
def fill_normal(stream: Keys, row: Floats, deviation: float = 1.0) -> None:
    for start in range(0, len(row), 2 * WIDTH):
        first, second = _box_muller(_uniform(stream), _uniform(stream), DOUBLE, deviation)
        store(row, start, first)
        if start + WIDTH < len(row):
            store(row, start + WIDTH, second)


@helper
def _box_muller(
    u: Vector, v: Vector, precision: Precision, deviation: float
) -> tuple[Vector, Vector]:
    """Two normal numbers from two uniform ones. Half the angle keeps `sin` within its range."""
    radius = deviation * sqrt(-2.0 * log(u, precision))
    sine = sin((v - 0.5) * math.pi)
    cosine_squared = maximum(1.0 - sine * sine, 0.0)  # `sin` can round above 1
    return radius * (2.0 * cosine_squared - 1.0), radius * 2.0 * sine * sqrt(cosine_squared)
