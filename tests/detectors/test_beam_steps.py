"""The beam's paths, descent and retries, against plain versions."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import reference

from mimo_gibbs.detectors.search.beam import Beam, fall_back_on_beam
from mimo_gibbs.detectors.search.ml import MaximumLikelihood
from mimo_gibbs.detectors.search.tree import DetectionArrays
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs, posterior_macs
from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.constellation import gray_labels
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems


def drawn(batch, rx, n, count, snr_db, has_prior=False):
    rng, levels = np.random.default_rng(n), reference.pam(count)
    H, y, _ = reference.draw(rng, batch, rx, n, snr_db, levels)
    prior = rng.standard_normal((batch, n, count.bit_length() - 1)) if has_prior else None
    return Problems(H, y, levels, vector_keys("test", 0, batch), prior=prior)


def cut_off(costs, width, margin):
    """Too many children are cut at the last of 256 even steps that leaves room for them."""
    if (costs <= margin).sum() <= width:
        return margin
    steps = np.linspace(0, margin + 1e-3, 257)[1:]
    return max(steps[(costs < steps[:, None]).sum(axis=1) <= width], default=steps[0])


def plain_beam(H, y, levels, width, margin):
    """From the LMMSE posterior, which it solves again for each path. With each level's score."""
    dropped = np.zeros((H.shape[1], len(levels)))
    cuts = np.full(H.shape[1], np.inf)
    left, decided, paths, macs = list(range(H.shape[1])), [], [(0.0, [])], 0
    while left:
        covariance = np.linalg.inv(H[:, left].T @ H[:, left] + np.eye(len(left)))
        residuals = np.array([y - H[:, decided] @ levels[path] for _, path in paths])
        means = residuals @ H[:, left] @ covariance
        steps = (levels - means[..., None]) ** 2 / covariance.diagonal()[:, None] - levels**2
        on_best = np.sort(steps[0], axis=1)
        place = (on_best[:, 1] - on_best[:, 0]).argmax()
        children = sorted(
            (cost + step, [*path, level])
            for (cost, path), own in zip(paths, steps[:, place], strict=True)
            for level, step in enumerate(own)
        )
        children = [(cost - children[0][0], path) for cost, path in children]
        cut = cut_off(np.array([cost for cost, _ in children]), width, margin)
        paths = [child for child in children if child[0] <= cut][:width]
        decided.append(left.pop(place))
        cuts[decided] = np.minimum(cuts[decided], cut)
        for cost, path in reversed(children):
            dropped[decided[-1], path[-1]] = cost
        macs += 2 * len(children) + len(paths) * len(left)
    weights = np.zeros_like(dropped)
    for cost, path in paths:
        weights[decided, path] += np.exp(-cost / 2)
    floors = np.exp(-np.maximum(dropped, cuts[:, None]) / 2)
    return np.array(paths[0][1])[np.argsort(decided)], macs, np.log(np.maximum(weights, floors))


def plain_descent(H, y, levels, symbols):
    n = len(symbols)
    macs, before = n * n, None
    while not np.array_equal(before, symbols):
        before = symbols
        for site, level in product(range(n), range(len(levels))):
            other = np.where(np.arange(n) == site, level, symbols)
            now, then = reference.cost(H, y, levels[[symbols, other]])
            symbols = other if then < now else symbols
            macs += 2
    return symbols, macs


@pytest.mark.parametrize(("width", "margin"), [(256, 0), (256, 5), (1, 36), (7, 20)])
@pytest.mark.parametrize(("rx", "n", "count", "snr_db"), [(15, 18, 2, 6), (8, 7, 4, 10)])
def test_the_beam_answers_and_counts_as_a_plain_one(rx, n, count, snr_db, width, margin):
    problems = drawn(12, rx, n, count, snr_db)
    found = Beam(width=width, margin=margin, ep_iterations=0, retries=0).detect(problems)
    factorisations = normal_equations_macs(rx, n) + posterior_macs(n) + n**3 // 2
    for b, (H, y) in enumerate(zip(problems.H, problems.y, strict=True)):
        symbols, of_paths, _ = plain_beam(H, y, problems.levels, width, margin)
        symbols, of_descent = plain_descent(H, y, problems.levels, symbols)
        assert found.symbols[b].tolist() == symbols.tolist()
        assert found.macs[b] == factorisations + of_paths + of_descent


@pytest.mark.parametrize(("width", "margin"), [(256, 6), (5, 20)])
def test_an_llr_weighs_the_survivors_with_a_floor_for_the_paths_that_were_dropped(width, margin):
    problems = drawn(12, 10, 9, 2, 8)
    llrs = Beam(width=width, margin=margin, ep_iterations=0, retries=0).soft(problems, 1e3).llrs
    for H, y, ours in zip(problems.H, problems.y, llrs, strict=True):
        *_, scores = plain_beam(H, y, problems.levels, width, margin)
        np.testing.assert_allclose(ours[:, 0], scores[:, 0] - scores[:, 1], atol=1e-3)


def test_each_step_of_ep_costs_a_posterior():
    problems = drawn(3, 9, 6, 2, 50)
    none, three = (Beam(ep_iterations=k, retries=0).detect(problems).macs for k in (0, 3))
    assert (three - none == 3 * posterior_macs(6)).all()


@pytest.mark.parametrize("has_prior", [False, True])
def test_wider_searches_follow_until_one_confirms_the_answer_or_noise_explains_it(has_prior):
    rx, problems = 18, drawn(300, 18, 20, 4, 22, has_prior)
    narrow = {"width": 1, "margin": 2, "ep_iterations": 1}
    wide = [{"width": 8, "margin": 5, "ep_iterations": steps} for steps in (3, 5, 7)]
    beams = [Beam(**options, retries=0) for options in (narrow, *wide)]
    tries = [beam.detect(problems) for beam in beams]
    costs = [problems.cost(each.symbols) for each in tries]
    posterior_costs = [problems.posterior_cost(each.symbols) for each in tries]
    llrs = [beam.soft(problems, 20.0).llrs for beam in beams]
    found = Beam(**narrow, retries=3).detect(problems)
    soft = Beam(**narrow, retries=3).soft(problems, 20.0)

    endings = set()
    for b in range(len(problems)):
        kept = last = 0
        while last < 3 and costs[kept][b] > rx + 2 * np.sqrt(2 * rx):  # χ², and two deviations
            last += 1
            gain = posterior_costs[kept][b] - posterior_costs[last][b]
            kept = last if gain >= 0 else kept
            if gain == 0:
                break
        endings.add(last)
        assert found.symbols[b].tolist() == tries[kept].symbols[b].tolist()
        assert found.macs[b] == sum(each.macs[b] for each in tries[: last + 1])
        assert abs(soft.llrs[b] - llrs[kept][b]).max() < 1e-6
    assert endings >= {0, 1, 3}


def test_a_retry_is_kept_only_if_it_is_likelier_with_the_priors():
    """Priors that contradict y leave every answer in doubt, so all are tried again."""
    problems = Link(6, 6, 14, "qam16").draw(1, 0, 300).problems
    prior = 6 * np.random.default_rng(0).standard_normal((300, 12, 2))
    problems = replace(problems, prior=prior)

    def costs(retries):
        symbols = Beam(width=1, retries=retries).detect(problems).symbols
        residuals = problems.y - np.einsum("bij,bj->bi", problems.H, problems.levels[symbols])
        return (residuals**2).sum(axis=1) - 2 * (gray_labels(4)[symbols] * prior).sum(axis=(1, 2))

    gains = costs(0) - costs(3)
    assert gains.min() > -1e-9
    assert (gains > 0).sum() > 50


def test_the_beam_that_a_search_falls_back_on_is_paid_for_even_if_it_loses():
    problems = Link(6, 6, 6, "qam16").draw(1, 0, 20).problems
    outcome = DetectionArrays.empty(20, 12)
    outcome.symbols[:] = MaximumLikelihood().detect(problems).symbols
    outcome.macs[:] = 5
    outcome.exhausted[:] = np.arange(20) % 2
    fall_back_on_beam(problems, outcome)
    assert (outcome.macs == 5 + outcome.exhausted * Beam().detect(problems).macs).all()
