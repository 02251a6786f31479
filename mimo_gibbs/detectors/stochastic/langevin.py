"""Annealed Langevin dynamics, after Zilberstein, Dick, Doost-Mohammady, Sabharwal and Segarra.

Each trajectory starts uniformly in [−1, 1], and is rounded at the end. From stage to stage, σ
falls geometrically from 1 to 0.01. With the eigenvalues λ and the eigenvectors V of G, χ = Vᵀx.
D(x) is the posterior mean of each unknown, given x plus noise of variance σ². A step is

    χ ← χ + h drift + √(2τhΛ) w,   w ~ N(0, I)

    where σ²λ > s²:   Λ = σ² − s²/λ           drift = (Vᵀb − λχ) / λ
    elsewhere:        Λ = σ² (1 − σ²λ/s²)     drift = (Vᵀb − λχ) σ²/s² + Λ Vᵀ(D(x) − x) / σ²
"""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import whole
from mimo_gibbs.detectors.sampling.sampler import ChainCount
from mimo_gibbs.detectors.stochastic.bundles import (
    Bundle,
    bundles,
    entry,
    everywhere,
    fill_normal,
    multiply,
    nearest,
    put,
    weigh_levels,
)
from mimo_gibbs.detectors.stochastic.search import GroupSearch, Search, offer
from mimo_gibbs.detectors.stochastic.system import Normalised, real_form
from mimo_gibbs.kernels import random
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.simd import Vector, is_set
from mimo_gibbs.model.problem import Shape, real_vectors
from mimo_gibbs.support.arrays import Array, Flags, Floats
from mimo_gibbs.support.threads import cancel_flag

_STEP = 0.3  # h
_TEMPERATURE = 0.5  # τ
_FIRST_SIGMA, _LAST_SIGMA = 1, 0.01

Count = Annotated[int, BeforeValidator(whole(1, 100_000))]


class Basis(NamedTuple):
    V: Array
    transposed: Array


class Stage(NamedTuple):
    """One level of noise.

    For each mode, (B, n), a step is χ ← keep χ + push + pull Vᵀ(D(x) − x) + deviation w.
    """

    sharpness: float  # 1 / 2σ²
    keep: Array
    push: Array
    pull: Array
    deviation: Array


class Langevin(GroupSearch):
    name = "langevin"
    title = "Langevin"

    restarts: ChainCount = 20
    stages: Count = 20
    steps: Count = 70  # of each stage

    def moves(self, system: Normalised, search: Search) -> Iterator[None]:
        """The whole annealing is one iteration, since only its end has candidates."""
        rx, n, levels = search.shape
        eigenvalues, V = np.linalg.eigh(system.G)
        basis = Basis(real_form(V), real_form(V.conj().mT))
        eigenvalues = np.tile(np.maximum(eigenvalues, 1e-30), system.axes)
        matched = real_vectors((V.conj().mT @ system.b[..., None])[..., 0])

        chi = bundles(len(search.problem), n)
        room = bundles(3, n)
        _scatter(search, basis, chi, room[0])
        for sigma in np.geomspace(_FIRST_SIGMA, _LAST_SIGMA, self.stages):
            stage = _stage(sigma**2, eigenvalues, matched, system.noise_var[:, None])
            _run(search, basis, stage, self.steps, chi, room, bundles(levels), cancel_flag())
        _round(search, basis, chi, room[0], bundles(rx))
        yield

    def setup_macs(self, shape: Shape) -> int:
        """The eigenvectors are counted as 4n³, as the symmetric QR method takes."""
        return 4 * shape.n**3

    def candidate_macs(self, shape: Shape) -> int:
        rx, n, levels = shape
        step = 2 * n**2 + n * (3 * levels + 3)
        return self.stages * self.steps * step + 2 * n**2 + rx * (n + 1)


def _stage(variance: float, eigenvalues: Floats, matched: Floats, noise_var: Floats) -> Stage:
    is_strong = variance * eigenvalues > noise_var
    strong_spread = variance - noise_var / eigenvalues
    weak_spread = variance * (1 - variance * eigenvalues / noise_var)
    spread = np.maximum(np.where(is_strong, strong_spread, weak_spread), 0)  # Λ
    gain = _STEP * np.where(is_strong, 1 / eigenvalues, variance / noise_var)
    return Stage(
        sharpness=1 / (2 * variance),
        keep=(1 - gain * eigenvalues).astype(np.float32),
        push=(gain * matched).astype(np.float32),
        pull=(np.where(is_strong, 0, _STEP * spread / variance)).astype(np.float32),
        deviation=(np.sqrt(2 * _TEMPERATURE * _STEP * spread)).astype(np.float32),
    )


@kernel
def _scatter(search: Search, basis: Basis, chis: Array, x: Bundle) -> None:
    for group, b in enumerate(search.problem):
        for i in range(len(x)):
            put(x, i, 2.0 * random.uniform_single(search.streams[group]) - 1.0)
        multiply(basis.transposed[b], x, chis[group])


@kernel
def _run(
    search: Search,
    basis: Basis,
    stage: Stage,
    steps: int,
    chis: Array,
    room: Array,
    weights: Bundle,
    cancel: Flags,
) -> None:
    x, score, w = room[0], room[1], room[2]
    for group, b in enumerate(search.problem):
        chi = chis[group]
        for _ in range(steps):
            if is_set(cancel):
                return
            multiply(basis.V[b], chi, x)
            for i in range(len(x)):
                put(
                    x,
                    i,
                    _denoised(search.levels, entry(x, i), stage.sharpness, weights) - entry(x, i),
                )
            multiply(basis.transposed[b], x, score)
            fill_normal(search.streams[group], w)
            for i in range(len(x)):
                moved = stage.keep[b, i] * entry(chi, i) + stage.push[b, i]
                moved += stage.pull[b, i] * entry(score, i)
                put(chi, i, moved + stage.deviation[b, i] * entry(w, i))


@helper
def _denoised(levels: Array, x: Vector, sharpness: float, weights: Bundle) -> Vector:
    total = weigh_levels(levels, x, sharpness, weights)
    moment = everywhere(0)
    for index, level in enumerate(levels):
        moment += level * entry(weights, index)
    return moment / total


@kernel
def _round(search: Search, basis: Basis, chis: Array, x: Bundle, residual: Bundle) -> None:
    for group, b in enumerate(search.problem):
        multiply(basis.V[b], chis[group], x)
        for i in range(len(x)):
            put(x, i, nearest(search.levels, entry(x, i)))
        offer(search, group, x, residual)
