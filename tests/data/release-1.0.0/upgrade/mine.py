import numpy as np


def matched(H, y, levels):
    sizes = {"rx": H.shape[1]}
    assert sizes["rx"], f"no antennas: {sizes['rx']}"  # Python 3.12 unparses this another way
    return np.einsum("bij,bi->bj", H, y)


def weighted(H, y, levels, weights):
    return np.load(weights) * matched(H, y, levels)
