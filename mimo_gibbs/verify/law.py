"""Whether the compiled sampler draws from the law of equations (4) and (5) as they are written."""

from itertools import islice

import numpy as np

from mimo_gibbs.detectors.sampling.gibbs import Gibbs, plain_gibbs
from mimo_gibbs.kernels.random import Draws, vector_keys
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems, nearest_levels
from mimo_gibbs.verify.evidence import STANDARD_ERRORS, Verdict

_CHAINS = 40_000
_SWEEPS = 2  # so few that the law still shows the start and the order of the updates
_ALPHA = 1.5


def same_law(link: Link, seed: int) -> Verdict:
    """On one problem, how often each unknown is at each level, in many chains of both kinds."""
    one = link.draw(seed, 0, 1).problems
    _, n, levels = one.shape
    H = one.H.repeat(_CHAINS, axis=0)
    y = one.y.repeat(_CHAINS, axis=0)

    problems = Problems(H, y, one.levels, vector_keys(f"compiled {seed}", 0, _CHAINS))
    _, visits = Gibbs(alpha=_ALPHA, iterations=_SWEEPS).sample(problems, history=False)

    random = Draws(vector_keys(f"plain {seed}", 0, _CHAINS))
    start = one.levels[(random.uniform(1, n) * levels).astype(int)]
    sweeps = plain_gibbs(H, y, one.levels, start, np.full((_CHAINS, _SWEEPS), _ALPHA), random)
    last = nearest_levels(one.levels, next(islice(sweeps, _SWEEPS - 1, None))[:, -1])

    compiled, plain = (
        (each[..., None] == range(levels)).sum(axis=0) for each in (visits.last, last)
    )
    pooled = compiled + plain
    variance = np.maximum(pooled * (1 - pooled / (2 * _CHAINS)), 1)
    distance = float((abs(compiled - plain) / np.sqrt(variance)).max())
    return Verdict(
        f"N = {link.tx}, {link.constellation.title}: the compiled sampler's law is that of (4)",
        f"within {STANDARD_ERRORS:.1f} standard errors",
        f"{distance:.1f}",
        distance <= STANDARD_ERRORS,
    )
