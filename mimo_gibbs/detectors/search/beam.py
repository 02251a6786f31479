"""A breadth-first search that treats the undecided symbols as Gaussian.

It starts from a Gaussian posterior (μ, Σ) in which symbol j has the prior precision λ_j and
shift γ_j, found by a few steps of EP. It decides next the symbol that is clearest on the best
path, and conditions μ and Σ on it. Deciding s_j = ω costs (ω − μ_j)² / Σ_jj − λ_j ω² + 2 γ_j ω,
whose last terms take the Gaussian prior back out, so a whole path costs ‖y − Hs‖² and a constant.
All paths share Σ.

A search that has lost the right path nearly always ends at a cost that noise cannot explain. So
that is where a wider one is tried.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import number, whole
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.message_passing.ep import move_site, start_sites
from mimo_gibbs.detectors.message_passing.iterative import (
    cavity,
    moments,
)
from mimo_gibbs.detectors.search.tree import Outcome
from mimo_gibbs.detectors.soft import from_scores
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg import (
    NormalEquations,
    Posterior,
    form_covariance,
    form_normal_equations,
    normal_equations_macs,
    posterior_macs,
    solve_posterior,
)
from mimo_gibbs.kernels.simd import (
    WIDTH,
    Vector,
    first_lane,
    is_set,
    load,
    minimum,
    negative_lanes,
    scratch,
    splat,
    store,
)
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Array, Flags, Floats, Ints
from mimo_gibbs.support.threads import cancel_flag

_LEAST_VARIANCE = 0.1  # of EP's moments, in squared spacings: sharper ones mislead the search
_DAMPING = 0.5
_BUCKETS = 256
_DEVIATIONS = 2.0  # of the sent vector's cost, beyond which an answer is in doubt


class Paths(NamedTuple):
    """The survivors, and their children. Costs are above that of the best at the same depth."""

    means: Array  # (2, width, n) float32, of the symbols still undecided, at the last two depths
    centres: Array  # float32: each survivor's mean of the symbol being decided
    costs: Array  # float32
    origins: Array  # (n, width): parent * 256 + level
    child_costs: Array
    child_origins: Array
    histogram: Ints
    sites: Ints  # the unknown at each position; the last position is decided first
    slope: Array  # float32: how a decision moves the other means
    own_costs: Array  # (2, n, levels): the priors less the Gaussians; the cheapest child's cost


class Beam(Detector):
    name = "beam"
    title = "Beam"
    has_soft_output = True

    width: Annotated[int, BeforeValidator(whole(1, 65_536))] = 512
    margin: Annotated[float, BeforeValidator(number(0, 1e30))] = 38.0
    ep_iterations: Annotated[int, BeforeValidator(whole(0, 1000))] = 3
    retries: Annotated[int, BeforeValidator(whole(0, 10))] = 2

    def detect(self, problems: Problems) -> Detection:
        return self._persevere(problems, np.empty((len(problems), 0, 0)))

    def soft(self, problems: Problems, clip: float) -> Detection:
        scores = np.zeros((len(problems), *problems.shape[1:]))
        return from_scores(problems, scores, clip, self._persevere(problems, scores).macs)

    def _persevere(self, problems: Problems, scores: Floats) -> Detection:
        symbols, macs, _ = self._search(problems, scores)
        rx, costs = problems.shape.rx, problems.cost(symbols)
        for retry in range(1, self.retries + 1):
            doubtful = np.flatnonzero(costs > rx + _DEVIATIONS * math.sqrt(2 * rx))
            if not len(doubtful):
                break
            # More steps of EP give another order of symbols, which fails elsewhere.
            effort = {"width": 4 * self.width, "margin": 2 * self.margin}
            wider = self.model_copy(
                update=effort | {"ep_iterations": self.ep_iterations + 3 * retry}
            )
            part, new_scores = problems.part(doubtful), np.zeros_like(scores[doubtful])
            found = wider._search(part, new_scores)
            macs[doubtful] += found.macs
            better = part.surprise(found.symbols) < part.surprise(symbols[doubtful])
            symbols[doubtful[better]], scores[doubtful[better]] = (
                found.symbols[better],
                new_scores[better],
            )
            costs[doubtful] = part.cost(symbols[doubtful])
        return Detection(symbols, macs)

    def _search(self, problems: Problems, scores: Floats) -> Outcome:
        rx, n, levels = problems.shape
        width, single = min(self.width, levels ** min(n, 17)), np.float32
        paths = Paths(
            means=scratch(2, width, n, dtype=single),
            centres=scratch(width, dtype=single),
            costs=scratch(width, dtype=single),
            origins=np.empty((n, width), np.int32),
            child_costs=scratch(width * levels + WIDTH, dtype=single),
            child_origins=np.empty(width * levels + WIDTH, np.int32),
            histogram=np.empty(_BUCKETS + 1, np.int64),
            sites=np.empty(n, np.int64),
            slope=scratch(n, dtype=single),
            own_costs=np.empty((2, n, levels)),
        )
        outcome = Outcome.empty(len(problems), n)
        outcome.macs[:] = (
            normal_equations_macs(rx, n) + (self.ep_iterations + 1) * posterior_macs(n) + n**3 // 2
        )
        given = problems.H, problems.y, problems.levels, problems.log_priors()
        equations = NormalEquations.empty(rx, n)
        _decode(
            *given,
            self.ep_iterations,
            self.margin,
            equations,
            Posterior.empty(n),
            np.empty(n),
            scratch(n, n),
            paths,
            outcome,
            scores,
            cancel_flag(),
        )
        return outcome


@kernel
def _decode(
    H: Floats,
    y: Floats,
    levels: Floats,
    log_priors: Floats,
    ep_iterations: int,
    margin: float,
    equations: NormalEquations,
    posterior: Posterior,
    shifts: Floats,
    covariance: Floats,
    paths: Paths,
    outcome: Outcome,
    scores: Floats,
    cancel: Flags,
) -> None:
    n = H.shape[2]
    for b in range(len(H)):
        form_normal_equations(H[b], y[b], equations)
        _approximate(equations, posterior, shifts, levels, log_priors[b], ep_iterations)
        form_covariance(posterior, covariance)
        for i in range(n):
            paths.sites[i], paths.means[n & 1, 0, i] = i, min(max(posterior.mean[i], -1e6), 1e6)
            for index, level in enumerate(levels):
                gaussian = level * (posterior.ridge[i] * level - 2 * shifts[i])
                paths.own_costs[0, i, index] = -2 * log_priors[b, i, index] - gaussian
        alive, best, paths.costs[0] = 1, 0, 0.0
        for depth in range(n - 1, -1, -1):
            if is_set(cancel):
                return
            chosen = _clearest(paths, covariance, levels, depth, best)
            variance = _condition(paths, covariance, chosen, depth)
            children = _branch(paths, levels, depth, chosen, alive, variance, margin)
            outcome.macs[b] += 2 * alive * len(levels)
            alive, best = _survive(paths, levels, depth, chosen, children, margin)
            outcome.macs[b] += alive * depth
        for depth in range(n):
            origin = paths.origins[depth, best]
            best, outcome.symbols[b, paths.sites[depth]] = origin >> 8, origin & 255
        if scores.size:
            _weigh_levels(paths, alive, scores[b])


@helper
def _approximate(
    equations: NormalEquations,
    posterior: Posterior,
    shifts: Floats,
    levels: Floats,
    log_priors: Floats,
    iterations: int,
) -> None:
    least = _LEAST_VARIANCE * (levels[1] - levels[0]) ** 2
    start_sites(equations, posterior, shifts, levels, log_priors, least)
    for iteration in range(iterations + 1):
        solve_posterior(equations, posterior)
        for i in range(len(shifts) if iteration < iterations else 0):
            precision, shift = cavity(posterior, i, shifts[i])
            _, mean, variance = moments(levels, log_priors[i], precision, shift)
            variance = max(variance, least)
            move_site(
                equations,
                posterior,
                shifts,
                i,
                1 / variance - precision,
                mean / variance - shift,
                _DAMPING,
            )


@helper
def _clearest(paths: Paths, covariance: Floats, levels: Floats, depth: int, best: int) -> int:
    """The position whose runner-up would cost most on the best path."""
    chosen, widest = depth, -1.0
    for position in range(depth + 1):
        mean, own = (
            paths.means[1 - (depth & 1), best, position],
            paths.own_costs[0, paths.sites[position]],
        )
        precision, first, second = 1 / covariance[position, position], math.inf, math.inf
        for index, level in enumerate(levels):
            cost = (level - mean) ** 2 * precision + own[index]
            first, second = min(first, cost), min(second, max(first, cost))
        chosen = position if second - first > widest else chosen
        widest = max(widest, second - first)
    return chosen


@helper
def _condition(paths: Paths, covariance: Floats, chosen: int, last: int) -> float:
    """Move a position to the last place, and condition Σ on it. Returns its variance."""
    paths.sites[chosen], paths.sites[last] = paths.sites[last], paths.sites[chosen]
    pivot, other = covariance[last], covariance[chosen]
    for i in range(last + 1):
        pivot[i], other[i] = other[i], pivot[i]
    for i in range(last + 1):
        covariance[i, chosen], covariance[i, last] = covariance[i, last], covariance[i, chosen]
    variance = max(pivot[last], 1e-30)
    for i in range(last):
        row, slope, before = covariance[i], pivot[i] / variance, covariance[i, i]
        paths.slope[i] = slope
        for start in range(0, last, WIDTH):
            store(row, start, load(row, start) - slope * load(pivot, start))
        row[i] = max(row[i], 1e-15 * before)  # rounding must not leave it negative
    return float(variance)


@helper
def _branch(
    paths: Paths,
    levels: Floats,
    depth: int,
    chosen: int,
    alive: int,
    variance: float,
    margin: float,
) -> int:
    """List the children within `margin` of the cheapest. Returns how many there are."""
    own, cheapest = paths.own_costs[0, paths.sites[depth]], paths.own_costs[1, depth]
    for parent in range(alive):
        paths.centres[parent] = paths.means[1 - (depth & 1), parent, chosen]
    for parent in range(alive, (alive + WIDTH - 1) & -WIDTH):
        paths.costs[parent] = math.inf
    lowest, lanes = math.inf, paths.child_costs
    for index, level in enumerate(levels):
        least = splat(np.float32(3e38))
        for start in range(0, alive, WIDTH):
            least = minimum(_child_costs(paths, start, level, own[index], variance), least)
        store(lanes, 0, least)
        cheapest[index] = lanes[0]
        for lane in range(1, min(alive, WIDTH)):
            cheapest[index] = min(cheapest[index], lanes[lane])
        lowest = min(lowest, cheapest[index])
    children = 0
    for index, level in enumerate(levels):
        cheapest[index] -= lowest
        for start in range(0, alive if cheapest[index] <= margin else 0, WIDTH):
            costs = _child_costs(paths, start, level, own[index], variance) - lowest
            kept, first = negative_lanes(costs - (margin + 1e-6)), children
            store(paths.child_costs, first, costs)
            while kept:
                lane, kept = first_lane(kept), kept & (kept - 1)
                paths.child_costs[children] = paths.child_costs[first + lane]
                paths.child_origins[children] = (start + lane) << 8 | index
                children += 1
    if not children:  # only beyond the range of float32
        paths.child_costs[0] = paths.child_origins[0] = 0
    return max(children, 1)


@helper
def _child_costs(paths: Paths, start: int, level: float, own: float, variance: float) -> Vector:
    distance = load(paths.centres, start) - level
    return load(paths.costs, start) + own + distance * distance * (1 / variance)


@helper
def _survive(
    paths: Paths, levels: Floats, depth: int, chosen: int, children: int, margin: float
) -> tuple[int, int]:
    """Keep the cheapest children that fit. Returns how many, and which of them is the best."""
    width, limit = paths.origins.shape[1], math.inf
    if children > width:
        limit = _cut_off(paths, children, width, margin)
    parents, heirs = paths.means[1 - (depth & 1)], paths.means[depth & 1]
    alive = best = 0
    for child in range(children):
        cost, origin = paths.child_costs[child], paths.child_origins[child]
        if cost > limit or (alive == width and cost > 0):
            continue
        place = min(alive, width - 1)
        parent, heir = parents[origin >> 8], heirs[place]
        surprise = np.float32(levels[origin & 255] - paths.centres[origin >> 8])
        for start in range(0, depth, WIDTH):
            store(heir, start, load(parent, start) + surprise * load(paths.slope, start))
        heir[chosen] = parent[depth] + surprise * paths.slope[chosen]
        paths.costs[place], paths.origins[depth, place] = cost, origin
        best, alive = place if cost <= 0 else best, place + 1
    return alive, best


@helper
def _cut_off(paths: Paths, children: int, width: int, margin: float) -> float:
    """A cost that about `width` children, and no more but for ties, do not exceed."""
    reach, counts = min(margin, 200.0) + 1e-3, paths.histogram
    counts[:] = 0
    for child in range(children):
        counts[int(min(max(paths.child_costs[child], 0.0) * (_BUCKETS / reach), _BUCKETS))] += 1
    bucket, held = 1, counts[0]
    while bucket < _BUCKETS and held + counts[bucket] <= width:
        bucket, held = bucket + 1, held + counts[bucket]
    return bucket * reach / _BUCKETS


@helper
def _weigh_levels(paths: Paths, alive: int, scores: Floats) -> None:
    """The logarithm of the weight of the survivors that have each level.

    A level that none has gets the cost that it had when it was decided, or that of the dearest
    survivor if that is more.
    """
    weights, ancestors, dearest = paths.centres, paths.child_origins, 0.0
    for path in range(alive):
        weights[path], ancestors[path] = math.exp(-paths.costs[path] / 2), path
        dearest = max(dearest, paths.costs[path])
    for depth, site in enumerate(paths.sites):
        for path in range(alive):
            origin = paths.origins[depth, ancestors[path]]
            ancestors[path] = origin >> 8
            scores[site, origin & 255] += weights[path]
        for index, weight in enumerate(scores[site]):
            unseen = -max(paths.own_costs[1, depth, index], dearest) / 2
            scores[site, index] = math.log(weight) if weight > 0 else unseen


def fall_back_on_beam(problems: Problems, outcome: Outcome) -> None:
    """Where an exact search gave up, take the beam's answer if it is cheaper."""
    if len(stuck := np.flatnonzero(outcome.exhausted)):
        improve_by_beam(problems.part(stuck), outcome, stuck)


def improve_by_beam(part: Problems, outcome: Outcome, rows: Ints) -> None:
    if cancel_flag()[0]:  # then the search was only abandoned
        return
    found = Beam().detect(part)
    better = part.cost(found.symbols) < part.cost(outcome.symbols[rows])
    outcome.symbols[rows[better]] = found.symbols[better]
    outcome.macs[rows] += np.asarray(found.macs)
