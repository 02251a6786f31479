"""Right moves and wrong ones, as a user would write them."""

import numpy as np


def residual(H, y, s):
    return y - np.einsum("bij,bj->bi", H, s)


def rises(H, y, s):
    """Of the cost, if each ±1 symbol alone were flipped."""
    return 4 * s * np.einsum("bij,bi->bj", H, residual(H, y, s)) + 4 * (H**2).sum(axis=1)


def flipping(H, y, levels, start, alpha, random, temperature=lambda alpha: 2 * alpha**2):
    """Gibbs sampling of ±1 symbols."""
    s = start[:, 0].copy()
    while True:
        for j, u in enumerate(random.uniform(s.shape[1]).T):
            s[np.log(1 / u - 1) > rises(H, y, s)[:, j] / temperature(alpha), j] *= -1
        yield s[:, None]


def too_hot(H, y, levels, start, alpha, random):
    yield from flipping(H, y, levels, start, alpha, random, lambda alpha: 1.05 * 2 * alpha**2)


def unsquared(H, y, levels, start, alpha, random):
    yield from flipping(H, y, levels, start, alpha, random, lambda alpha: 2 * alpha)


def all_at_once(H, y, levels, start, alpha, random):
    s = start[:, 0].copy()
    while True:
        u = random.uniform(s.shape[1])
        s[np.log(1 / u - 1) > rises(H, y, s) / (2 * alpha[:, None] ** 2)] *= -1
        yield s[:, None]


def informed(H, y, levels, start, alpha, random, hastings=True):
    """Flip one site, chosen by the root of its odds."""
    s = start[:, 0].copy()
    rows = np.arange(len(s))
    while True:
        weights = np.exp(-rises(H, y, s) / (4 * alpha[:, None] ** 2))
        total = weights.sum(axis=1)
        j = (weights.cumsum(axis=1)[:, :-1] < random.uniform(1) * total[:, None]).sum(axis=1)
        new = s.copy()
        new[rows, j] *= -1
        new_total = np.exp(-rises(H, y, new) / (4 * alpha[:, None] ** 2)).sum(axis=1)
        ratio = total / new_total if hastings else weights[rows, j] ** 2
        s = np.where((random.uniform() < ratio)[:, None], new, s)
        yield s[:, None]


def stepping(H, y, levels, start, alpha, random, reflects=False):
    """A walk between neighbouring levels. A step over the end is refused, or else reflected."""
    index = abs(start[:, 0, :, None] - levels).argmin(axis=2)
    while True:
        for j in range(index.shape[1]):
            step = np.where(random.uniform() < 0.5, -1, 1)
            is_outside = (index[:, j] + step < 0) | (index[:, j] + step == len(levels))
            new = index.copy()
            new[:, j] += np.where(is_outside, -step * reflects, step)
            old_cost, cost = ((residual(H, y, levels[i]) ** 2).sum(axis=1) for i in (index, new))
            accepts = np.log(random.uniform()) < (old_cost - cost) / (2 * alpha**2)
            index[accepts] = new[accepts]
        yield levels[index][:, None]


def exact(H, y, levels, start, alpha, random):
    """Independent draws from the posterior."""
    states = levels[np.indices([len(levels)] * H.shape[2]).reshape(H.shape[2], -1).T]
    scores = -((y[:, None] - states @ H.mT) ** 2).sum(axis=2) / (2 * alpha[:, None] ** 2)
    while True:
        gumbel = -np.log(-np.log(random.uniform(len(states))))
        yield states[(scores + gumbel).argmax(axis=1)][:, None]


def still(H, y, levels, start):
    while True:
        yield start
