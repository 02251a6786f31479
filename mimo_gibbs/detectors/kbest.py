"""K-best: a breadth-first search that keeps the k cheapest partial vectors at each depth."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.arrays import Flags, Floats, Ints, LevelIndices
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.tree import qr_macs, triangularise
from mimo_gibbs.fields import whole
from mimo_gibbs.kernels.jit import kernel
from mimo_gibbs.kernels.linalg import copy
from mimo_gibbs.kernels.simd import is_set
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.threads import cancel_flag


class KBest(Detector):
    name = "kbest"
    title = "K-best"

    k: Annotated[int, BeforeValidator(whole(1, 4096))] = 16

    def check(self, shape: Shape) -> None:
        if shape.n > shape.rx:
            raise ValueError(
                "kbest needs at least as many receive antennas as streams; use ml, ep or a sampler"
            )

    def label(self, *details: str) -> str:
        return ", ".join([self.title, f"K = {self.k}", *details])

    def detect(self, problems: Problems) -> Detection:
        _, n, levels = problems.shape
        # Strongest column first, as in Sionna. Float32 keeps a complex column's halves tied.
        energies = np.einsum("bij,bij->bj", problems.H, problems.H) ** 0.25
        order = np.argsort(-energies.astype(np.float32), axis=1, kind="stable")
        R, z = triangularise(replace(problems, H=np.take_along_axis(problems.H, order[:, None], 2)))
        found, symbols = np.zeros((2, len(problems), n), np.uint8)
        paths, costs = np.zeros((2, self.k, n), np.uint8), np.empty((2, self.k + 1))
        origins = np.empty(self.k + 1, np.int64)
        _search(R, z, problems.levels, paths, costs, origins, found, cancel_flag())
        np.put_along_axis(symbols, order, found, axis=1)
        macs = sum(
            min(self.k, levels ** min(depth, 12)) * (depth + 2 * levels) for depth in range(n)
        )
        return Detection(symbols, np.full(len(problems), macs + qr_macs(problems.shape)))


@kernel
def _search(
    R: Floats,
    z: Floats,
    levels: Floats,
    paths: LevelIndices,
    costs: Floats,
    origins: Ints,
    found: LevelIndices,
    cancel: Flags,
) -> None:
    """`paths` and `costs` hold two generations, each sorted by cost."""
    _, k, n = paths.shape
    for b in range(len(R)):
        alive, costs[n & 1, 0] = 1, 0.0
        for row in range(n - 1, -1, -1):
            if is_set(cancel):
                return
            old, new, kept = 1 - (row & 1), row & 1, 0
            for parent in range(alive):
                offset = z[b, row]
                for j in range(row + 1, n):
                    offset -= R[b, row, j] * levels[paths[old, parent, j]]
                for index, level in enumerate(levels):
                    cost = costs[old, parent] + (offset - R[b, row, row] * level) ** 2
                    place = kept  # insertion sort; place k is a spare that is never kept
                    while place and costs[new, place - 1] > cost:
                        costs[new, place] = costs[new, place - 1]
                        origins[place] = origins[place - 1]
                        place -= 1
                    costs[new, place], origins[place] = cost, parent << 8 | index
                    kept = min(kept + 1, k)
            alive = kept
            for child in range(alive):
                copy(paths[old, origins[child] >> 8], paths[new, child], n)
                paths[new, child, row] = origins[child] & 255
        copy(paths[0, 0], found[b], n)
