"""Message passing, against plain versions and its state evolution."""

import tracemalloc
from itertools import product

import numpy as np
import pytest
import reference
from conftest import Z, assert_ber, experiment
from scipy import stats

import mimo_gibbs
from mimo_gibbs import detect, llr
from mimo_gibbs.detectors.message_passing.amp import Amp
from mimo_gibbs.model.channels.synthetic import Kronecker
from mimo_gibbs.model.link import Link

pytestmark = pytest.mark.usefixtures("quickly")

LEVELS = reference.pam(4)


def posterior(estimate, variance, levels=LEVELS):
    """The likeliest level, the mean and the variance of a symbol seen through Gaussian noise."""
    weights = reference.weights((estimate[:, None] - levels) ** 2 / variance, 1)
    mean = weights @ levels
    return (
        levels[weights.argmax(axis=1)],
        mean,
        (weights * (levels - mean[:, None]) ** 2).sum(axis=1),
    )


def plain_amp(H, y, iterations=8):
    (rx, n), energy = H.shape, (H**2).sum() / H.shape[1]
    s, r, t = np.zeros(n), y, energy * n / rx
    for _ in range(iterations):
        decided, s, variances = posterior(s + H.T @ r / energy, (1 + t) / energy)
        fresh = energy * variances.sum() / rx
        r, t = y - H @ s + r * fresh / (1 + t), fresh
    return decided


def plain_oamp(H, y, iterations=4):
    (rx, n), s, v = H.shape, np.zeros(H.shape[1]), 1.0
    for _ in range(iterations):
        W = v * H.T @ np.linalg.inv(v * H @ H.T + np.eye(rx))
        scale = n / np.trace(W @ H)
        r, tau = s + scale * W @ (y - H @ s), v * (scale - 1)
        decided, mean, variances = posterior(r, tau)
        if (mmse := max(variances.mean(), 1e-12)) < tau:
            v = 1 / (1 / mmse - 1 / tau)
            s, v = v * (mean / mmse - r / tau), max(v, 1e-8)
    return decided


def plain_beam(H, y, width=4):
    """From the LMMSE posterior, and with no margin."""
    sigma = np.linalg.inv(H.T @ H + np.eye(H.shape[1]))
    means, costs, left = (sigma @ H.T @ y)[None], np.zeros(1), list(range(H.shape[1]))
    while left:
        steps = (LEVELS - means[:, left, None]) ** 2 / sigma.diagonal()[left, None] - LEVELS**2
        place = np.diff(np.sort(steps[0])[:, :2])[:, 0].argmax()
        j, children = left.pop(place), costs[:, None] + steps[:, place]
        parents, levels = np.unravel_index(children.argsort(axis=None)[:width], children.shape)
        means = means[parents] + np.outer(
            LEVELS[levels] - means[parents, j], sigma[j] / sigma[j, j]
        )
        costs, sigma = children[parents, levels], sigma - np.outer(sigma[j], sigma[j]) / sigma[j, j]
    s = LEVELS[abs(means[0][:, None] - LEVELS).argmin(axis=1)]
    for _, j in product(range(10), range(len(s))):
        changed = np.where(np.arange(len(s)) == j, LEVELS[:, None], s)
        s = changed[reference.cost(H, y, changed).argmin()]
    return s


@pytest.mark.parametrize(
    ("detector", "options", "plain"),
    [
        ("sic", {}, lambda H, y: reference.sic(H, y, LEVELS)),
        ("amp", {"iterations": 8}, plain_amp),
        ("oamp", {"iterations": 4, "damping": 0}, plain_oamp),
        ("beam", {"width": 4, "ep_iterations": 0, "retries": 0, "margin": 50}, plain_beam),
    ],
)
def test_against_a_plain_version(detector, options, plain):
    H, y, sent = reference.draw(np.random.default_rng(1), 150, 22, 19, 14, LEVELS)
    ours = detect(H, y, detector, constellation="pam4", **options)
    same = np.isclose(ours, list(map(plain, H, y))).all(axis=1)
    assert same.mean() >= (0.9 if detector == "beam" else 1)  # it cuts its list by a histogram
    assert (ours != sent).any(axis=1).mean() > 0.3  # the cases are hard


@pytest.mark.parametrize(("snr_db", "published"), [(11, 8.13e-2), (13, 1.44e-2)])
def test_amp_has_the_published_symbol_error_rate(snr_db, published):
    (row,) = experiment(
        tx=32, rx=64, constellation="qam16", snr_db=snr_db, trials=1500, detectors="amp"
    ).rows
    assert abs(row["ser"] - published) < Z * (row["ser_high"] - row["ser_low"]) / 3.92


def test_amp_follows_its_state_evolution():
    rows = experiment(
        "ber-vs-iter",
        tx=400,
        rx=500,
        snr_db=7,
        trials=100,
        detectors=[{"name": "amp", "iterations": 5}],
    ).rows
    energy, mmse = 10**0.7 * 500 / 400, 1.0
    for row in rows:
        snr = energy / (1 + energy * 400 / 500 * mmse)
        assert_ber(row, stats.norm.sf(np.sqrt(snr)))
        mmse = 1 - stats.norm(snr, np.sqrt(snr)).expect(np.tanh)
    assert len(rows) == 5


def test_amp_stays_finite_where_it_diverges():
    channel = {"name": "kronecker", "rx_correlation": 0.95, "tx_correlation": 0.95}
    data = mimo_gibbs.draw(
        {"n": 16, "snr_db": 30, "constellation": "qam16", "channel": channel}, 20
    )
    llrs = llr(data["H"], data["y"], "amp", constellation="qam16", iterations=2000)
    assert np.isfinite(llrs).all()
    assert np.mean((llrs > 0) != data["bits"]) > 0.2


def test_memory_does_not_grow_with_the_answers_of_an_amp_that_never_settles():
    def peak(iterations):
        problems = Link(16, 16, 30, channel=Kronecker(rx_correlation=0.9)).draw(1, 0, 500).problems
        entries = []
        tracemalloc.start()
        Amp(iterations=iterations).trace(problems, lambda piece: entries.append(len(piece.problem)))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size, sum(entries)

    peak(2)
    short, _ = peak(20)
    long, entries = peak(400)
    assert entries > 100 * 500
    assert long < 1.2 * short
