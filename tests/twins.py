"""Six of our detectors, written again as a user would write them from the manual.

Each is in the real form. `in_complex_form` and `as_class` make its other shapes.
"""

import functools
import inspect
from itertools import product

import numpy as np
from scipy.special import logsumexp


def times(A, x):
    return np.einsum("bij,bj->bi", A, x)


def labels_of(levels):
    """(levels, bits), as in TS 38.211: each bit tells the side of the middle that is left."""
    value = np.rint(levels / abs(levels).min())
    bits = [value < 0]
    middle = len(levels) / 2
    while middle > 1:
        value = middle - abs(value)
        bits.append(value < 0)
        middle /= 2
    return np.stack(bits, axis=1).astype(float)


def llrs_of(log_posteriors, levels, prior):
    scores = log_posteriors[..., None]
    one, zero = (logsumexp(scores, b=labels_of(levels) == bit, axis=2) for bit in (1, 0))
    return one - zero - prior


def demapped(mean, variance, levels, prior):
    """The estimates, or with priors their LLRs."""
    if prior is None:
        return mean
    scores = -((levels - mean[..., None]) ** 2) / (2 * variance[..., None])
    return llrs_of(scores + prior @ labels_of(levels).T, levels, prior)


def plain_zf(H, y, levels):
    return times(np.linalg.pinv(H), y)


def zf(H, y, levels, prior=None):
    covariance = np.linalg.inv(H.mT @ H)
    variance = np.einsum("bii->bi", covariance)
    return demapped(times(covariance @ H.mT, y), variance, levels, prior)


def lmmse(H, y, levels, prior=None, unbiased=True):
    energy = np.mean(levels**2)
    W = np.linalg.inv(H.mT @ H + np.eye(H.shape[2]) / energy) @ H.mT
    gain = np.einsum("bii->bi", W @ H)
    if prior is None and not unbiased:
        return times(W, y)
    return demapped(times(W, y) / gain, energy * (1 - gain) / gain, levels, prior)


def exhaustive(H, y, levels, prior=None):
    n = H.shape[2]
    indices = np.array(list(product(range(len(levels)), repeat=n)))
    scores = -((y[:, None] - levels[indices] @ H.mT) ** 2).sum(axis=2) / 2
    if prior is None:
        return levels[indices[scores.argmax(axis=1)]]
    scores = scores + (prior @ labels_of(levels).T)[:, range(n), indices].sum(axis=2)
    has_level = indices[..., None] == range(len(levels))
    return llrs_of(logsumexp(scores[..., None, None], b=has_level, axis=1), levels, prior)


def amp_beliefs(H, y, levels, prior):
    batch, rx, n = H.shape
    log_priors = np.zeros((batch, n, 1)) if prior is None else prior @ labels_of(levels).T

    def moments(scores):
        weights = np.exp(scores - logsumexp(scores, axis=2, keepdims=True))
        return weights @ levels, weights @ levels**2 - (weights @ levels) ** 2

    energy = (H**2).sum(axis=(1, 2))[:, None] / n
    s, variances = moments(log_priors + 0 * levels)
    r, before = 0, np.inf
    while True:
        t = energy * variances.sum(axis=1, keepdims=True) / rx
        r = y - times(H, s) + r * t / (1 + before)
        z, variance = s + times(H.mT, r) / energy, (1 + t) / energy
        yield z, variance
        s, variances = moments(
            log_priors - (levels - z[..., None]) ** 2 / (2 * variance[..., None])
        )
        before = t


def amp(H, y, levels, prior=None, iterations=50):
    beliefs = amp_beliefs(H, y, levels, prior)
    *_, last = (next(beliefs) for _ in range(iterations))
    return demapped(*last, levels, prior)


def amp_steps(H, y, levels, iterations=50):
    beliefs = amp_beliefs(H, y, levels, None)
    for _ in range(iterations):
        yield next(beliefs)[0]


def gibbs(H, y, levels, start, alphas, random, prior, order="sequential"):
    s = start.copy()
    batch, chains, n = s.shape
    log_priors = prior @ labels_of(levels).T
    vector, chain = np.indices((batch, chains))
    for alpha in alphas.T:
        sites = {
            "sequential": np.broadcast_to(np.arange(n), s.shape),
            "permutation": random.uniform(chains, n).argsort(axis=2),
            "random": (random.uniform(chains, n) * n).astype(int),
        }[order]
        visited = [s.copy()]
        for j in np.moveaxis(sites, 2, 0):
            s[vector, chain, j] = 0
            others = y[:, None] - s @ H.mT
            residuals = others[:, :, None] - levels[:, None] * H.mT[vector, j][:, :, None]
            costs = (residuals**2).sum(axis=3) - 2 * log_priors[vector, j]
            gumbel = -np.log(-np.log(random.uniform(chains, len(levels))))
            scores = gumbel - costs / (2 * alpha[:, None, None] ** 2)
            s[vector, chain, j] = levels[scores.argmax(axis=2)]
            visited.append(s.copy())
        yield np.concatenate(visited, axis=1)


def mhgd(H, y, levels, random, iterations=8, restarts=16):
    _, rows, n = H.shape
    axes = round(1 / np.mean(levels**2))
    gain = 1 / np.sqrt((H**2).sum(axis=(1, 2), keepdims=True) / n)  # to columns of unit energy
    H, y, noise_var = gain * H, gain[:, 0] * y, axes * gain**2
    d = (levels[1] - levels[0]) / 2
    G = H.mT @ H
    filters = np.linalg.inv(G + noise_var / d**2 * np.eye(n)) @ H.mT
    if rows == n:
        W = np.linalg.inv(H)
        W /= np.linalg.norm(W, axis=1, keepdims=True)
    else:
        W = np.linalg.cholesky(np.linalg.inv(G))
        W /= np.linalg.norm(W, axis=2, keepdims=True)

    def cost(x):
        return ((y[:, None] - x @ H.mT) ** 2).sum(axis=2, keepdims=True)

    x = levels[(random.uniform(restarts, n) * len(levels)).astype(int)]
    earlier = [x]
    for _ in range(iterations):
        residual = y[:, None] - x @ H.mT
        p = residual @ filters.mT
        tau = np.vecdot(residual, p @ H.mT) / np.maximum(((p @ H.mT) ** 2).sum(axis=2), 1e-30)
        gamma = (8 * axes / n) ** (1 / 3) * np.maximum(d, np.sqrt(cost(x) * axes / rows))
        z = x + tau[..., None] * p + gamma * random.normal(restarts, n) @ W.mT / np.sqrt(axes)
        proposal = levels[abs(z[..., None] - levels).argmin(axis=3)]
        x = np.where(np.log(random.uniform(restarts, 1)) < cost(x) - cost(proposal), proposal, x)
        yield np.concatenate([*earlier, proposal, x], axis=1)
        earlier = []


def in_complex_form(twin):
    """It trusts the manual: weights of exp(−‖y − Hs‖² / α²), and points in their labels' order."""
    is_plain = twin is plain_zf  # on real symbols, such a plug-in gets the real form

    def real_arguments(H, y, points, named):
        axes = 2 if points.imag.any() else 1
        levels = np.unique(points.real)
        if not is_plain:
            bits = np.indices([2] * (len(points).bit_length() - 1)).reshape(-1, len(points)).T
            assert (bits[:, ::axes] == labels_of(levels)[levels.searchsorted(points.real)]).all()
        H = np.concatenate([H, 1j * H][:axes], axis=2)
        H, y = (np.sqrt(2) * np.concatenate([a.real, a.imag], axis=1) for a in (H, y))
        if not H[:, H.shape[1] // 2 :].any():  # a real channel has no second half
            H, y = H[:, : H.shape[1] // 2], y[:, : H.shape[1] // 2]
        if named.get("prior") is not None:
            named["prior"] = np.hstack([named["prior"][..., axis::axes] for axis in range(axes)])
        if "start" in named:
            named["start"] = np.concatenate([named["start"].real, named["start"].imag][:axes], 2)
        return (H, y, levels), axes

    def symbols(x, axes):
        return np.tensordot([1, 1j][:axes], np.split(x, axes, axis=-1), 1)

    def function(H, y, points, **named):
        arguments, axes = real_arguments(H, y, points, named)
        result = twin(*arguments, **named)
        if result.ndim == 2:
            return symbols(result, axes)
        by_axis = np.stack(np.split(result, axes, axis=1), axis=-1)
        return by_axis.reshape(*by_axis.shape[:2], -1)

    def generator(H, y, points, **named):
        arguments, axes = real_arguments(H, y, points, named)
        for yielded in twin(*arguments, **named):
            yield symbols(yielded, axes)

    wrapper = functools.wraps(twin)(generator if inspect.isgeneratorfunction(twin) else function)
    wrapper.form = "complex"
    return wrapper


def as_class(twin):
    """The constructor has the parameters that have defaults, and the call has the others."""
    this = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = inspect.signature(twin).parameters.values()
    kept = [p for p in parameters if p.default is not p.empty and p.name != "prior"]

    def init(self, **keys):
        self.keys = keys

    def function(self, *arguments, **named):
        return twin(*arguments, **named, **self.keys)

    def generator(self, *arguments, **named):
        yield from twin(*arguments, **named, **self.keys)

    call = generator if inspect.isgeneratorfunction(twin) else function
    init.__signature__ = inspect.Signature([this, *kept])
    call.__signature__ = inspect.Signature([this, *(p for p in parameters if p not in kept)])
    members = {"__init__": init, "__call__": call, "form": getattr(twin, "form", "real")}
    return type(twin.__name__.title(), (), members)


def shapes_of(twin):
    complex_twin = in_complex_form(twin)
    return {
        "function": twin,
        "class": as_class(twin),
        "complex function": complex_twin,
        "complex class": as_class(complex_twin),
    }


Gibbs = as_class(in_complex_form(gibbs))
Mhgd = as_class(mhgd)
Lmmse = as_class(in_complex_form(lmmse))
