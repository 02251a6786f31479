"""The keys of the vectors, against a plain SplitMix64."""

import numpy as np

from mimo_gibbs.kernels import random

PUBLISHED = [6457827717110365317, 3203168211198807973, 9817491932198370423]  # from 1234567


def splitmix64(seed, number):
    word = (seed + number * 0x9E3779B97F4A7C15) % 2**64
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return word ^ word >> 31


def test_keys_are_the_outputs_of_splitmix64_from_the_hash_of_their_purpose(monkeypatch):
    monkeypatch.setattr(random, "digest", {"noise": f"{1234567:016x}ffffffff"}.get)
    assert random.vector_keys("noise", 1, 4).tolist() == PUBLISHED
    numbers = [0, 2**32 + 5, 10**15]
    expected = [splitmix64(1234567, number) for number in numbers]
    assert random.keys_of("noise", np.array(numbers)).tolist() == expected


def test_two_purposes_share_no_key():
    assert not np.intersect1d(*(random.vector_keys(purpose, 0, 1000) for purpose in "ab")).size
