"""Small problems with priors, and their exact LLRs."""

import numpy as np
import reference
from scipy.special import logsumexp

import mimo_gibbs
from mimo_gibbs.detectors.registry import DETECTORS
from mimo_gibbs.detectors.soft import Soft
from mimo_gibbs.model.constellation import CONSTELLATIONS

SOFT = [name for name, kind in DETECTORS.items() if issubclass(kind, Soft)]


def brute_force(H, y, name, prior, combine=logsumexp):
    """Extrinsic LLRs, straight from their definition."""
    points, tx = CONSTELLATIONS[name], H.shape[2]
    indices = reference.all_states(range(len(points.levels)), tx * points.axes).astype(np.uint8)
    bits, symbols = points.bits(indices), points.symbols(indices)
    costs = (abs(y[:, None] - symbols @ H.mT) ** 2).sum(axis=2) / (1 if points.is_complex else 2)
    scores = (np.einsum("bij,sij->bs", prior, bits) - costs)[..., None, None]
    one, zero = (combine(np.where(bits == value, scores, -np.inf), axis=1) for value in (1, 0))
    return one - zero - prior


def problems(name, rx, tx, snr_db, count=40, prior_size=2.0):
    data = mimo_gibbs.draw({"rx": rx, "tx": tx, "snr_db": snr_db, "constellation": name}, count)
    prior = prior_size * np.random.default_rng(1).standard_normal(data["bits"].shape)
    return data["H"], data["y"], prior
