"""`las`, `box` and `sdr`, against brute force, SciPy and the conditions for an optimum."""

import numpy as np
import pytest
from conftest import Z, experiment
from scipy.optimize import lsq_linear, minimize

import mimo_gibbs
from mimo_gibbs import InputError, MimoGibbsWarning
from mimo_gibbs.detectors.descent import las
from mimo_gibbs.detectors.descent.box import Box
from mimo_gibbs.detectors.descent.las import Las
from mimo_gibbs.detectors.descent.sdr import Sdr
from mimo_gibbs.detectors.linear.lmmse import Lmmse
from mimo_gibbs.model.link import Link

pytestmark = pytest.mark.usefixtures("quickly")


def plain_ascent(H, y, levels, start):
    """The states of a search that computes the cost of every neighbour afresh."""
    states = [start]
    while True:
        neighbours = np.tile(states[-1], (len(start), len(levels), 1))
        for j in range(len(start)):
            neighbours[j, :, j] = range(len(levels))
        neighbours = np.vstack([states[-1], *neighbours])
        costs = ((y - levels[neighbours] @ H.T) ** 2).sum(axis=1)
        if costs.min() > costs[0] - 1e-9:
            return states
        states.append(neighbours[costs.argmin()])


@pytest.mark.parametrize("link", [Link(20, 20, 6), Link(9, 9, 22, "qam64")], ids=["BPSK", "QAM"])
def test_las_makes_the_best_change_in_each_iteration_and_counts_it(link):
    problems = link.draw(1, 0, 30).problems
    start = Lmmse().detect(problems)
    systems = zip(problems.H, problems.y, start.symbols, strict=True)
    paths = [plain_ascent(H, y, problems.levels, first) for H, y, first in systems]
    changes = np.array([len(path) - 1 for path in paths])
    assert changes.min() == 0 or changes.max() > 2
    n = problems.shape.n
    for iterations in (1, 2, 1000):
        found = Las(iterations=iterations).detect(problems)
        np.testing.assert_equal(found.symbols, [path[: iterations + 1][-1] for path in paths])
        work = 3 * np.minimum(changes + 1, iterations) + np.minimum(changes, iterations)
        np.testing.assert_equal(found.macs, start.macs + n * n + n * work)
        assert not found.exhausted.any()
        by_iteration = Las().trace(problems, lambda _: None).macs[0]
        assert by_iteration[: iterations + 1].sum() == found.macs.sum()


def test_las_from_a_random_start_begins_at_every_level_and_pays_for_the_equations():
    problems = Link(40, 40, 10, "pam4").draw(1, 0, 50).problems
    found = Las(start="random", iterations=1).detect(problems)
    assert abs(np.bincount(found.symbols.ravel()) - 500).max() < 50 + Z * np.sqrt(500)
    assert set(found.macs) == {40 * 40 * 43 // 2 + 40 * 40 + 4 * 40}


def test_las_says_where_a_run_to_the_end_was_cut_short(monkeypatch):
    monkeypatch.setattr(las, "_TO_THE_END", 2)
    problems = Link(20, 20, 6).draw(1, 0, 40).problems
    short, whole = (Las(iterations=k).detect(problems) for k in (2, 99))
    assert 0 < short.exhausted.sum() < 40
    np.testing.assert_equal(short.exhausted, (short.symbols != whole.symbols).any(axis=1))


def test_las_refuses_a_start_that_cannot_take_the_system():
    with pytest.raises(InputError, match="zero forcing"):
        experiment(rx=2, tx=3, snr_db=5, detectors={"name": "las", "start": "zf"})


@pytest.mark.parametrize(
    "link", [Link(30, 30, 8), Link(20, 9, 12, "qam16"), Link(3, 3, 45, "qam256")], ids=str
)
def test_box_finds_scipys_bounded_least_squares(link):
    problems = link.draw(1, 0, 60).problems
    edges = problems.levels[[0, -1]]
    expected = [
        lsq_linear(H, y, edges, "bvls", tol=1e-14, max_iter=999).x
        for H, y in zip(problems.H, problems.y, strict=True)
    ]
    relaxed = Box().relax(problems)
    np.testing.assert_allclose(relaxed.estimates, expected, atol=1e-4)
    assert not relaxed.stopped_short.any()


def test_box_leaps_along_a_valley_that_sweeps_alone_would_take_a_million_to_cross():
    H = np.array([[1e3, 1e3], [0, 1]])
    found = mimo_gibbs.detect(H, H @ [-3, 3] / 5**0.5, "box", constellation="pam4", max_sweeps=40)
    np.testing.assert_allclose(found * 5**0.5, [-3, 3])


def plain_sdp(H, y, levels):
    """By SLSQP, on a square factor of the semidefinite matrix."""
    n = H.shape[1]
    gram, matched = H.T @ H / (y @ y), H.T @ y / (y @ y)

    def cost(flat):
        V = flat.reshape(n, n + 1)
        slope = gram @ V
        slope[:, 0] -= matched
        return np.sum(V * slope) - matched @ V[:, 0], 2 * slope.ravel()

    def margins(flat):
        squares = (flat.reshape(n, n + 1) ** 2).sum(axis=1)
        return np.r_[squares - min(levels**2), max(levels**2) - squares]

    start = np.random.default_rng(0).standard_normal(n * (n + 1)) / 3
    kind, rows = ("eq", n) if len(levels) == 2 else ("ineq", 2 * n)
    constraint = {"type": kind, "fun": lambda flat: margins(flat)[:rows]}
    options = {"ftol": 1e-14, "maxiter": 2000}
    best = minimize(cost, start, jac=True, method="SLSQP", constraints=constraint, options=options)
    return best.x[:: n + 1]


@pytest.mark.parametrize("link", [Link(5, 5, 3), Link(3, 2, 8, "qam16")], ids=["BPSK", "QAM"])
def test_sdr_finds_the_optimum_of_a_general_solver(link):
    problems = link.draw(1, 0, 8).problems
    systems = zip(problems.H, problems.y, strict=True)
    expected = np.array([plain_sdp(H, y, problems.levels) for H, y in systems])
    np.testing.assert_allclose(Sdr().relax(problems).estimates, expected, atol=3e-3)
    assert abs(expected - Box().relax(problems).estimates).max() > 0.05


def test_sdr_has_the_published_rate_of_re_mimo_in_few_sweeps():
    config = {"rx": 64, "tx": 32, "constellation": "qam16", "snr_db": 13, "trials": 400}
    (row,) = experiment(detectors="sdr", **config).rows
    assert abs(row["ser"] - 0.0297) < Z * (row["ser_high"] - row["ser_low"]) / 3.92
    sweeps = (row["counted_macs"] - 128 * 64 * 67 / 2) / (64 * 71 * 11)
    assert 20 < sweeps < 60


def test_sdr_of_a_rank_above_one_vector_register_has_the_optimum_of_its_blocks():
    small = Link(5, 5, 3).draw(1, 0, 28).problems
    H = np.einsum("bij,bc->bicj", small.H, np.eye(28)).reshape(1, 140, 140)
    whole = small.part(slice(1)).with_real_form(H, small.y.reshape(1, 140))
    expected = Sdr().relax(small).estimates.reshape(1, 140)
    np.testing.assert_allclose(Sdr().relax(whole).estimates, expected, atol=5e-3)


@pytest.mark.parametrize(("kind", "sweep_macs"), [(Box, 6 * 8), (Sdr, 6 * 13 * 4)])
def test_a_relaxation_counts_a_sweep_and_warns_when_it_stops_short(kind, sweep_macs):
    found = kind(max_sweeps=1).detect(Link(6, 6, 10).draw(1, 0, 5).problems)
    assert set(found.macs) == {6 * 6 * 9 // 2 + sweep_macs}
    entry = {"name": kind.name, "max_sweeps": 2}
    with pytest.warns(MimoGibbsWarning, match="stopped short of its tolerance on 5 of 5"):
        mimo_gibbs.run_experiment(
            {"experiment": "ber-vs-snr", "n": 30, "snr_db": 10, "trials": 5, "detectors": entry},
            workers=1,
        )


@pytest.mark.parametrize("max_sweeps", [8, 16, 24])
def test_a_leap_of_box_stays_in_the_box(max_sweeps):
    problems = Link(4, 5, 30, "qam16").draw(1, 0, 200).problems
    estimates = Box(max_sweeps=max_sweeps).relax(problems).estimates
    assert abs(estimates).max() == pytest.approx(problems.levels[-1])


def test_box_counts_the_leap_after_its_eighth_sweep():
    problems = Link(2, 2, 0, "pam8").draw(1, 0, 1).problems
    H = np.array([[[1, 1], [0, 0.3]]])
    inside = problems.with_real_form(H, H @ [0.1, 0.2])
    seven, eight = (Box(max_sweeps=k).detect(inside).macs[0] for k in (7, 8))
    assert eight - seven == 2 * (2 + 2) + 2 * (5 + 2)
