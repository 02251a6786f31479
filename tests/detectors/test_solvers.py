"""`cg`, `gauss-seidel` and `neumann`, against their matrix formulas and SciPy."""

import numpy as np
import pytest
from scipy.sparse.linalg import cg

import mimo_gibbs
from mimo_gibbs import MimoGibbsWarning, detect, llr
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.detectors.solvers.solver import Solving
from mimo_gibbs.model.link import Link

SOLVERS = ["cg", "gauss-seidel", "neumann"]
TALL = pytest.mark.parametrize(
    "link", [Link(90, 5, 3, "qam16"), Link(200, 7, 0, "pam4")], ids=["complex", "real"]
)


def solved(name, problems, iterations):
    state = Solving.empty(problems)
    build_detector(name, {}).advance(problems, state, 0, iterations)
    return state


def equations(problems):
    adjoint = problems.channel.conj().mT
    A = adjoint @ problems.channel + np.eye(adjoint.shape[1])
    return A, (adjoint @ problems.received[..., None])[..., 0]


def plainly(name, A, b, iterations):
    x = np.zeros_like(b)
    if name == "cg":
        return cg(A, b, x, rtol=0, maxiter=iterations)[0]
    splitting = np.tril(A) if name == "gauss-seidel" else np.diag(A.diagonal())
    for _ in range(iterations):
        x = x + np.linalg.solve(splitting, b - A @ x)
    return x


@TALL
@pytest.mark.parametrize("name", SOLVERS)
def test_each_iteration_is_the_textbooks_and_they_end_at_the_biased_lmmse_estimate(name, link):
    problems = link.draw(1, 0, 6).problems
    A, b = equations(problems)
    stepped = Solving.empty(problems)
    for iterations in (1, 2, 3):
        build_detector(name, {}).advance(problems, stepped, iterations - 1, iterations)
        expected = [plainly(name, *system, iterations) for system in zip(A, b, strict=True)]
        np.testing.assert_allclose(solved(name, problems, iterations).x, expected, atol=1e-12)
        np.testing.assert_allclose(stepped.x, expected, atol=1e-12)
    end = solved(name, problems, 3000)
    np.testing.assert_allclose(end.x, np.linalg.solve(A, b[..., None])[..., 0], atol=1e-12)
    assert not end.diverges.any()


@pytest.mark.parametrize("name", SOLVERS)
def test_decisions_and_llrs_take_the_gain_and_the_variance_from_the_diagonal(name):
    problems = Link(12, 3, -3, "qam16").draw(1, 0, 50).problems
    d = equations(problems)[0].diagonal(axis1=1, axis2=2).real.reshape(-1, 1, 1)
    z = solved(name, problems, 3).x.reshape(-1, 1, 1) * d / (d - 1)
    alone = np.sqrt(d - 1) + 0j, (np.sqrt(d - 1) * z)[:, 0]  # one stream with that SINR
    given = problems.channel, problems.received
    for function in (detect, llr):
        found = function(*given, name, constellation="qam16")
        expected = function(*alone, "zf", constellation="qam16")
        np.testing.assert_allclose(found.ravel(), expected.ravel(), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "first", "later"),
    [("cg", 2 * 96 + 6 * 39, 6 * 39), ("gauss-seidel", 432 + 48, 48), ("neumann", 192, 6 * 36)],
)
def test_the_work_is_that_of_the_products_in_the_real_form(name, first, later):
    problems = Link(8, 3, 5, "qpsk").draw(1, 0, 1).problems
    macs = [build_detector(name, {"iterations": k}).detect(problems).macs[0] for k in (1, 3)]
    assert macs == [first, first + 2 * later]


def test_neumann_flags_just_the_channels_on_which_its_series_diverges():
    problems = Link(32, 8, 15, "qam16").draw(1, 0, 100).problems
    A, _ = equations(problems)
    root = np.sqrt(A.diagonal(axis1=1, axis2=2).real)
    largest = np.linalg.eigvalsh(A / root[:, None] / root[..., None])[:, -1]
    assert 3 < (largest > 2).sum() < 97
    np.testing.assert_equal(solved("neumann", problems, 2000).diverges, largest > 2)
    assert not solved("neumann", problems, 3).diverges[largest < 2].any()


@pytest.mark.parametrize(("rx", "tx"), [(8, 8), (2, 9)])
@pytest.mark.parametrize("function", [detect, llr])
def test_where_neumann_diverges_it_warns_and_stays_finite(function, rx, tx):
    data = mimo_gibbs.draw({"rx": rx, "tx": tx, "constellation": "qam16", "snr_db": 20}, 5)
    with pytest.warns(MimoGibbsWarning, match="neumann diverged on 5 of 5.*gauss-seidel"):
        found = function(data["H"], data["y"], "neumann", constellation="qam16", iterations=9999)
    assert np.isfinite(found).all()


@pytest.mark.filterwarnings("ignore::mimo_gibbs.MimoGibbsWarning")
@pytest.mark.parametrize("name", [*SOLVERS, "las", "box", "sdr"])
def test_the_largest_system_that_is_accepted_does_not_overflow(name):
    data = mimo_gibbs.draw({"rx": 60, "tx": 3, "constellation": "qam16", "snr_db": 30}, 4)
    found = detect(1e95 * data["H"], 1e95 * data["y"], name, constellation="qam16")
    np.testing.assert_allclose(found, data["s"])
