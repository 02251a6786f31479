"""Plain versions of the paper's equations, which share no code with the package."""

from itertools import product

import numpy as np


def pam(count):
    odd = np.arange(1.0 - count, count, 2)
    return odd / np.sqrt(np.mean(odd**2))


def draw(rng, batch, rx, tx, snr_db, levels=(-1.0, 1.0)):
    """Equation (1), with the scale folded into H."""
    H = rng.standard_normal((batch, rx, tx)) * np.sqrt(10 ** (snr_db / 10) / tx)
    s = rng.choice(levels, (batch, tx))
    return H, np.einsum("bij,bj->bi", H, s) + rng.standard_normal((batch, rx)), s


def all_states(levels, n):
    return np.array(list(product(levels, repeat=n)))


def cost(H, y, s):
    """Equation (3), for one s or for each row of many."""
    return ((y - s @ H.T) ** 2).sum(axis=-1)


def weights(costs, alpha):
    """Equations (4) and (11a), along the last axis."""
    unscaled = np.exp((costs.min(axis=-1, keepdims=True) - costs) / (2 * alpha**2))
    return unscaled / unscaled.sum(axis=-1, keepdims=True)


def gibbs(rng, H, y, levels, alpha, iterations):
    """Section III on a batch, in sequential order. Returns the best state of each chain."""
    batch, _, n = H.shape
    s = rng.choice(levels, (batch, n))
    d = y - np.einsum("bij,bj->bi", H, s)
    best, lowest = s.copy(), (d**2).sum(axis=1)
    for _, j in product(range(iterations), range(n)):
        candidates = d[:, None] - (levels - s[:, [j]])[:, :, None] * H[:, None, :, j]  # (5)
        p = weights((candidates**2).sum(axis=2), alpha)  # (4)
        choice = (p.cumsum(axis=1) > rng.random((batch, 1))).argmax(axis=1)
        s[:, j], d = levels[choice], candidates[np.arange(batch), choice]
        better = (d**2).sum(axis=1) < lowest  # footnote 7
        best[better], lowest[better] = s[better], (d[better] ** 2).sum(axis=1)
    return best


def site_updates(H, y, levels, alpha):
    """For each site, the transition matrix of equation (4) over `all_states`."""
    states = all_states(levels, H.shape[1])
    costs, matrices = cost(H, y, states), []
    for j in range(H.shape[1]):
        others = np.delete(states, j, axis=1)
        reachable = (others[:, None] == others).all(axis=2)
        matrices.append(weights(np.where(reachable, costs, np.inf), alpha))
    return matrices


def sic(H, y, points):
    left, decided = list(range(H.shape[1])), np.zeros(H.shape[1], H.dtype)
    while left:
        error = np.linalg.inv(H[:, left].conj().T @ H[:, left] + np.eye(len(left)))
        best = error.diagonal().real.argmin()
        estimate = (error @ H[:, left].conj().T @ y)[best] / (1 - error[best, best].real)
        stream = left.pop(best)
        decided[stream] = points[abs(points - estimate).argmin()]
        y = y - H[:, stream] * decided[stream]
    return decided
