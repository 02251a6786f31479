"""Textbook K-best: after a plain QR, keep the k cheapest partial vectors at each depth."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import whole
from mimo_gibbs.detectors.base import Detection, LabelParts
from mimo_gibbs.detectors.search.tree import qr_macs, triangularise
from mimo_gibbs.detectors.soft import MAX_LOG_SIGNS, Soft, from_scores
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.rows import add_scaled, copy
from mimo_gibbs.kernels.simd import is_set, scratch
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices
from mimo_gibbs.support.threads import cancel_flag


class Survivors(NamedTuple):
    """The survivors at the last two depths, cheapest first, and where those of each came from."""

    column: Floats
    offsets: Floats  # (2, k, n): z minus the share of the symbols decided so far
    costs: Floats  # (2, k + 1)
    origins: Ints  # (n, k + 1): parent * 256 + level


class Triangular(NamedTuple):
    """The cost ‖z − R s‖², with the unknowns in `order`."""

    R: Floats
    z: Floats
    order: Ints
    levels: Floats
    log_priors: Floats


class KBest(Soft):
    name = "kbest"
    title = "K-best"
    uses_equations = False

    k: Annotated[int, BeforeValidator(whole(1, 4096))] = 16

    def check(self, shape: Shape) -> None:
        if shape.n > shape.rx:
            raise ValueError(
                "kbest needs at least as many receive antennas as streams; use ml, ep or a sampler"
            )

    def idle_keys(self) -> dict[str, str]:
        return {"decision": MAX_LOG_SIGNS}

    def label_parts(self, details: LabelParts) -> LabelParts:
        width = {"k": f"K = {self.k}"}
        return super().label_parts(width | details) | width

    def detect(self, problems: Problems) -> Detection:
        return self._run(problems, np.empty((0, 0, 0)))

    def soft(self, problems: Problems, clip: float) -> Detection:
        """Max-log over the survivors. A bit that they all share gets the clip."""
        scores = np.full((len(problems), *problems.shape[1:]), -np.inf)
        return from_scores(problems, scores, clip, self._run(problems, scores).macs, max_log=True)

    def _run(self, problems: Problems, scores: Floats) -> Detection:
        _, n, levels = problems.shape
        # Strongest column first, as in Sionna. Float32 keeps a complex column's halves tied.
        energies = np.einsum("bij,bij->bj", problems.H, problems.H) ** 0.25
        order = np.argsort(-energies.astype(np.float32), axis=1, kind="stable")
        R, z = triangularise(np.take_along_axis(problems.H, order[:, None], 2), problems.y)
        symbols = np.zeros((len(problems), n), np.uint8)
        task = Triangular(R, z, order, problems.levels, problems.log_priors())
        survivors = Survivors(
            column=scratch(n),
            offsets=scratch(2, self.k, n),
            costs=np.empty((2, self.k + 1)),
            origins=np.empty((n, self.k + 1), np.int64),
        )
        _search(task, survivors, symbols, scores, cancel_flag())
        macs = sum(
            min(self.k, levels ** min(depth, 12)) * (depth + 2 * levels) for depth in range(n)
        )
        return Detection(symbols, np.full(len(problems), macs + qr_macs(problems.shape)))


@kernel
def _search(
    task: Triangular, survivors: Survivors, symbols: LevelIndices, scores: Floats, cancel: Flags
) -> None:
    R, z, order, levels, log_priors = task
    n = R.shape[1]
    for b in range(len(R)):
        alive = 1
        survivors.costs[n & 1, 0] = 0.0
        copy(z[b], survivors.offsets[n & 1, 0], n)
        for row in range(n - 1, -1, -1):
            if is_set(cancel):
                return
            alive = _keep_cheapest(
                survivors, row, alive, R[b, row, row], levels, log_priors[b, order[b, row]]
            )
            copy(R[b, :, row], survivors.column, n)
            parents = survivors.offsets[1 - (row & 1)]
            children = survivors.offsets[row & 1]
            for child, origin in enumerate(survivors.origins[row, :alive]):
                symbol = levels[origin & 255]
                add_scaled(parents[origin >> 8], -symbol, survivors.column, children[child], 0)
        leaves = alive if len(scores) else 1
        for leaf in range(leaves - 1, -1, -1):  # the cheapest last
            survivor = leaf
            for row, site in enumerate(order[b]):
                origin = survivors.origins[row, survivor]
                survivor = origin >> 8
                symbols[b, site] = origin & 255
                if len(scores):
                    scores[b, site, origin & 255] = -survivors.costs[0, leaf] / 2


@helper
def _keep_cheapest(
    survivors: Survivors, row: int, parents: int, gain: float, levels: Floats, log_priors: Floats
) -> int:
    """Insertion-sort the children of all parents by cost. Returns how many are kept."""
    old = 1 - (row & 1)
    costs = survivors.costs[row & 1]
    origins = survivors.origins[row]
    kept = 0
    for parent in range(parents):
        offset = survivors.offsets[old, parent, row]
        for index, level in enumerate(levels):
            cost = survivors.costs[old, parent] + (offset - gain * level) ** 2
            cost -= 2 * log_priors[index]
            place = kept
            while place > 0 and costs[place - 1] > cost:
                costs[place] = costs[place - 1]
                origins[place] = origins[place - 1]
                place -= 1
            costs[place] = cost
            origins[place] = parent << 8 | index
            kept = min(kept + 1, len(costs) - 1)  # the last place is a spare
    return kept
