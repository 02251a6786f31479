"""The stochastic searches as their formulas state them, with one chain for each problem.

Each takes H, y and the variance of a noise sample, and returns its candidates, (B, K, tx).
"""

import numpy as np
from plain_link import gaussian
from scipy import optimize, special


def times(A, x):
    return np.einsum("bij,bj->bi", A, x)


def scaled(H, y, noise_var):
    gain = 1 / np.sqrt((abs(H) ** 2).sum(axis=1).mean(axis=1))
    return H * gain[:, None, None], y * gain[:, None], noise_var * gain**2


def rounded(x, levels):
    if np.iscomplexobj(x):
        return rounded(x.real, levels) + 1j * rounded(x.imag, levels)
    return levels[abs(x[..., None] - levels).argmin(axis=-1)]


def cost(H, y, x):
    return (abs(y - times(H, x)) ** 2).sum(axis=1)


def cheapest(H, y, candidates):
    costs = (abs(y[:, None] - candidates @ H.mT) ** 2).sum(axis=2)
    return candidates[range(len(H)), costs.argmin(axis=1)]


def walk(rng, H, y, levels, iterations, descend):
    batch, rx, tx = H.shape
    is_complex = np.iscomplexobj(H)
    d = (levels[1] - levels[0]) / 2
    if rx == tx:
        W = np.linalg.inv(H)
        W /= np.linalg.norm(W, axis=1, keepdims=True)
    else:
        W = np.linalg.cholesky(np.linalg.inv(H.conj().mT @ H))
        W /= np.linalg.norm(W, axis=2, keepdims=True)
    x = rng.choice(levels, (batch, tx))
    if is_complex:
        x = x + 1j * rng.choice(levels, (batch, tx))
    candidates = [x]
    for _ in range(iterations):
        gamma = (8 / tx) ** (1 / 3) * np.maximum(d, np.sqrt(cost(H, y, x) / rx))
        v = gaussian(rng, (batch, tx), is_complex)
        candidates.append(rounded(descend(x) + gamma[:, None] * times(W, v), levels))
        gain = cost(H, y, x) - cost(H, y, candidates[-1])
        x = np.where((np.log(rng.random(batch)) < gain)[:, None], candidates[-1], x)
    return np.stack(candidates, axis=1)


def mhgd(rng, H, y, noise_var, levels, iterations):
    H, y, s2 = scaled(H, y, noise_var)
    G = H.conj().mT @ H
    d = (levels[1] - levels[0]) / 2
    P = np.linalg.inv(G + s2[:, None, None] / d**2 * np.eye(H.shape[2]))

    def descend(x):
        g = times(H.conj().mT, y) - times(G, x)
        p = times(P, g)
        tau = np.vecdot(g, p).real / np.vecdot(p, times(G, p)).real
        return x + tau[:, None] * p

    return walk(rng, H, y, levels, iterations, descend)


def nag_mcmc(rng, H, y, noise_var, levels, iterations):
    H, y, _ = scaled(H, y, noise_var)
    G = H.conj().mT @ H
    m = np.zeros_like(G[:, 0])

    def descend(z):
        for _ in range(8):
            u = z + 0.9 * m
            g = times(H.conj().mT, y) - times(G, u)
            m[:] = u + g / np.linalg.norm(G, axis=(1, 2))[:, None] - z
            z = z + m
        return z

    return walk(rng, H, y, levels, iterations, descend)


def in_real_form(search):
    def wrapped(rng, H, y, noise_var, levels, **keys):
        H, y, s2 = scaled(H, y, noise_var)
        if not np.iscomplexobj(H):
            return search(rng, H.mT @ H, times(H.mT, y), s2, levels, **keys)
        H = np.block([[H.real, -H.imag], [H.imag, H.real]])
        found = search(rng, H.mT @ H, times(H.mT, np.hstack([y.real, y.imag])), s2, levels, **keys)
        real, imaginary = np.split(found, 2, axis=2)
        return real + 1j * imaginary

    return wrapped


@in_real_form
def langevin(rng, G, b, s2, levels, stages, steps):
    lam, V = np.linalg.eigh(G)
    s2 = s2[:, None]
    chi = times(V.mT, rng.uniform(-1, 1, b.shape))
    for sigma2 in np.geomspace(1, 0.01, stages).repeat(steps) ** 2:
        x = times(V, chi)
        D = special.softmax(-((x[..., None] - levels) ** 2) / (2 * sigma2), axis=2) @ levels
        is_strong = sigma2 * lam > s2
        Lam = np.where(is_strong, sigma2 - s2 / lam, sigma2 * (1 - sigma2 * lam / s2))
        g = times(V.mT, b) - lam * chi
        drift = np.where(is_strong, g / lam, g * sigma2 / s2 + Lam * times(V.mT, D - x) / sigma2)
        chi = chi + 0.3 * drift + np.sqrt(2 * 0.5 * 0.3 * Lam) * rng.standard_normal(b.shape)
    return rounded(times(V, chi), levels)[:, None]


@in_real_form
def klein(rng, G, b, s2, levels, iterations):
    batch, n = b.shape
    rows = np.arange(batch)
    S = np.linalg.inv(G + s2[:, None, None] * np.eye(n))
    mu = times(S, b)[:, None].repeat(iterations, axis=1)
    steps = []
    is_decided = np.zeros((batch, n), bool)
    for _ in range(n):
        variances = np.where(is_decided, np.inf, S.diagonal(axis1=1, axis2=2))
        p = (variances * (1 + 1e-9 * np.arange(n))).argmin(axis=1)  # of a tie, the first
        v = S[rows, p, p]
        k = S[rows, :, p] / v[:, None]
        S = S - v[:, None, None] * k[:, :, None] * k[:, None]
        is_decided[rows, p] = True
        steps.append((p, v, k))
    rho = optimize.brentq(lambda r: 2 * n / r * np.log(np.e * r) - np.log(iterations), 1, 1e9)
    A = np.log(rho) * np.max([v for _, v, _ in steps], axis=0) / (levels[1] - levels[0]) ** 2
    for p, v, k in steps:
        centre = mu[rows, :, p]
        scores = -(A / v)[:, None, None] * (levels - centre[..., None]) ** 2
        scores[:, 1:] += rng.gumbel(size=scores[:, 1:].shape)
        mu = mu + k[:, None] * (levels[scores.argmax(axis=2)] - centre)[..., None]
    return rounded(mu, levels)
