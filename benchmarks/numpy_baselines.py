"""The baselines of massive MIMO as batched NumPy scripts, written to be fast.

Each takes H and y with unit noise, in single or double precision, and returns the symbols. Complex
systems stay complex. Where two ways of writing a detector each win at some size, both are here.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

Array = Any
Product = Callable[[Array], Array]

ITERATIONS = 3
MOST_SWEEPS = 2000
TOLERANCES = {"box": 1e-4, "sdr": 1e-3}  # looser than our defaults


def parts(array: Array) -> Array:
    """The real and imaginary parts, in turn along the last axis."""
    return array.view(array.real.dtype)


def rounded(estimates: Array, levels: Array) -> Array:
    spacing = levels[1] - levels[0]
    indices = np.rint((parts(estimates) - levels[0]) / spacing).clip(0, len(levels) - 1)
    return (levels[0] + spacing * indices).view(estimates.dtype)


def matched(H: Array, y: Array) -> Array:
    return (y.conj()[:, None] @ H)[:, 0].conj()


def gram(H: Array) -> Array:
    """A real matrix times its own transpose goes to BLAS's syrk, which does half the work."""
    products = parts(H).mT @ parts(H)
    if not np.iscomplexobj(H):
        return products
    G = np.empty((len(H), H.shape[2], H.shape[2]), H.dtype)
    np.add(products[:, ::2, ::2], products[:, 1::2, 1::2], out=G.real)
    np.subtract(products[:, ::2, 1::2], products[:, 1::2, ::2], out=G.imag)
    return G


def diagonal(G: Array) -> Array:
    return G.diagonal(axis1=1, axis2=2).real


def times(G: Array, x: Array) -> Array:
    return (G @ x[..., None])[..., 0]


def las(H: Array, y: Array, levels: Array) -> Array:
    G, b = gram(H), matched(H, y)
    A = G + np.eye(H.shape[2], dtype=levels.dtype)
    if len(levels) == 2:
        s = rounded(np.linalg.solve(A, b[..., None])[..., 0], levels)
    else:
        inverse = np.linalg.inv(A)
        s = rounded(times(inverse, b) / (1 - diagonal(inverse)), levels)
    axes = 1 + np.iscomplexobj(H)
    slopes = b - times(G, s)
    energies = diagonal(G).repeat(axes, axis=1)
    active = np.arange(len(s))
    while len(active):
        values, slope, energy = parts(s)[active], parts(slopes)[active], energies[active]
        steps = rounded(values + slope / energy, levels) - values
        savings = steps * (2 * slope - steps * energy)
        best = savings.argmax(axis=1)
        moves = np.flatnonzero(savings[np.arange(len(best)), best] > 1e-3)
        active, best, step = active[moves], best[moves], steps[moves, best[moves]]
        parts(s)[active, best] += step
        step = np.where(best % 2, 1j * step, step) if axes == 2 else step
        slopes[active] -= step[:, None] * G[active, best // axes].conj()
    return s


def _gradient_steps(H: Array, G: Array) -> Array:
    """One over each column's energy, and over the largest eigenvalue of an i.i.d. channel."""
    return 1 / (diagonal(G) * (1 + math.sqrt(H.shape[2] / H.shape[1])) ** 2)


def box(H: Array, y: Array, levels: Array) -> Array:
    """Projected gradient steps with the heavy ball's momentum, which beat coordinate steps here."""
    G, b = gram(H), matched(H, y)
    momentum = min(H.shape[2] / H.shape[1], 0.6)
    sizes = _gradient_steps(H, G) * (1 + math.sqrt(momentum)) ** 2
    x = previous = np.zeros_like(b)
    for _ in range(MOST_SWEEPS):
        new = x + sizes * (b - times(G, x)) + momentum * (x - previous)
        np.clip(parts(new), levels[0], levels[-1], out=parts(new))
        previous, x = x, new
        if abs(parts(x - previous)).max() < TOLERANCES["box"] * (levels[1] - levels[0]):
            break
    return rounded(x, levels)


def _real_form(H: Array, y: Array) -> tuple[Array, Array]:
    """G and b for the unknowns in the order of `parts`."""
    G, b = gram(H), matched(H, y)
    if np.iscomplexobj(H):
        G = parts(np.stack([G.conj(), 1j * G.conj()], axis=2)).reshape(len(G), 2 * G.shape[1], -1)
    return G, parts(b)


def _clip_norms(V: Array, levels: Array) -> Array:
    norms = np.sqrt(np.einsum("...r,...r->...", V, V))
    V *= (norms.clip(abs(levels).min(), levels[-1]) / norms)[..., None]
    return V


def _sdr(H: Array, G: Array, b: Array, levels: Array, sweep: Callable[..., Array]) -> Array:
    """Sweeps with momentum, each problem until it has settled."""
    batch, n = b.shape
    V = np.random.default_rng(1).standard_normal((batch, n, round(math.sqrt(2 * n))), b.dtype)
    V = previous = _clip_norms(V, levels)
    estimates = np.empty_like(b)
    active = np.arange(batch)
    for _ in range(MOST_SWEEPS):
        previous, V = V, sweep(G, b, V, V - previous)
        estimates[active] = V[..., 0]
        move = (V - previous).reshape(len(V), -1)
        goes_on = np.vecdot(move, move) > (TOLERANCES["sdr"] * (levels[1] - levels[0])) ** 2
        if not goes_on.any():
            break
        if goes_on.mean() < 0.7:
            active, G, b, V, previous = (each[goes_on] for each in (active, G, b, V, previous))
    return rounded(estimates.view(H.dtype), levels)


def sdr_by_gradient(H: Array, y: Array, levels: Array) -> Array:
    """Projected gradient steps on all the vectors at once, so one matrix product a sweep."""
    G, b = _real_form(H, y)
    momentum = 0.8 if H.shape[2] == H.shape[1] else 0.5
    sizes = _gradient_steps(H, G) * (1 + momentum)

    def sweep(M: Array, c: Array, V: Array, move: Array) -> Array:
        new = M @ V
        new[..., 0] += c
        move *= momentum
        new += move
        return _clip_norms(new, levels)

    return _sdr(
        H, np.eye(b.shape[1], dtype=b.dtype) - sizes[..., None] * G, sizes * b, levels, sweep
    )


def sdr_by_coordinates(H: Array, y: Array, levels: Array) -> Array:
    G, b = _real_form(H, y)
    momentum = 0.6 if H.shape[2] == H.shape[1] else 0.2
    sizes = 1 / diagonal(G)

    def sweep(M: Array, c: Array, V: Array, move: Array) -> Array:
        V = V + momentum * move
        for i in range(V.shape[1]):
            best = (M[:, i, None] @ V)[:, 0]
            best[:, 0] += c[:, i]
            V[:, i] = _clip_norms(best, levels)
        return V

    return _sdr(
        H, np.eye(b.shape[1], dtype=b.dtype) - sizes[..., None] * G, sizes * b, levels, sweep
    )


def _formed(H: Array) -> tuple[Product, Array]:
    """The product with HᴴH + I, and that matrix's diagonal."""
    G = gram(H)
    return lambda x: times(G, x) + x, diagonal(G) + 1


def _unformed(H: Array) -> tuple[Product, Array]:
    squares = np.einsum("bij,bij->bj", parts(H), parts(H))
    energies = squares[:, ::2] + squares[:, 1::2] if np.iscomplexobj(H) else squares
    return lambda x: matched(H, times(H, x)) + x, energies + 1


def cg(H: Array, y: Array, levels: Array, is_formed: bool) -> Array:
    product, d = _formed(H) if is_formed else _unformed(H)
    r = p = matched(H, y)
    x = 0
    size = np.vecdot(r, r).real[:, None]
    for iteration in range(ITERATIONS):
        image = product(p)
        step = size / np.vecdot(p, image).real[:, None]
        x = x + step * p
        if iteration < ITERATIONS - 1:
            r = r - step * image
            size, previous = np.vecdot(r, r).real[:, None], size
            p = r + size / previous * p
    return rounded(x * (d / (d - 1)), levels)


def neumann(H: Array, y: Array, levels: Array, is_formed: bool) -> Array:
    product, d = _formed(H) if is_formed else _unformed(H)
    b = matched(H, y)
    reciprocal = 1 / d
    x = b * reciprocal
    for _ in range(ITERATIONS - 1):
        x += (b - product(x)) * reciprocal
    return rounded(x * (d / (d - 1)), levels)


def gauss_seidel(H: Array, y: Array, levels: Array) -> Array:
    G, b = gram(H), matched(H, y)
    d = diagonal(G) + 1
    x = np.zeros_like(b)
    for _ in range(ITERATIONS):
        for j in range(x.shape[1]):
            x[:, j] += (b[:, j] - x[:, j] - (G[:, j, None] @ x[..., None])[:, 0, 0]) / d[:, j]
    return rounded(x * (d / (d - 1)), levels)
