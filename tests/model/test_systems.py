"""Constellations, channels and the SNR, against closed forms and an independent prototype."""

import numpy as np
import pytest
import reference
from conftest import Z, assert_ber, experiment
from scipy import integrate, stats

import mimo_gibbs
from mimo_gibbs.detectors.registry import DETECTORS
from mimo_gibbs.model.channels.synthetic import Kronecker
from mimo_gibbs.model.constellation import CONSTELLATIONS, bit_errors
from mimo_gibbs.model.link import Link

pytestmark = pytest.mark.usefixtures("quickly")

Q = stats.norm.sf


def one_row(**config):
    return experiment(trials=200_000, detectors=["zf"], **config).rows[0]


@pytest.mark.parametrize("name", ["qpsk", "qam16", "qam64", "qam256", "qam1024", "qam4096"])
def test_qam_follows_the_formulas_of_ts_38_211(name):
    def axis(bits):
        return (1 - 2 * bits[0]) * (2 ** (len(bits) - 1) - axis(bits[1:])) if len(bits) else 0

    points = CONSTELLATIONS[name]
    indices = np.indices([len(points.levels)] * 2, dtype=np.uint8).reshape(2, -1).T
    standard = [axis(b[::2]) + 1j * axis(b[1::2]) for (b,) in points.bits(indices).tolist()]
    scale = (2 * (len(standard) - 1) / 3) ** -0.5
    np.testing.assert_allclose(points.symbols(indices)[:, 0], scale * np.array(standard))


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_errors_are_counted_on_the_labels_of_unit_energy_points(name):
    points = CONSTELLATIONS[name]
    a, b = np.random.default_rng(1).integers(len(points.levels), size=(2, 99, 4), dtype=np.uint8)
    assert (bit_errors(a, b) == (points.bits(a) != points.bits(b)).sum(axis=(1, 2))).all()
    assert points.axes * np.mean(points.levels**2) == pytest.approx(1)


@pytest.mark.parametrize(("name", "n"), [("qpsk", 1), ("qpsk", 3), ("bpsk", 1), ("bpsk", 4)])
def test_antipodal_signals_without_fading(name, n):
    assert_ber(one_row(n=n, constellation=name, channel="identity", ebn0_db=4), 0.0125008)


def test_16_qam_without_fading():
    d = np.sqrt(0.8 * 10**0.6)
    row = one_row(n=1, constellation="16-QAM", channel="identity", ebn0_db=6)
    assert_ber(row, (3 * Q(d) + 2 * Q(3 * d) - Q(5 * d)) / 4)
    assert row["snr_db"] == pytest.approx(6 + 10 * np.log10(4))


@pytest.mark.parametrize(
    ("name", "channel", "rx", "tx", "degrees"),
    [
        ("qpsk", "iid", 4, 4, 2),
        ("qpsk", "iid", 4, 2, 6),
        ("bpsk", "iid", 6, 3, 4),
        ("bpsk", "complex", 3, 2, 5),
    ],
)
def test_zero_forcing_on_rayleigh_fading(name, channel, rx, tx, degrees):
    """After ZF, a stream's gain is chi-squared."""
    gain = 10**0.8 / tx / (2 if name == "qpsk" else 1)
    expected = integrate.quad(lambda x: Q(np.sqrt(gain * x)) * stats.chi2.pdf(x, degrees), 0, 200)
    assert_ber(one_row(rx=rx, tx=tx, constellation=name, channel=channel, snr_db=8), expected[0])


def test_kronecker_channels_have_the_stated_covariance():
    channel = Kronecker(rx_correlation=0.7, tx_correlation=-0.4)
    H = Link(3, 2, 10 * np.log10(2), "bpsk", channel).draw(1, 0, 100_000).problems.H
    rx, tx = (rho ** abs(np.subtract.outer(range(n), range(n))) for rho, n in ((0.7, 3), (-0.4, 2)))
    covariance = np.cov(H.reshape(len(H), -1).T)
    assert abs(covariance - np.kron(rx, tx)).max() < Z * np.sqrt(2 / len(H))


# Plain simulations by a program that shares no code with ours, and is not in this repository:
# (N, dB, vectors, BERs), on ±1 symbols, in sequential order from a random start, at α+ or else √2.
# `test_agreement_with_the_plain_reference` derives the same quantities from fewer vectors.
LONG_RUNS = [
    # ZF, LMMSE, ML, then Gibbs after 10, 50 and 100 iterations
    (10, 6, 2e5, [0.321, 0.115, 0.0870, 0.108, 0.0878, 0.0871]),
    (10, 10, 4e5, [0.250, 0.0632, 0.01425, 0.0551, 0.0151, 0.0143]),
    (10, 14, 1.2e6, [0.179, 0.0319, 6.1e-4, 0.0448, 0.00149, 6.5e-4]),
    (50, 6, 4e3, [0.413, 0.109, 0.081, 0.137, 0.0964, 0.0887]),
    (50, 10, 2e4, [0.365, 0.0531, 0.00234, 0.0630, 0.0076, 0.0035]),
    (50, 12, 5e4, [0.337, 0.0340, 1.31e-4, 0.0593, 0.0042, 8e-4]),
]


@pytest.mark.parametrize(("n", "snr_db"), [(10, 6), (10, 10), (50, 10)])
@pytest.mark.slow
def test_agreement_with_the_plain_reference(n, snr_db):
    """`reference` draws its own vectors, and runs the paper's equations in NumPy."""
    rng, levels, vectors = np.random.default_rng(1), np.array([-1.0, 1.0]), 30_000 // n
    H, y, sent = reference.draw(rng, vectors, n, n, snr_db)
    matched = np.einsum("bij,bi->bj", H, y)[..., None]
    alpha = np.nan_to_num(mimo_gibbs.alpha_plus(n, snr_db), nan=np.sqrt(2))
    answers = {
        ("zf", None): np.sign(np.linalg.solve(H.mT @ H, matched)[..., 0]),
        ("lmmse", None): np.sign(np.linalg.solve(H.mT @ H + np.eye(n), matched)[..., 0]),
        **{("gibbs", k): reference.gibbs(rng, H, y, levels, alpha, k) for k in (10, 50, 100)},
    }
    if n == 10:
        states = reference.all_states(levels, n)
        answers["ml", None] = states[
            [reference.cost(*p, states).argmin() for p in zip(H, y, strict=True)]
        ]
    rows = experiment("ber-vs-iter", n=n, snr_db=snr_db, trials=4 * vectors).rows
    ours = {(row["detector"], row["iteration"]): row for row in rows}
    for key, answer in answers.items():
        assert_ber(ours[key], (answer != sent).mean(), 2 * ours[key]["ber_se"])


@pytest.mark.parametrize(("n", "snr_db", "vectors", "expected"), LONG_RUNS)
@pytest.mark.slow
def test_agreement_with_long_runs_of_another_program(n, snr_db, vectors, expected):
    trials = min(vectors, 10**6 // n)
    rows = experiment("ber-vs-iter", n=n, snr_db=snr_db, trials=trials).rows
    chosen = [row for row in rows if row["iteration"] in (None, 10, 50, 100)]
    for row, value in zip(chosen, expected, strict=True):
        assert_ber(row, value, row["ber_se"] * np.sqrt(trials / vectors))


@pytest.mark.parametrize(("n", "name"), [(1, "bpsk"), (1, "qam4096"), (4, "bpsk"), (3, "qam16")])
def test_every_detector_is_finite_from_noise_only_to_no_noise(n, name):
    made_for_other_systems = "amp", "oamp", "mhgd", "nag-mcmc", "mf"
    made_for_other_systems += "cg", "gauss-seidel", "neumann"  # their few steps need a tall one
    config = {"n": n, "constellation": name, "trials": 200, "detectors": list(DETECTORS)}
    for row in experiment(snr_db=[-30, 300], out=".", **config).rows:
        assert 0 <= row["ber_low"] <= row["ber"] <= row["ber_high"] <= 1
        if row["snr_db"] < 0:
            assert row["ber"] > 0.35
        elif row["alpha"] is None and row["detector"] not in made_for_other_systems:
            assert row["bit_errors"] == 0


def test_with_more_streams_than_antennas_the_default_detectors_leave_out_zf():
    rows = experiment(rx=3, tx=5, snr_db=30, trials=500).rows
    assert [row["detector"] for row in rows] == ["lmmse", "ml", "gibbs"]
    assert rows[1]["ber_high"] < rows[0]["ber_low"]


def test_the_receiver_counts_the_csi_error_of_unequal_users_as_noise():
    config = {"n": 3, "snr_db": 20, "csi_error_db": -10, "user_power_db": [10, 0, -10]}
    data = mimo_gibbs.draw(config, 20_000)
    noise = data["y"] - np.einsum("bij,bj->bi", data["H"], data["s"])
    assert abs(noise.var() - 1) < Z * np.sqrt(2 / noise.size)


@pytest.mark.parametrize(("points", "snr_db"), [(1024, 32), (4096, 38)])
def test_dense_qam_without_fading(points, snr_db):
    axis_error = 2 * (1 - points**-0.5) * Q(np.sqrt(3 * 10 ** (snr_db / 10) / (points - 1)))
    expected = 1 - (1 - axis_error) ** 2
    config = {"n": 1, "channel": "identity", "snr_db": snr_db, "trials": 20_000}
    for row in experiment(constellation=f"qam{points}", detectors=["zf", "ml"], **config).rows:
        assert abs(row["ser"] - expected) < Z * np.sqrt(expected / 20_000)
