import numpy as np


def redraw(H, y, levels, start, alphas, random):
    """Metropolis with proposals that do not depend on the state."""
    s = start[:, 0]
    for alpha in alphas.T:
        new = levels[(random.uniform(s.shape[1]) * len(levels)).astype(int)]
        old_cost, new_cost = (((y - np.einsum("bij,bj->bi", H, x)) ** 2).sum(1) for x in (s, new))
        is_taken = np.log(random.uniform()) < (old_cost - new_cost) / (2 * alpha**2)
        s = np.where(is_taken[:, None], new, s)
        yield s[:, None]


redraw.macs = lambda iterations, rx, n: iterations * 2 * rx * n
