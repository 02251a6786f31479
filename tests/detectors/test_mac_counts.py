"""The counts of multiply-accumulates, against plain loops and cases worked by hand."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest
import reference

from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.detectors.search.ordering import factorising_macs, ordering_macs
from mimo_gibbs.detectors.search.tree import qr_macs
from mimo_gibbs.detectors.soft import Soft
from mimo_gibbs.kernels.linalg.batches import normal_equations_macs, posterior_macs
from mimo_gibbs.kernels.random import vector_keys
from mimo_gibbs.model.problem import Problems, Shape

BATCH = 5
# On 7 antennas and 6 unknowns: 21 entries of HᵀH and 6 of Hᵀy, of 7 products each.
EQUATIONS = 189
# Two triangles of 6³ / 6, and three passes over one of 6² / 2.
POSTERIOR = 126


def drawn(rx, n, count, snr_db=10):
    levels = reference.pam(count)
    H, y, _ = reference.draw(np.random.default_rng(n), BATCH, rx, n, snr_db, levels)
    return Problems(H, y, levels, vector_keys("test", 0, BATCH))


def lower_triangle(n):
    return [(row, column) for row in range(n) for column in range(row + 1)]


def cholesky_products(n):
    """L_ij needs the products L_ik L_jk for k < j."""
    return sum(column for _, column in lower_triangle(n))


def posterior_products(n):
    inverse = sum(row - column for row, column in lower_triangle(n))
    means, variances = 2 * len(lower_triangle(n)), len(lower_triangle(n))
    return cholesky_products(n) + inverse + means + variances


@pytest.mark.parametrize(("rx", "n"), [(1, 1), (7, 6), (3, 8)])
def test_the_normal_equations_cost_a_product_an_antenna_for_each_distinct_entry(rx, n):
    entries = len(list(combinations_with_replacement(range(n), 2))) + n
    assert normal_equations_macs(rx, n) == rx * entries


@pytest.mark.parametrize("n", [12, 49])
def test_a_posterior_costs_what_its_loops_do_but_for_terms_linear_in_n(n):
    assert abs(posterior_macs(n) - posterior_products(n)) <= 2 * n


@pytest.mark.parametrize("n", [24, 48])
def test_a_tree_costs_a_factor_and_two_products_with_a_matrix(n):
    assert abs(factorising_macs(n) - cholesky_products(n) - 2 * n * n) <= n


@pytest.mark.parametrize("n", [24, 96])
def test_an_ordering_costs_a_posterior_and_half_of_a_pivoted_factor(n):
    """Each step forms a column of Σ from its triangular root, and takes the earlier steps out."""
    column = np.mean([n - max(pivot, j) for pivot, j in product(range(n), repeat=2)]) * n
    steps = sum(column + step * n + 2 * n for step in range(n // 2))
    assert ordering_macs(n) == pytest.approx(posterior_products(n) + steps, rel=0.15)


@pytest.mark.parametrize(("rx", "n"), [(12, 12), (50, 9), (4, 10)])
def test_a_qr_costs_what_householders_reflections_do(rx, n):
    """The textbook's formula leaves out n² / 2. Missing antennas are rows of zeros."""
    counted = 0
    for column in range(n):
        height = max(rx, n) - column
        reflected = len(range(column + 1, n)) + 1  # the later columns, and y
        counted += height + 2 * height * reflected
    assert abs(counted - n * n / 2 - qr_macs(Shape(rx, n, 2))) <= n


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("zf", {}, EQUATIONS + POSTERIOR),
        ("lmmse", {}, EQUATIONS + POSTERIOR),
        # The covariance takes 6³ / 6, and six updates of half of it take 18 each.
        ("sic", {}, EQUATIONS + POSTERIOR + 36 + 6 * 18),
        # Denoising takes 5 for each of the 24 levels.
        ("pic", {}, EQUATIONS + POSTERIOR + 120),
        ("ep", {"iterations": 3}, EQUATIONS + 3 * (POSTERIOR + 120)),
        ("oamp", {"iterations": 4}, EQUATIONS + 4 * (POSTERIOR + 120)),
        # The energy of H takes 42, and so do Hs and Hᵀr.
        ("amp", {"iterations": 3}, 42 + 3 * (42 + 42 + 120)),
    ],
)
def test_a_formula_gives_the_count_worked_by_hand(name, options, expected):
    problems, detector = drawn(7, 6, 4), build_detector(name, options)
    assert detector.detect(problems).macs.tolist() == [expected] * BATCH
    if isinstance(detector, Soft):
        assert detector.for_soft_output().soft(problems, 20.0).macs.tolist() == [expected] * BATCH


@pytest.mark.parametrize("name", ["ep", "amp"])
def test_the_work_up_to_an_iteration_is_that_of_a_run_that_stops_there(name):
    problems = drawn(7, 6, 4)
    runs = [build_detector(name, {"iterations": k}).detect(problems).macs[0] for k in (1, 2, 5)]
    formula = build_detector(name, {}).count(problems.shape).formula
    assert list(map(formula, (1, 2, 5))) == runs


@pytest.mark.parametrize(("rx", "n", "count"), [(5, 4, 2), (2, 3, 4)])
def test_exhaustive_costs_a_residual_for_each_prefix_and_a_norm_for_each_candidate(rx, n, count):
    candidates = list(product(range(count), repeat=n))
    prefixes = {candidate[: k + 1] for candidate in candidates for k in range(n)}
    problems, detector = drawn(rx, n, count), build_detector("exhaustive", {})
    assert (detector.detect(problems).macs == rx * (len(prefixes) + len(candidates))).all()
    assert (detector.soft(problems, 20.0).macs == rx * len(candidates)).all()


def plain_kbest(H, y, levels, k):
    order = np.argsort(-(H**2).sum(axis=0))
    Q, R = np.linalg.qr(H[:, order])
    z, survivors, macs = Q.T @ y, [(0.0, [])], 0
    for row in reversed(range(len(R))):
        children = []
        for cost, path in survivors:
            offset = z[row] - R[row, row + 1 :] @ levels[path]
            macs += len(path)
            for index, level in enumerate(levels):
                children.append((cost + (offset - R[row, row] * level) ** 2, [index, *path]))
                macs += 2
        survivors = sorted(children)[:k]
    return np.array(survivors[0][1])[np.argsort(order)], macs


@pytest.mark.parametrize(("n", "count", "k"), [(7, 2, 5), (5, 4, 1), (4, 8, 20)])
def test_kbest_answers_and_counts_as_a_plain_one(n, count, k):
    problems = drawn(n + 2, n, count)
    found = build_detector("kbest", {"k": k}).detect(problems)
    for b in range(BATCH):
        symbols, macs = plain_kbest(problems.H[b], problems.y[b], problems.levels, k)
        assert found.symbols[b].tolist() == symbols.tolist()
        assert found.macs[b] == qr_macs(problems.shape) + macs


def test_a_sphere_from_gibbs_pays_for_the_chain_and_for_its_radius():
    """At this SNR, only the path of the sent vector lies within the radius."""
    problems = drawn(7, 6, 2, snr_db=60)
    sent = build_detector("zf", {}).detect(problems).symbols
    told = Problems(problems.H, problems.y, problems.levels, problems.keys, genie=sent)
    found = build_detector("sphere", {"radius": "genie", "iterations": 3}).detect(told)
    chain, radius = 3 * 2 * 7 * 6, len(lower_triangle(6)) + 6
    descent = sum(undecided + 2 * 2 for undecided in range(6))
    assert (found.macs == qr_macs(problems.shape) + chain + radius + descent).all()


def test_the_papers_formula_counts_every_chain_and_every_other_level():
    tempering = build_detector("tempering", {"replicas": 5})
    assert tempering.papers_macs(Shape(7, 6, 4)) == 5 * 2 * 42 * 3


def test_a_sampler_pays_for_its_start_and_for_the_fields_of_each_chain():
    sampler = build_detector("gibbs", {"restarts": 3, "start": "zf", "iterations": 1})
    each = EQUATIONS + (EQUATIONS + POSTERIOR) + 3 * 36
    assert sampler.detect(drawn(7, 6, 4)).macs[0, 0] == BATCH * each


@pytest.mark.parametrize(("count", "update"), [(2, 2), (4, 8), (8, 16)])
def test_chains_that_never_move_pay_only_for_their_updates(count, update):
    options = {"restarts": 3, "start": "zf", "alpha": 1, "iterations": 2}
    found = build_detector("gibbs", options).detect(drawn(7, 6, count, snr_db=50))
    assert found.macs[0, 1:].tolist() == [BATCH * 3 * 6 * update] * 2


def test_kleins_setup_is_a_posterior_its_covariance_and_a_rank_one_update_for_each_site():
    n = 60
    covariance = sum(n - max(row, column) for row, column in product(range(n), repeat=2))
    updates = sum(n * undecided for undecided in range(n))
    found = build_detector("klein", {}).setup_macs(Shape(n, n, 4))
    assert found == pytest.approx(posterior_products(n) + covariance + updates, rel=1 / n)


def test_the_stochastic_searches_on_a_case_worked_by_hand():
    """A cost takes 7 × 6 products for Hx and 7 for its square, so 49."""
    problems = drawn(7, 6, 4)
    # A step turns x and back, at 36 each; each unknown takes 3 for each level and 3 to move.
    trajectory = 2 * 5 * (72 + 6 * 15) + 72 + 49
    found = build_detector("langevin", {"restarts": 3, "stages": 2, "steps": 5}).detect(problems)
    assert (found.macs == EQUATIONS + 4 * 6**3 + 3 * trajectory).all()

    # A root for the walk, 3 starts, an inverse (a posterior and 72), and its product with Hᵀ.
    mhgd = build_detector("mhgd", {"restarts": 3})
    assert mhgd.setup_macs(problems.shape) == POSTERIOR + 3 * 49 + POSTERIOR + 72 + 36 * 7
