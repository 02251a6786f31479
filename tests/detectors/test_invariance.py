"""What must not matter to a detector: units, a wrong noise_var, the order or power of streams."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import Z, experiment
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mimo_gibbs
from mimo_gibbs import detect
from mimo_gibbs.detectors.registry import DETECTORS, build_detector
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.model.link import Link

pytestmark = [
    pytest.mark.filterwarnings("ignore:the data do not fit"),
    pytest.mark.usefixtures("quickly"),
]


EXACT = [name for name, kind in DETECTORS.items() if kind.is_exact]


@st.composite
def systems(draw):
    """With columns of unequal power, of which some may be zero."""
    name, tx = draw(st.sampled_from([("bpsk", 7), ("pam4", 4), ("qpsk", 4), ("qam16", 2)]))
    config = {
        "tx": tx,
        "rx": tx + 1,
        "constellation": name,
        "snr_db": draw(st.sampled_from([0, 10, 25])),
    }
    powers = draw(st.lists(st.sampled_from([0, 0, 0, 10, -20, 60]), min_size=tx, max_size=tx))
    data = mimo_gibbs.draw(config | {"user_power_db": powers, "seed": draw(st.integers(0, 999))}, 8)
    dead = np.arange(tx) < draw(st.sampled_from([0, 0, 1]))
    y = data["y"] - np.einsum("bij,bj->bi", data["H"], data["s"] * dead)
    return data["H"] * ~dead, y, name


def costs(H, y, s):
    return np.linalg.norm(y - np.einsum("bij,bj->bi", H, s), axis=1) ** 2


@pytest.mark.parametrize("detector", DETECTORS)
@settings(max_examples=15)
@given(systems(), st.integers(-100, 100))
def test_scaling_h_y_and_the_noise_together_changes_nothing(detector, system, exponent):
    (H, y, name), scale = system, 2.0**exponent
    plain = detect(H, y, detector, constellation=name, seed=1)
    assert np.isin(plain.real, CONSTELLATIONS[name].levels).all()
    assert (
        detect(H * scale, y * scale, detector, constellation=name, seed=1, noise_var=scale**2)
        == plain
    ).all()


@pytest.mark.parametrize("detector", EXACT)
@settings(max_examples=30)
@given(systems(), st.integers(-30, 30), st.randoms(use_true_random=False))
def test_exact_answers_depend_neither_on_order_nor_on_noise_var(detector, system, exponent, rng):
    H, y, name = system
    order = rng.sample(range(H.shape[2]), H.shape[2])
    found = detect(H[:, :, order], y, detector, constellation=name, noise_var=10.0**exponent)
    lowest = costs(H, y, detect(H, y, "exhaustive", constellation=name))
    np.testing.assert_allclose(costs(H[:, :, order], y, found), lowest, rtol=1e-6)


@pytest.mark.parametrize(
    "link", [Link(8, 8, 20, "qam16"), Link(40, 40, 12)], ids=["16-QAM", "BPSK"]
)
def test_the_work_of_ml_depends_neither_on_units_nor_on_one_strong_column(link):
    problems, ml = link.draw(1, 0, 100).problems, build_detector("ml", {"max_nodes": 1e5})
    usual = ml.detect(problems)
    for scale in (2.0**-30, 2.0**-7, 2.0**40):
        scaled = ml.detect(
            replace(problems, channel=problems.channel * scale, received=problems.received * scale)
        )
        assert (scaled.symbols == usual.symbols).all()
        assert (scaled.macs == usual.macs).all()
    lopsided = ml.detect(
        replace(link, user_power_db=(90, *[0] * (link.tx - 1))).draw(1, 0, 100).problems
    )
    assert lopsided.macs.mean() < 2 * usual.macs.mean()


@pytest.mark.parametrize(
    "powers",
    [[20] + [0] * 15, np.linspace(-10, 20, 16), [0, 30] * 8],
    ids=["one strong", "ramp", "two groups"],
)
def test_the_default_sampler_stays_near_ml_on_unequal_users(powers):
    config = {"n": 16, "snr_db": 10, "user_power_db": powers, "trials": 10_000, "iterations": 300}
    ml, gibbs = experiment(detectors=["ml", "gibbs"], **config).rows
    assert 100 < gibbs["bit_errors"] < 1.5 * ml["bit_errors"]


def test_alpha_follows_the_power_of_a_file_that_is_not_normalised():
    np.save("H.npy", 10 * np.random.default_rng(1).standard_normal((500, 10, 10)))
    (row,) = experiment(
        snr_db=-10, channel={"file": "H.npy", "normalise": False}, trials=16, detectors="gibbs"
    ).rows
    assert row["alpha"] == pytest.approx(mimo_gibbs.alpha_plus(10, 10), rel=0.02)


@pytest.mark.parametrize(("n", "name", "snr_db"), [(128, "bpsk", 9), (24, "pam4", 17)])
def test_float32_gives_way_where_one_column_would_drown_the_others(n, name, snr_db):
    """Started at the right sign of that column, a chain should not notice how strong it is."""
    errors = []
    for power_db in (15, 70):
        problems, sent, _ = Link(n, n, snr_db, name, user_power_db=(power_db, *[0] * (n - 1))).draw(
            1, 0, 200
        )
        found = build_detector("gibbs", {"alpha": 1.5, "start": "ep"}).detect(problems)
        errors.append((found.symbols != sent).sum(axis=1))
    assert abs(np.mean(errors[1] - errors[0])) < Z * stats.sem(errors[1] - errors[0]) + 1e-9
