"""Each problem goes to the fastest kernel that can take it. They all sample the same law."""

from collections.abc import Callable

import numpy as np

from mimo_gibbs.detectors.history import History
from mimo_gibbs.detectors.sampling.landscape import MOST_IN_LANES, is_too_coarse
from mimo_gibbs.detectors.sampling.one_by_one import run_one_by_one
from mimo_gibbs.detectors.sampling.plan import SEQUENTIAL, Plan, Visits
from mimo_gibbs.detectors.sampling.side_by_side import run_side_by_side
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Ints

Kernel = Callable[[Problems, Plan, bool], Visits]


def run_plan(problems: Problems, plan: Plan, wants_history: bool) -> Visits:
    """A problem that float32 would blur, as at a very high SNR, runs in float64."""
    fastest = kernel_for(problems.shape, plan)
    is_coarse = is_too_coarse(problems, plan.temperatures[:, 0])
    if not is_coarse.any():
        return fastest(problems, plan, wants_history)

    coarse = np.flatnonzero(is_coarse)
    fine = np.flatnonzero(~is_coarse)
    precise = run_one_by_one(problems.part(coarse), plan.part(coarse), wants_history, np.float64)
    if not len(fine):
        return precise
    quick = fastest(problems.part(fine), plan.part(fine), wants_history)
    return _merged(precise, quick, np.concatenate([coarse, fine]))


def kernel_for(shape: Shape, plan: Plan) -> Kernel:
    if plan.order == SEQUENTIAL and shape.n <= MOST_IN_LANES:
        return run_side_by_side
    return run_one_by_one


def _merged(first: Visits, second: Visits, rows: Ints) -> Visits:
    """The runs of two parts of a batch as one. `rows` are the places of their problems."""
    order = np.argsort(rows)
    best = np.concatenate([first.best, second.best])[order]
    last = np.concatenate([first.last, second.last])[order]
    marginals = first.marginals
    cheapest = first.cheapest
    if marginals.size:
        marginals = np.concatenate([marginals, second.marginals])[order]
        cheapest = np.concatenate([cheapest, second.cheapest])[order]
    history = None
    if first.history and second.history:
        later = second.history._replace(problem=second.history.problem + len(first.best))
        history = History.joined([first.history, later])
        history = history._replace(problem=rows[history.problem])
    return Visits(best, last, marginals, cheapest, first.moves + second.moves, history)
