import numpy as np


def walk(H, y, levels, start, alpha, random):
    while True:
        yield start + alpha[:, None, None] * random.normal(*start.shape[1:])


def matched(H, y, levels):
    return np.einsum("bij,bi->bj", H, y)
