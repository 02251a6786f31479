"""Frequency-selective channels."""

import numpy as np
import pytest
from conftest import Z, experiment
from scipy import stats

from mimo_gibbs import InputError, draw, plot

pytestmark = pytest.mark.usefixtures("quickly")

TDL = {"name": "tdl", "profile": "A", "delay_spread_ns": 100}
OWN = {"name": "tdl", "delays_ns": [0, 900, 4000], "powers_db": [3, 0, -2], "subcarriers": 8}
CODED = {"n": 2, "constellation": "qpsk", "snr_db": 10 * np.log10(2), "code": {"k": 12, "n": 24}}


def frames(channel, count, **keys):
    """(frames, 12 vectors, rx, tx). At this SNR, H is not scaled."""
    return draw(CODED | {"channel": channel} | keys, 12 * count)["H"].reshape(count, 12, 2, -1)


def test_subcarriers_have_the_correlation_of_the_taps_and_then_repeat():
    H = frames(OWN | {"spacing_khz": 60}, 4000)
    assert (H[:, 8:] == H[:, :4]).all()
    samples = H[:, :8].swapaxes(0, 1).reshape(8, -1)
    powers = 10 ** (np.array(OWN["powers_db"]) / 10)
    lags = np.subtract.outer(range(8), range(8))[..., None] * 60e3
    expected = (
        np.exp(-2j * np.pi * lags * np.array(OWN["delays_ns"]) * 1e-9) @ powers / powers.sum()
    )
    assert abs(samples @ samples.conj().T / 16_000 - expected).max() < Z / np.sqrt(16_000)


@pytest.mark.parametrize("profile", "ABC")
def test_a_profile_has_the_delay_spread_that_it_is_given(profile):
    """For a small Δf, the correlation of neighbours has the size 1 − (2π Δf spread)² / 2."""
    H = frames(TDL | {"profile": profile, "delay_spread_ns": 300}, 4000)
    first, second = H[:, 0].ravel(), H[:, 1].ravel()
    size = abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)
    spread = np.sqrt(2 * (1 - size)) / (2 * np.pi * 30e3)
    assert spread == pytest.approx(300e-9, rel=Z / np.sqrt(16_000))
    assert np.mean(abs(first) ** 2) == pytest.approx(1, abs=Z / np.sqrt(16_000))


def test_antennas_are_correlated_as_stated_and_frames_are_independent():
    H = frames(TDL | {"rx_correlation": 0.8, "tx_correlation": -0.3}, 4000)[:, 5].reshape(-1, 4)
    expected = np.kron([[1, 0.8], [0.8, 1]], [[1, -0.3], [-0.3, 1]])
    assert abs(H.T @ H.conj() / 4000 - expected).max() < Z / np.sqrt(4000)
    assert abs(H[1:].T @ H[:-1].conj() / 4000).max() < Z / np.sqrt(4000)


def test_a_subcarrier_has_one_estimate_in_a_frame_and_any_stretch_is_the_same():
    estimates = frames(OWN, 5, pilots=2)
    assert (estimates[:, 8:] == estimates[:, :4]).all()
    errors = (frames(OWN, 500, csi_error_db=0) * np.sqrt(3) - frames(OWN, 500))[:, :8]
    samples = errors.swapaxes(0, 1).reshape(8, -1)
    assert abs(samples @ samples.conj().T / 2000 - np.eye(8)).max() < Z / np.sqrt(2000)
    stretch = draw(CODED | {"channel": OWN, "pilots": 2}, 9, start=17)["H"]
    np.testing.assert_allclose(stretch, estimates.reshape(-1, 2, 2)[17:26])


@pytest.mark.slow
def test_block_error_rates_against_the_delay_spread_are_sionnas():
    config = CODED | {"snr_db": 8, "code": {"k": 256, "n": 512}, "detectors": "lmmse"}
    vary = {"channel.delay_spread_ns": [100, 1000]}
    result = experiment("sweep", channel=TDL, vary=vary, trials=3000, **config)
    for row, (bler, error) in zip(result.rows, [(0.170, 0.004), (0.066, 0.003)], strict=True):
        own_error = (row["bler_high"] - row["bler_low"]) / 3.92
        assert abs(row["bler"] - bler) < Z * np.hypot(error, own_error)
        assert row["fading"] == "selective"


def test_the_title_names_the_profile():
    channel = TDL | {"rx_correlation": 0.5, "tx_correlation": 0.5}
    result = experiment(channel=channel, trials=1, detectors="zf", **CODED)
    assert "TDL-A 100 ns, correlation 0.5" in plot(result).axes[0].get_title().replace("\n", " ")


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        (TDL | {"profile": "D"}, "channel.profile: .*A, B, C"),
        (TDL | {"delay_spread_ns": -1}, "channel.delay_spread_ns: must be from 0"),
        (OWN | {"delays_ns": [0, -5, 9]}, "channel.delays_ns: must be from 0"),
        (OWN | {"powers_db": [0]}, "channel.powers_db: .*3 delays"),
        (OWN | {"profile": "A"}, "needs 'profile'.*it has 'profile' and 'delays_ns'"),
        ("tdl", "none of them"),
        (TDL | {"field": "real"}, "channel.field"),
        (TDL | {"subcarriers": 0}, "channel.subcarriers: .*from 1 to 65,536"),
    ],
)
def test_a_bad_key_is_named_with_its_range(channel, message):
    with pytest.raises(InputError, match=message):
        experiment(channel=channel, **CODED)


DROPS = np.random.default_rng(0).standard_normal((7, 2, 9, 2)) * np.arange(1, 10)[:, None]
FILE = {"file": "drops.npy", "axes": ["batch", "rx", "subcarrier", "tx"]}


@pytest.mark.parametrize(("pick", "used"), [(None, range(9)), (["2:4", 7, 6], [1, 2, 3, 6, 5])])
def test_a_frame_takes_the_picked_subcarriers_of_one_drop_in_order(pick, used):
    np.save("drops.npy", DROPS)
    kept = DROPS[:, :, used].swapaxes(1, 2)
    kept = kept / np.sqrt(np.mean(kept**2))
    channel = FILE | {"pick_subcarriers": pick}
    expected = kept[:, np.arange(12) % len(used)]
    is_drop = np.isclose(frames(channel, 700)[:, None], expected).all(axis=(2, 3, 4))
    assert (is_drop.sum(axis=1) == 1).all()
    assert stats.chisquare(is_drop.sum(axis=0)).pvalue > 1e-5

    uncoded = draw(CODED | {"channel": channel, "code": None}, 3000)["H"]
    is_matrix = np.isclose(uncoded[:, None], kept.reshape(-1, 2, 2)).all(axis=(2, 3))
    assert is_matrix.any(axis=1).all()
    assert stats.chisquare(is_matrix.sum(axis=0)).pvalue > 1e-5


def test_a_coded_run_warns_of_batch_axes_and_shares_no_counts_with_one_on_subcarriers(simulated):
    np.save("drops.npy", DROPS)
    config = CODED | {"trials": 9, "detectors": "zf", "out": "out"}
    batches = FILE | {"axes": "batch,rx,batch,tx"}

    def is_warned(**keys):
        return any("drawn independently" in note for note in experiment(**config | keys).notes)

    assert is_warned(channel=batches)
    assert not is_warned(channel=FILE)
    assert not is_warned(channel=FILE | {"axes": "subcarrier,rx,batch,tx"})
    assert not is_warned(channel=batches, code=None)
    assert not is_warned(channel=DROPS[:, :, 0])
    assert len(simulated) == 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pick_subcarriers": "4:10"}, "channel.pick_subcarriers: must be from 1 to 9, not 10"),
        ({"pick_subcarriers": 0}, "channel.pick_subcarriers: .*from 1"),
        ({"pick_subcarriers": 1, "axes": "batch,rx,batch,tx"}, "role subcarrier"),
        ({"axes": "subcarrier,rx,subcarrier,tx"}, "one subcarrier"),
    ],
)
def test_a_bad_choice_of_subcarriers(keys, message):
    np.save("drops.npy", DROPS)
    with pytest.raises(InputError, match=message):
        experiment(channel=FILE | keys, **CODED)


def in_drops_of(subcarriers):
    return {"array": np.ones((3, subcarriers, 2, 2)), "axes": ["batch", "subcarrier", "rx", "tx"]}


@pytest.mark.parametrize(
    ("channel", "words"),
    [
        (in_drops_of(20), ["the first 12 only"]),
        (in_drops_of(8), ["the first 4 once more than the others"]),
        (in_drops_of(6), []),
        (in_drops_of(20) | {"pick_subcarriers": "3:14"}, []),
        (TDL | {"subcarriers": 13}, ["more of them have no effect"]),
        (TDL | {"subcarriers": 12}, []),
        (TDL, []),
    ],
)
def test_a_frame_that_does_not_meet_all_subcarriers_alike_is_noted(channel, words):
    notes = experiment(channel=channel, detectors="lmmse", trials=2, **CODED).notes
    found = [note for note in notes if note.startswith("a frame has 12 vectors")]
    assert all(part in note for part, note in zip(words, found, strict=True))


@pytest.mark.parametrize(("third", "warnings"), [("batch", 1), ("subcarrier", 0)])
def test_several_batch_axes_are_doubted_only_if_none_counts_subcarriers(third, warnings):
    np.save("h.npy", np.random.default_rng(1).standard_normal((3, 5, 4, 2, 2)) + 0j)
    channel = {"file": "h.npy", "axes": ["batch", "batch", third, "rx", "tx"]}
    link = {"constellation": "qpsk", "code": {"k": 24, "n": 48}, "snr_db": 8}
    notes = experiment(channel=channel, trials=1, detectors="zf", **link).notes
    assert sum("several batch axes" in note for note in notes) == warnings
