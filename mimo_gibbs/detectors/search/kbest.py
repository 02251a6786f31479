"""K-best: a breadth-first search that keeps the k cheapest partial vectors at each depth."""

from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import whole
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.search.tree import qr_macs, triangularise
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg import add_scaled, copy
from mimo_gibbs.kernels.simd import is_set, scratch
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices
from mimo_gibbs.support.threads import cancel_flag


class Beam(NamedTuple):
    """The survivors at the last two depths, cheapest first, and where those of each came from."""

    column: Floats
    offsets: Floats  # (2, k, n): z minus the share of the symbols decided so far
    costs: Floats  # (2, k + 1)
    origins: Ints  # (n, k + 1): parent * 256 + level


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
        offsets, costs = scratch(2, self.k, n), np.empty((2, self.k + 1))
        beam = Beam(scratch(n), offsets, costs, np.empty((n, self.k + 1), np.int64))
        _search(R, z, problems.levels, beam, found, cancel_flag())
        np.put_along_axis(symbols, order, found, axis=1)
        macs = sum(
            min(self.k, levels ** min(depth, 12)) * (depth + 2 * levels) for depth in range(n)
        )
        return Detection(symbols, np.full(len(problems), macs + qr_macs(problems.shape)))


@kernel
def _search(
    R: Floats, z: Floats, levels: Floats, beam: Beam, found: LevelIndices, cancel: Flags
) -> None:
    n = R.shape[1]
    for b in range(len(R)):
        alive, beam.costs[n & 1, 0] = 1, 0.0
        copy(z[b], beam.offsets[n & 1, 0], n)
        for row in range(n - 1, -1, -1):
            if is_set(cancel):
                return
            alive = _keep_cheapest(beam, row, alive, R[b, row, row], levels)
            copy(R[b, :, row], beam.column, n)
            parents, children = beam.offsets[1 - (row & 1)], beam.offsets[row & 1]
            for child, origin in enumerate(beam.origins[row, :alive]):
                symbol = levels[origin & 255]
                add_scaled(parents[origin >> 8], -symbol, beam.column, children[child], 0)
        survivor = 0
        for row in range(n):
            origin = beam.origins[row, survivor]
            survivor, found[b, row] = origin >> 8, origin & 255


@helper
def _keep_cheapest(beam: Beam, row: int, parents: int, gain: float, levels: Floats) -> int:
    """Insertion-sort the children of all parents by cost. Returns how many are kept."""
    old, costs, origins = 1 - (row & 1), beam.costs[row & 1], beam.origins[row]
    kept = 0
    for parent in range(parents):
        offset = beam.offsets[old, parent, row]
        for index, level in enumerate(levels):
            cost, place = beam.costs[old, parent] + (offset - gain * level) ** 2, kept
            while place > 0 and costs[place - 1] > cost:
                costs[place], origins[place] = costs[place - 1], origins[place - 1]
                place -= 1
            costs[place], origins[place] = cost, parent << 8 | index
            kept = min(kept + 1, len(costs) - 1)  # the last place is a spare
    return kept
