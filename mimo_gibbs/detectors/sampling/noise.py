"""The random numbers of one problem's sweeps, drawn ahead in whole vectors."""

from typing import NamedTuple

import numpy as np

from mimo_gibbs.detectors.sampling.plan import PERMUTATION
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.jit import helper
from mimo_gibbs.kernels.simd import WIDTH, like, load, scratch, splat, store, where_less
from mimo_gibbs.support.arrays import Array, Ints

_AHEAD = 512
_BOILING = 1e30  # a temperature at which every level is as likely


class Noise(NamedTuple):
    """Gumbel noise for each level. Two levels need only its difference, which is logistic."""

    scaled: Array  # (levels, n): a sweep's noise times its temperature; or (1, n): the thresholds
    ahead: Array
    used: Ints  # one number: how much of `ahead`
    sites: Ints  # this sweep's order
    uniforms: Array
    stream: Array

    @classmethod
    def empty(cls, n: int, levels: int, dtype: type) -> "Noise":
        rows = 1 if levels == 2 else levels
        sweeps_ahead = max(1, _AHEAD // (rows * n))
        return cls(
            scaled=scratch(rows, n, dtype=dtype),
            ahead=scratch(sweeps_ahead * rows * n, dtype=np.float32),
            used=np.zeros(1, np.int64),
            sites=np.arange(n, dtype=np.int64),
            uniforms=scratch(n, dtype=np.float32),
            stream=random.new_stream(np.uint32),
        )


@helper
def restart(noise: Noise, key: np.uint64) -> None:
    random.seed_single(noise.stream, key)
    noise.used[0] = len(noise.ahead)


@helper
def draw_noise(noise: Noise, temperature: float, mixing: float) -> None:
    """Fill `scaled` for the next sweep. With the chance `mixing`, an update ignores the cost."""
    rows = len(noise.scaled)
    n = len(noise.sites)
    if noise.used[0] + rows * n > len(noise.ahead):
        _draw_ahead(noise)
    used = noise.used[0]
    noise.used[0] += rows * n
    if rows == 1:
        temperature /= 4  # the two levels' costs differ by four times the field
    for start in range(0, n, WIDTH):
        scale = like(splat(temperature), load(noise.scaled[0], start))
        if mixing:
            chance = like(random.uniform_single(noise.stream), scale)
            scale = where_less(chance, mixing, _BOILING, scale)
        for row in range(rows):
            drawn = load(noise.ahead, used + row * n + start)
            store(noise.scaled[row], start, scale * like(drawn, scale))


@helper
def _draw_ahead(noise: Noise) -> None:
    noise.used[0] = 0
    if len(noise.scaled) == 1:
        random.fill_logistic(noise.stream, noise.ahead)
    else:
        random.fill_gumbel(noise.stream, noise.ahead)


@helper
def draw_sites(noise: Noise, order: int) -> None:
    sites = noise.sites
    uniforms = noise.uniforms
    for start in range(0, len(sites), WIDTH):
        store(uniforms, start, random.uniform_single(noise.stream))
    for step in range(len(sites)):
        if order == PERMUTATION:  # Fisher-Yates, building the list as it goes
            other = int(uniforms[step] * (step + 1))
            sites[step] = sites[other]
            sites[other] = step
        else:
            sites[step] = int(uniforms[step] * len(sites))
