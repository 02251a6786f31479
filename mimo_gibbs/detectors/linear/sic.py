"""Ordered successive interference cancellation: V-BLAST with an unbiased MMSE filter, or with ZF.

The stream with the least error variance is decided, and then cancelled. Conditioning the LMMSE
posterior on each decision equals solving again without that column. The two parts of a complex
symbol are decided together.
"""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import word
from mimo_gibbs.detectors.base import Detection, LabelParts
from mimo_gibbs.detectors.linear.filters import Filter, check_invertible, filter_macs, mmse_ridge
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.arrays import Solution
from mimo_gibbs.kernels.linalg.batches import safe_ridge, solve
from mimo_gibbs.kernels.rows import add_scaled, copy, form_covariance, nearest_level
from mimo_gibbs.kernels.simd import scratch
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Flags, Floats, LevelIndices


class Cancellation(NamedTuple):
    """The posterior of one problem, given the decisions so far."""

    mean: Floats
    covariance: Floats
    undecided: Flags


class Sic(Filter):
    name = "sic"
    title = "MMSE-SIC"

    filter: Annotated[str, BeforeValidator(word("filter", ["mmse", "zf"], lmmse="mmse"))] = "mmse"

    def label_parts(self, details: LabelParts) -> LabelParts:
        parts = super().label_parts(details)
        if self.filter == "zf":
            del parts["filter"]
            parts["name"] = "ZF-SIC"
        return parts

    def check(self, shape: Shape) -> None:
        if self.filter == "zf":
            check_invertible(shape)

    def detect(self, problems: Problems) -> Detection:
        filtered = self.as_filtered(problems)
        n = filtered.shape.n
        ridges = self._ridges(filtered)
        posterior = solve(filtered.equations, ridges, ["mean", "variance", "root"])
        room = Cancellation(scratch(n), scratch(n, n), np.empty(n, bool))
        symbols = np.zeros((len(problems), problems.shape.n), np.uint8)
        _cancel(posterior, ridges, problems.levels, n // filtered.axes, room, symbols)
        return Detection(symbols, filter_macs(filtered) + 2 * n**3 // 3)

    def _ridges(self, problems: Problems) -> Floats:
        """What is added to the diagonal of HᵀH: for ZF, only as much as a singular matrix needs."""
        ridge = mmse_ridge(problems) if self.filter == "mmse" else 1e-200
        return safe_ridge(problems.equations, ridge)


@kernel
def _cancel(
    posterior: Solution,
    ridges: Floats,
    levels: Floats,
    streams: int,
    room: Cancellation,
    symbols: LevelIndices,
) -> None:
    batch, n = ridges.shape
    for b in range(batch):
        copy(posterior.mean[b], room.mean, n)
        form_covariance(posterior.root[b], room.covariance)
        room.undecided[:] = True
        for _ in range(streams):
            for j in range(_clearest(room, streams), n, streams):
                if j >= symbols.shape[1]:  # the imaginary part of a real symbol
                    _condition(room, j, 0.0)
                    continue
                gain = max(1 - ridges[b, j] * room.covariance[j, j], 1e-15)
                symbols[b, j] = nearest_level(levels, room.mean[j] / gain)
                _condition(room, j, levels[symbols[b, j]])


@helper
def _clearest(room: Cancellation, streams: int) -> int:
    clearest = -1
    least = 0.0
    for i in range(streams):
        if room.undecided[i] and (clearest < 0 or room.covariance[i, i] < least):
            clearest = i
            least = room.covariance[i, i]
    return clearest


@helper
def _condition(room: Cancellation, j: int, value: float) -> None:
    mean, covariance, undecided = room
    row = covariance[j]
    undecided[j] = False
    add_scaled(mean, (value - mean[j]) / row[j], row, mean, 0)
    for i in range(len(undecided)):
        if undecided[i]:
            add_scaled(covariance[i], -row[i] / row[j], row, covariance[i], 0)
