"""What the receiver knows of the channel, unequal users and lines of sight."""

import numpy as np
import pytest
from conftest import Z, assert_ber, experiment
from scipy import stats

import mimo_gibbs
from mimo_gibbs import InputError, detect

pytestmark = pytest.mark.usefixtures("quickly")


def test_csi_error_follows_its_closed_form():
    """QPSK on one Rayleigh path depends only on the correlation of y with the estimate."""
    (row,) = experiment(
        n=1, constellation="qpsk", snr_db=15, csi_error_db=-12, trials=200_000, detectors="ml"
    ).rows
    squared = 1 / (1 + 10**-1.5) / (1 + 10**-1.2)
    assert_ber(row, (1 - np.sqrt(squared / (2 - squared))) / 2)


def test_the_receiver_counts_the_csi_error_as_noise():
    data = mimo_gibbs.draw(
        {"n": 4, "constellation": "qpsk", "snr_db": 20, "csi_error_db": -10}, 20_000
    )
    powers = (abs(data["y"] - np.einsum("bij,bj->bi", data["H"], data["s"])) ** 2).mean(axis=1)
    assert abs(powers.mean() - 1) < Z * stats.sem(powers)


def test_user_powers_follow_their_closed_form():
    config = {"n": 2, "channel": "identity", "snr_db": 6, "user_power_db": ["3 dB", -4]}
    (row,) = experiment(trials=100_000, detectors="zf", **config).rows
    assert_ber(row, stats.norm.sf(np.sqrt([10**0.9, 10**0.2])).mean())
    with pytest.raises(InputError, match="each of the 3 streams, not 2"):
        experiment(**config | {"n": 3})


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


@pytest.mark.parametrize("detector", ["lmmse", "ml"])
def test_pilots_cost_what_the_formula_says(detector):
    snr, error = 10, 1 / (1 + 10 * 6 / 4)
    config = {"n": 4, "constellation": "qpsk", "trials": 30_000, "detectors": detector}
    (estimated,) = experiment(snr_db=10, pilots=6, **config).rows
    (known,) = experiment(
        snr_db=10 * np.log10(snr * (1 - error) / (1 + error * snr)), **config
    ).rows
    assert_ber(estimated, known["ber"], known["ber_se"])


@pytest.mark.parametrize("field", ["real", "complex"])
def test_pilots_with_unequal_powers_equal_a_simulation_that_sends_them(field):
    rng, count, powers = np.random.default_rng(1), 40_000, 10 / 2 * np.array([4, 0.25])
    H = gaussian(rng, count, 3, 2) if field == "complex" else rng.standard_normal((count, 3, 2))
    H = H * np.sqrt(powers)
    pilots = np.array([[1, 1, 1, 1], [1, -1, 1, -1]])
    least_squares = (H @ pilots + gaussian(rng, count, 3, 4)) @ pilots.T / 4
    least_squares = least_squares if field == "complex" else least_squares.real
    estimate = least_squares * powers / (abs(least_squares) ** 2).mean(axis=(0, 1))
    s = rng.choice([-1, 1], (count, 2, 2)) @ [1, 1j] / np.sqrt(2)
    y = np.einsum("bij,bj->bi", H, s) + gaussian(rng, count, 3)
    noise_var = np.var(y - np.einsum("bij,bj->bi", estimate, s))
    found = detect(estimate, y, "lmmse", constellation="qpsk", noise_var=noise_var)
    config = {"rx": 3, "tx": 2, "constellation": "qpsk", "channel": field, "snr_db": 10}
    config |= {"user_power_db": (10 * np.log10([4, 0.25])).tolist(), "trials": count}
    (row,) = experiment(pilots=4, detectors="lmmse", **config).rows
    assert_ber(row, np.mean(abs(found - s) ** 2) / 4, row["ber_se"])


@pytest.mark.slow
def test_a_frame_has_one_estimate_under_block_fading_and_pilots_have_counts_of_their_own():
    config = {"n": 2, "ebn0_db": 8, "code": {"k": 50, "n": 100}, "fading": "block"}
    assert len(np.unique(mimo_gibbs.draw(config | {"pilots": 2}, 200)["H"], axis=0)) == 2
    few, many = (
        experiment(pilots=pilots, detectors="lmmse", trials=1500, out="out", **config)
        for pilots in (2, 50)
    )
    assert many.rows[0]["bler_high"] < few.rows[0]["bler_low"]
    assert "not that of the pilots" in few.notes[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pilots": 3}, "at least 4 orthogonal pilots"),
        ({"pilots": 4, "csi_error_db": -10}, "not both"),
        ({"pilots": 4, "method": "importance"}, "no 'pilots'"),
        ({"pilots": 4, "limits": True}, "no 'pilots'"),
        ({"channel": {"name": "rician", "k_factor_db": 3}, "limits": True}, "not rician"),
        ({"channel": {"name": "rician", "k_factor_db": 3, "angles_deg": 5}}, "each of the 4"),
    ],
)
def test_what_cannot_hold_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        experiment(n=4, snr_db=10, **changes)


@pytest.mark.parametrize("k_db", [-3, 6])
def test_one_rician_stream_follows_the_closed_form(k_db):
    """On 2 antennas, 2 (K + 1) ‖h‖² is χ² with 4 degrees and the noncentrality 4 K."""
    k = 10 ** (k_db / 10)
    expected = stats.ncx2(4, 4 * k).expect(lambda x: stats.norm.sf(np.sqrt(x / (k + 1))))
    channel = {"name": "rician", "k_factor_db": k_db}
    (row,) = experiment(rx=2, tx=1, snr_db=0, channel=channel, trials=1e5, detectors="zf").rows
    assert_ber(row, expected)


@pytest.mark.parametrize("angles", [[30, -10], None])
def test_neighbouring_antennas_differ_by_the_phase_of_the_angle(angles):
    channel = {"name": "rician", "k_factor_db": 0, "angles_deg": angles}
    config = {"rx": 3, "tx": 2, "constellation": "qpsk", "snr_db": 10 * np.log10(2)}
    H = mimo_gibbs.draw(config | {"channel": channel}, 20_000)["H"]
    places = np.array(angles)[None] if angles else np.linspace(-60, 60, 2001)[:, None]
    expected = np.exp(1j * np.pi * np.sin(np.radians(places))).mean(axis=0) / 2
    assert abs((H[:, 1] * H[:, 0].conj()).mean(axis=0) - expected).max() < Z / np.sqrt(len(H))
    assert abs((H[..., 0] * H[..., 1].conj()).mean()) < Z / np.sqrt(len(H))


def test_each_user_has_a_curve_of_its_own_closed_form():
    """After ZF, a user's error rate depends on its own power alone."""
    config = {"rx": 3, "tx": 2, "snr_db": 6, "user_power_db": [6, -3], "detectors": "zf"}
    result = experiment(vary={"count_streams": [1, 2]}, trials=30_000, **config)
    for row, power_db in zip(result.rows, (6, -3), strict=True):
        assert_ber(row, stats.t.sf(np.sqrt(10 ** ((6 + power_db) / 10)), 2))
        assert (row["bits"], row["search_failures"], row["ml_bound"]) == (30_000, None, None)
    assert result.notes == []


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("ber-vs-iter", {}),
        ("ber-vs-snr", {"metric": "gmi"}),
        ("ber-vs-snr", {"code": {"k": 12, "n": 24}}),
    ],
)
def test_the_errors_of_the_streams_add_up_to_those_of_the_vector(name, keys):
    config = {"n": 3, "constellation": "qam16", "snr_db": 8, "trials": 50, "detectors": "ep"} | keys
    whole, outer, middle = (
        experiment(name, count_streams=s, **config).rows for s in (None, [3, 1], 2)
    )
    for rows in zip(whole, outer, middle, strict=True):
        assert len({row["ebn0_db"] for row in rows}) == 1
        for metric in (m for m in ("ber", "ser", "bler", "gmi") if rows[0].get(m)):
            of_all, of_two, of_one = (row[metric] for row in rows)
            assert of_all == pytest.approx((2 * of_two + of_one) / 3, abs=1e-5)


def test_a_stream_out_of_range_is_named():
    with pytest.raises(InputError, match="count_streams: must be from 1 to 2, not 3"):
        experiment(n=2, snr_db=5, count_streams=[1, 3])
