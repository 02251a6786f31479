"""The stochastic searches in NumPy, written for speed: all chains of a batch in each product.

H, y and `noise_var` are already scaled to columns of unit mean energy. Each function works in the
precision of H. The systems are complex and square, and chains lie along the last axis.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

Array = np.ndarray
RNG = np.random.Generator(np.random.SFC64(1))  # NumPy's quickest


def real_form(A: Array) -> Array:
    return np.block([[A.real, -A.imag], [A.imag, A.real]])


def stacked(y: Array) -> Array:
    return np.hstack([y.real, y.imag])[..., None]


def rounded(x: Array, levels: Array) -> Array:
    spacing = levels[1] - levels[0]
    return np.rint((x - levels[0]) / spacing).clip(0, len(levels) - 1) * spacing + levels[0]


def energy(x: Array) -> Array:
    return np.einsum("bik,bik->bk", x, x)


def cheapest(candidates: list[Array], costs: list[Array]) -> Array:
    chosen = np.hstack(costs).argmin(axis=1)
    best = np.concatenate(candidates, axis=2)[np.arange(len(chosen)), :, chosen]
    real, imaginary = np.split(best, 2, axis=1)
    return real + 1j * imaginary


def walk(H: Array, y: Array, levels: Array, descend: Callable[[Array, Array], Array]) -> Array:
    batch, rx, tx = H.shape
    W = np.linalg.inv(H)
    W = real_form(W / np.linalg.norm(W, axis=1, keepdims=True)) * ((8 / tx) ** (1 / 3) / 2**0.5)
    H, y = real_form(H), stacked(y)
    x = levels[RNG.integers(len(levels), size=(batch, 2 * tx, 16), dtype=np.uint8)]
    residual = y - H @ x
    cost = energy(residual)
    candidates, costs = [x], [cost]
    for _ in range(8):
        gamma = np.maximum((levels[1] - levels[0]) / 2, np.sqrt(cost / rx))[:, None]
        noise = W @ RNG.standard_normal(x.shape, x.dtype)
        candidates.append(rounded(descend(x, residual) + gamma * noise, levels))
        proposed_residual = y - H @ candidates[-1]
        costs.append(energy(proposed_residual))
        moves = costs[-1] < cost + RNG.standard_exponential(cost.shape, x.dtype)
        x = np.where(moves[:, None], candidates[-1], x)
        residual = np.where(moves[:, None], proposed_residual, residual)
        cost = np.where(moves, costs[-1], cost)
    return cheapest(candidates, costs)


def regularised(H: Array, ridge: Array) -> Array:
    return H.conj().mT @ H + ridge[:, None, None] * np.eye(H.shape[2], dtype=H.dtype)


def mhgd(H: Array, y: Array, noise_var: Array, levels: Array) -> Array:
    ridge = noise_var * 4 / (levels[1] - levels[0]) ** 2
    filters = real_form(np.linalg.solve(regularised(H, ridge), H.conj().mT))
    real_H = real_form(H)

    def descend(x: Array, residual: Array) -> Array:
        p = filters @ residual
        Hp = real_H @ p
        return x + (np.einsum("bik,bik->bk", residual, Hp) / energy(Hp))[:, None] * p

    return walk(H, y, levels, descend)


def nag_mcmc(H: Array, y: Array, noise_var: Array, levels: Array) -> Array:
    G = H.conj().mT @ H
    rate = 1 / np.linalg.norm(G, axis=(1, 2), keepdims=True)
    A = real_form(np.eye(H.shape[2], dtype=H.dtype) - rate * G)
    c = (rate * real_form(H).mT @ stacked(y)).repeat(16, axis=2)
    m = np.zeros_like(c)

    def descend(z: Array, _: Array) -> Array:
        for _ in range(8):
            np.multiply(m, 0.9, out=m)
            np.add(m, z, out=m)
            new = A @ m
            new += c
            np.subtract(new, z, out=m)
            z = new
        return z

    return walk(H, y, levels, descend)


def level_weights(centres: Array, sharpness: Array | float, levels: Array) -> Array:
    """The levels lie along a new first axis, so that each sum runs over whole arrays."""
    scores = np.subtract.outer(levels, centres)
    scores *= scores
    scores -= scores.min(axis=0)
    scores *= -sharpness
    return np.exp(scores.clip(-60, None, out=scores), out=scores)


def langevin(H: Array, y: Array, noise_var: Array, levels: Array) -> Array:
    """20 trajectories, of 10 stages of 20 steps."""
    lam, V = np.linalg.eigh(H.conj().mT @ H)
    lam, V, H, y = np.tile(lam, 2)[..., None], real_form(V), real_form(H), stacked(y)
    transposed = V.mT.copy()
    s2 = noise_var[:, None, None]
    b = transposed @ (H.mT @ y)
    chi = transposed @ (2 * RNG.random((*b.shape[:2], 20), b.dtype) - 1)
    for sigma2 in (np.geomspace(1, 0.01, 10) ** 2).tolist():
        is_strong = sigma2 * lam > s2
        spread = np.where(is_strong, sigma2 - s2 / lam, sigma2 * (1 - sigma2 * lam / s2))
        gain = 0.3 * np.where(is_strong, 1 / lam, sigma2 / s2)
        factors = (
            1 - gain * lam,
            gain * b,
            ~is_strong * spread * (0.3 / sigma2),
            (0.3 * spread) ** 0.5,
        )
        keep, push, pull, deviation = (each.repeat(20, axis=2) for each in factors)
        for _ in range(20):
            x = V @ chi
            weights = level_weights(x, 0.5 / sigma2, levels)
            score = transposed @ (np.tensordot(levels, weights, 1) / weights.sum(axis=0) - x)
            chi = keep * chi + push + pull * score
            chi += deviation * RNG.standard_normal(chi.shape, chi.dtype)
    x = rounded(V @ chi, levels)
    return cheapest([x], [energy(y - H @ x)])


def klein(H: Array, y: Array, noise_var: Array, levels: Array) -> Array:
    """64 candidates. As in pivoted Cholesky, a step forms only one column of S."""
    S = real_form(np.linalg.inv(regularised(H, noise_var)))
    H, y = real_form(H), stacked(y)
    batch, _, n = H.shape
    rows = np.arange(batch)
    left = S.diagonal(axis1=1, axis2=2).copy()
    roots = np.zeros_like(S)
    order = np.empty((batch, n), int)
    for step in range(n):
        p = order[:, step] = left.argmin(axis=1)
        column = S[rows, p] - (roots[rows, None, :step, p] @ roots[:, :step])[:, 0]
        roots[:, step] = column / np.sqrt(left[rows, p, None])
        left -= roots[:, step] ** 2
        left[rows, p] = np.inf
    L = np.take_along_axis(roots, order[:, None], axis=2).mT
    deviations = L.diagonal(axis1=1, axis2=2)
    slopes = np.ascontiguousarray(L / deviations[:, None])
    means = np.take_along_axis(S @ (H.mT @ y), order[..., None], axis=1)
    rho = brentq(lambda r: 2 * n / r * np.log(np.e * r) - np.log(64), 1, 1e9)
    sharpness = (deviations.max(axis=1, keepdims=True) / deviations / (levels[1] - levels[0])) ** 2
    sharpness *= float(np.log(rho))

    x, surprises = np.empty((2, batch, n, 64), S.dtype)
    for step in range(n):
        centre = means[:, step] + (slopes[:, step, None, :step] @ surprises[:, :step])[:, 0]
        weights = level_weights(centre, sharpness[:, step, None], levels)
        share = RNG.random(centre.shape, S.dtype) * weights.sum(axis=0)
        drawn = np.zeros(centre.shape, np.uint8)
        for weight in weights[:-1]:
            share -= weight
            drawn += share > 0
        x[:, step] = levels[drawn]
        x[:, step, 0] = rounded(centre[:, 0], levels)
        surprises[:, step] = x[:, step] - centre
    x = x[rows[:, None], order.argsort(axis=1)]
    return cheapest([x], [energy(y - H @ x)])
