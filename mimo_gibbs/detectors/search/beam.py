"""A breadth-first search that treats the undecided symbols as Gaussian.

It starts from a Gaussian posterior (μ, Σ) in which symbol j has the prior precision λ_j and
shift γ_j, found by a few steps of EP. It decides next the symbol that is clearest on the best
path, and conditions μ and Σ on it. Deciding s_j = ω costs (ω − μ_j)² / Σ_jj − λ_j ω² + 2 γ_j ω,
whose last terms take the Gaussian prior back out, so a whole path costs ‖y − Hs‖² and a constant.
All paths share Σ. Last, any single symbol whose change lowers the cost is changed.

A search that has lost the right path nearly always ends at a cost that noise cannot explain. So
there wider ones are tried, until one confirms the answer or the noise explains it.
"""

import math
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import number, whole
from mimo_gibbs.detectors.base import Detection
from mimo_gibbs.detectors.beliefs import Denoiser
from mimo_gibbs.detectors.message_passing.ep import first_sites, propagate
from mimo_gibbs.detectors.message_passing.iterative import gaussian_posterior
from mimo_gibbs.detectors.search.paths import (
    Paths,
    branch,
    clearest,
    condition,
    survive,
    weigh_levels,
)
from mimo_gibbs.detectors.search.tree import DetectionArrays
from mimo_gibbs.detectors.soft import DEFAULT_CLIP, Soft, from_scores
from mimo_gibbs.kernels.jit import helper, kernel
from mimo_gibbs.kernels.linalg.arrays import Equations, Solution
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs, posterior_macs
from mimo_gibbs.kernels.rows import add_scaled, copy, form_covariance
from mimo_gibbs.kernels.simd import (
    is_set,
    scratch,
)
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices
from mimo_gibbs.support.threads import cancel_flag

_LEAST_VARIANCE = 0.1  # of EP's moments, in squared spacings: sharper ones mislead the search
_DAMPING = 0.5
_MOST_DESCENTS = 10
_LEAST_SURE = 12.0  # an LLR; the other value of such a bit has no weight in the others' LLRs
_SPARE = 4.0  # an LLR, for the dearer paths that still add to a sum
_MISFITS_MARGIN = 200.0  # so wide that in effect only the width drops paths
_DEVIATIONS = 2.0  # of the sent vector's cost, beyond which an answer is in doubt


class BeamStart(NamedTuple):
    """What the search starts from."""

    equations: Equations
    posterior: Solution
    own_costs: Floats  # (B, n, levels): those of the priors, less those of the Gaussians
    log_priors: Floats
    levels: Floats
    margin: float


class Beam(Soft):
    name = "beam"
    title = "Beam"
    prior_revision = 2  # the LLR of a bit with a strong prior comes from a second search

    width: Annotated[int, BeforeValidator(whole(1, 65_536))] = 256
    margin: Annotated[float, BeforeValidator(number(0, 1e30))] = 36.0
    ep_iterations: Annotated[int, BeforeValidator(whole(0, 1000))] = 1
    retries: Annotated[int, BeforeValidator(whole(0, 10))] = 6

    def detect(self, problems: Problems) -> Detection:
        return self._persevere(problems, np.empty((len(problems), 0, 0)))

    def soft(self, problems: Problems, clip: float) -> Detection:
        found = self._weigh(problems)
        self._reweigh_strong_bits(problems, found, clip)
        return replace(found, llrs=np.clip(np.asarray(found.llrs), -clip, clip))

    def _reweigh_strong_bits(self, problems: Problems, found: Detection, clip: float) -> None:
        """The paths against a strong prior are dropped, though its bit's own LLR rests on them.

        That LLR does not depend on that prior. So it is taken from a second search, in which such
        priors are only so strong that their bits stay sure. Where the answer misfits the data,
        several priors may be wrong together. Each must then outweigh the whole misfit.
        """
        assert found.llrs is not None
        assert found.macs is not None
        if (prior := problems.prior) is None:
            return
        sure = max(self.margin / 3, _LEAST_SURE)
        is_strong = abs(prior) > sure
        misfit = np.maximum(problems.cost(found.symbols) - _plausible_cost(problems), 0) / 2
        enough = sure + np.maximum(-np.sign(prior) * found.llrs, misfit[:, None, None])
        milder = replace(problems, prior=prior.clip(-enough, enough))
        reach = 2 * (sure + min(clip, DEFAULT_CLIP) + _SPARE)  # of an LLR at the clip
        for is_chosen, margin in ((misfit == 0, reach), (misfit > 0, _MISFITS_MARGIN)):
            if len(rows := np.flatnonzero(is_chosen & is_strong.any(axis=(1, 2)))):
                wider = self.model_copy(update={"margin": max(margin, self.margin), "retries": 0})
                again = wider._weigh(milder.part(rows))
                llrs = np.asarray(again.llrs)
                found.llrs[rows] = np.where(is_strong[rows], llrs, found.llrs[rows])
                found.macs[rows] += again.macs

    def _weigh(self, problems: Problems) -> Detection:
        scores = np.zeros((len(problems), *problems.shape[1:]))
        return from_scores(problems, scores, math.inf, self._persevere(problems, scores).macs)

    def revision(self, link: Link) -> int:
        """2: in soft output, a level that no survivor has costs at least what dropped it."""
        return 2 if self._is_soft else 1

    def _persevere(self, problems: Problems, scores: Floats) -> Detection:
        symbols, macs, _ = self._search(problems, scores)
        plausible = _plausible_cost(problems)
        doubtful = np.flatnonzero(problems.cost(symbols) > plausible)
        for retry in range(1, self.retries + 1):
            if not len(doubtful):
                break
            # More steps of EP give another order of symbols, which fails elsewhere.
            effort = {"width": 8 * self.width, "margin": 2.5 * self.margin}
            wider = self.model_copy(
                update=effort | {"ep_iterations": self.ep_iterations + 2 * retry}
            )
            part = problems.part(doubtful)
            new_scores = np.zeros_like(scores[doubtful])
            found = wider._search(part, new_scores)
            macs[doubtful] += found.macs
            gain = part.posterior_cost(symbols[doubtful]) - part.posterior_cost(found.symbols)
            is_better = gain > 0
            symbols[doubtful[is_better]] = found.symbols[is_better]
            is_confirmed = gain == 0
            has_seen_more = is_better | is_confirmed
            scores[doubtful[has_seen_more]] = new_scores[has_seen_more]
            doubtful = doubtful[~is_confirmed & (part.cost(symbols[doubtful]) > plausible)]
        return Detection(symbols, macs)

    def _search(self, problems: Problems, scores: Floats) -> DetectionArrays:
        rx, n, levels = problems.shape
        paths = Paths.empty(n, levels, width=min(self.width, levels ** min(n, 17)))
        outcome = DetectionArrays.empty(len(problems), n)
        posteriors_macs = (self.ep_iterations + 1) * posterior_macs(n)
        outcome.macs[:] = normal_equations_macs(rx, n) + posteriors_macs + n**3 // 2
        _decode(self._task(problems), scratch(n, n), paths, outcome, scores, cancel_flag())
        return outcome

    def _task(self, problems: Problems) -> BeamStart:
        levels = problems.levels
        least_variance = _LEAST_VARIANCE * (levels[1] - levels[0]) ** 2
        denoise = Denoiser(problems)
        sites = first_sites(denoise, least_variance)
        for _ in range(self.ep_iterations):
            _, sites = propagate(problems, denoise, sites, _DAMPING, least_variance)
        posterior, sites = gaussian_posterior(problems.equations, sites, with_root=True)

        log_priors = problems.log_priors()
        gaussian_costs = levels * (sites.precision[..., None] * levels - 2 * sites.shift[..., None])
        own_costs = -2 * log_priors - gaussian_costs
        return BeamStart(problems.equations, posterior, own_costs, log_priors, levels, self.margin)


def _plausible_cost(problems: Problems) -> float:
    """The most that noise explains."""
    return problems.shape.rx + _DEVIATIONS * math.sqrt(2 * problems.shape.rx)


@kernel
def _decode(
    task: BeamStart,
    covariance: Floats,
    paths: Paths,
    outcome: DetectionArrays,
    scores: Floats,
    cancel: Flags,
) -> None:
    batch, n = outcome.symbols.shape
    levels = task.levels
    for b in range(batch):
        form_covariance(task.posterior.root[b], covariance)
        for i in range(n):
            paths.sites[i] = i
            paths.means[n & 1, 0, i] = min(max(task.posterior.mean[b, i], -1e6), 1e6)
            copy(task.own_costs[b, i], paths.own_costs[i], len(levels))
        paths.costs[0] = 0.0

        alive = 1
        best = 0
        for depth in range(n - 1, -1, -1):
            if is_set(cancel):
                return
            chosen = clearest(paths, covariance, levels, depth, best)
            variance = condition(paths, covariance, chosen, depth)
            children = branch(paths, levels, depth, chosen, alive, variance, task.margin)
            outcome.macs[b] += 2 * alive * len(levels)
            alive, best = survive(paths, levels, depth, chosen, children, task.margin)
            outcome.macs[b] += alive * depth

        for depth in range(n):
            origin = paths.origins[depth, best]
            outcome.symbols[b, paths.sites[depth]] = origin & 255
            best = origin >> 8
        outcome.macs[b] += _descend(task, b, covariance[0], outcome.symbols[b])
        if scores.size:
            weigh_levels(paths, alive, scores[b])


def fall_back_on_beam(problems: Problems, outcome: DetectionArrays) -> None:
    """Where an exact search gave up, take the beam's answer if it is cheaper."""
    if len(stuck := np.flatnonzero(outcome.exhausted)):
        improve_by_beam(problems.part(stuck), outcome, stuck)


def improve_by_beam(part: Problems, outcome: DetectionArrays, rows: Ints) -> None:
    found = Beam().detect(part)
    better = part.cost(found.symbols) < part.cost(outcome.symbols[rows])
    outcome.symbols[rows[better]] = found.symbols[better]
    outcome.macs[rows] += np.asarray(found.macs)


@helper
def _descend(task: BeamStart, b: int, slopes: Floats, symbols: LevelIndices) -> int:
    """Improve an answer one symbol at a time. Returns the MACs. `slopes` is room for Hᵀ(y − Hs)."""
    gram = task.equations.gram[b]
    log_priors = task.log_priors[b]
    levels = task.levels
    n = len(symbols)
    copy(task.equations.matched[b], slopes, n)
    for i in range(n):
        add_scaled(slopes, -levels[symbols[i]], gram[i], slopes, 0)
    for sweep in range(1, _MOST_DESCENTS + 1):
        has_moved = False
        for i in range(n):
            for index, level in enumerate(levels):
                step = level - levels[symbols[i]]
                odds = log_priors[i, index] - log_priors[i, symbols[i]]
                if step * (step * gram[i, i] - 2 * slopes[i]) < 2 * odds:
                    add_scaled(slopes, -step, gram[i], slopes, 0)
                    symbols[i] = index
                    has_moved = True
        if not has_moved:
            return n * (n + 2 * sweep * len(levels))
    return n * (n + 2 * _MOST_DESCENTS * len(levels))
