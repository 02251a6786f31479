"""The textbook sphere decoder: plain QR, the given column order, no regularisation."""

import math
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import Iterations, word
from mimo_gibbs.detectors.base import Detection, LabelParts
from mimo_gibbs.detectors.iterating import Budgeted
from mimo_gibbs.detectors.sampling.gibbs import Gibbs
from mimo_gibbs.detectors.search.beam import fall_back_on_beam
from mimo_gibbs.detectors.search.tree import (
    DEFAULT_BUDGET,
    DetectionArrays,
    NodeBudget,
    Tree,
    path_cost,
    qr_macs,
    search,
    tree_of,
    triangularise,
)
from mimo_gibbs.kernels.jit import kernel
from mimo_gibbs.kernels.simd import scratch
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats
from mimo_gibbs.support.threads import cancel_flag

_radius = word("radius", ["infinite", "gibbs", "genie"], inf="infinite")


class Sphere(Budgeted):
    name = "sphere"
    title = "Sphere"
    uses_equations = False
    is_exact = True

    radius: Annotated[str, BeforeValidator(_radius)] = "infinite"
    iterations: Iterations = 100  # of the Gibbs run behind a finite radius
    max_nodes: NodeBudget = DEFAULT_BUDGET

    @property
    def uses_genie(self) -> bool:
        return self.radius == "genie"

    def idle_keys(self) -> dict[str, str]:
        return {"iterations": "has an infinite radius"} if self.radius == "infinite" else {}

    def label_parts(self, details: LabelParts) -> LabelParts:
        if self.radius == "infinite":
            return super().label_parts({})
        parts = super().label_parts(details) | {"radius": f"{self.radius} radius"}
        # Under another key, because released labels repeat a radius that was given in a list.
        return {"kind" if key == "radius" else key: part for key, part in parts.items()}

    def detect(self, problems: Problems) -> Detection:
        _, n, levels = problems.shape
        outcome = DetectionArrays.empty(len(problems), n)
        outcome.macs[:] = qr_macs(problems.shape)
        bounded = self.radius != "infinite"
        if bounded:
            self._choose_start(problems, outcome)
        R, z = triangularise(problems.H, problems.y)
        columns = scratch(len(problems), n + 1, n)
        columns[:, :n, :n] = R.mT
        columns[:, n, :n] = z
        room = Tree.empty(n, levels)
        _decode(columns, problems.levels, bounded, self.max_nodes, room, outcome, cancel_flag())
        fall_back_on_beam(problems, outcome)
        return Detection(*outcome)

    def _choose_start(self, problems: Problems, outcome: DetectionArrays) -> None:
        gibbs = Gibbs(iterations=self.iterations)
        start = gibbs.detect(problems).symbols
        if problems.genie is not None:
            sent_is_better = problems.cost(problems.genie) < problems.cost(start)
            start = np.where(sent_is_better[:, None], problems.genie, start)
        outcome.symbols[:] = start
        n = problems.shape.n
        radius_macs = n * (n + 3) // 2
        outcome.macs[:] += self.iterations * gibbs.papers_macs(problems.shape) + radius_macs


@kernel
def _decode(
    columns: Floats,
    levels: Floats,
    bounded: bool,
    budget: int,
    room: Tree,
    outcome: DetectionArrays,
    cancel: Flags,
) -> None:
    for b in range(len(columns)):
        tree = tree_of(room, columns[b], room.ridges)
        best = outcome.symbols[b]
        radius = path_cost(tree, levels, best) if bounded else math.inf
        macs, waiting, _ = search(tree, levels, radius, budget, best, cancel, 0)
        outcome.exhausted[b] = waiting > 0
        outcome.macs[b] += macs
