"""Channels that are drawn from a user's matrices."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from conftest import assert_ber, cli, experiment, write
from saving import save
from scipy import stats

from mimo_gibbs import InputError, draw, load_result
from mimo_gibbs.model.channels.flaws import zero_warnings
from mimo_gibbs.model.channels.registry import parse_channel
from mimo_gibbs.readers.arrays.matrices import Matrices

pytestmark = pytest.mark.usefixtures("quickly")

BANK = np.random.default_rng(1).standard_normal((60, 8, 4, 2)) @ [1, 1j]


def test_zero_matrices_are_warned_of():
    assert (
        "20 of the 60 matrices are zero"
        in experiment(
            snr_db=5, trials=16, channel=BANK * (np.arange(60) >= 20)[:, None, None]
        ).notes[0]
    )


def test_a_channel_file_is_held_in_memory_once():
    np.save("x.npy", np.ones((400_000, 8, 4), np.complex64))
    config = {"snr_db": 5, "trials": 16, "detectors": "lmmse"}
    experiment(channel=BANK, **config)  # compiles
    tracemalloc.start()
    experiment(channel="x.npy", **config)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * Path("x.npy").stat().st_size


RNG = np.random.default_rng(1)


def complex_normal(*shape):
    return RNG.standard_normal(shape) + 1j * RNG.standard_normal(shape)


def test_one_matrix_gives_the_closed_form_of_zero_forcing():
    H = np.array([[1, 0.5], [0, 1], [2, -1]])
    np.save("H.npy", H)
    result = experiment(snr_db=6, channel="H.npy", trials=100_000, detectors=["zf"])
    noise_gains = np.diag(np.linalg.inv(H.T @ H)) * np.mean(H**2)
    assert_ber(result.rows[0], stats.norm.sf(np.sqrt(10**0.6 / 2 / noise_gains)).mean())
    assert "conditional on the 1 channels" in result.notes[0]


def test_scale_and_format_do_not_matter_and_a_singular_matrix_ends_nothing():
    H = complex_normal(20, 4, 3)
    H[7] = 0
    config = {"snr_db": 12, "constellation": "qam16", "trials": 500}
    plain = experiment(channel=save("npz", H=H), **config).rows
    scaled = experiment(channel=save("v7.3", H=1e-6 * H), **config).rows
    assert plain == [row | {"channel": "x.npz"} for row in scaled]


def test_unnormalised_power_is_echoed_and_warned_of_and_edits_are_noticed():
    Path("study").mkdir()
    config = write("study/x.yaml", "snr_db: 6\ntrials: 500\nchannel: {file: H.npy, normalise: no}")
    H, errors = RNG.standard_normal((30, 3, 2)), []
    for scale in (1, 0.01):
        np.save("study/H.npy", scale * H)
        messages = cli("ber-vs-snr", config).stderr
        assert "30 real matrices of 3x2" in messages
        assert ("normalise is off" in messages) == (scale != 1)
        errors.append(load_result("figures/x.json").rows[0]["bit_errors"])
    assert errors[1] > 2 * errors[0]


def flaws(H):
    """The warnings about these matrices, without the one that every set gets."""
    channel, *_ = parse_channel({"array": H, "axes": "batch-first"}).fitted(None, None)
    return [caveat for caveat in channel.caveats() if "conditional on" not in caveat]


def test_empty_streams_and_dead_antennas_are_counted_apart_from_zero_matrices():
    H = complex_normal(100_000, 3, 2)  # several pieces
    H[::10, :, 1] = 0
    H[1:8, 0] = H[5:9, 2] = 0
    H[-3:] = 0
    zero, empty, dead = flaws(H)
    assert "3 of the 100,000 matrices are zero" in zero
    assert "10,000 of the 100,000 matrices have an empty stream (zeros in column 1," in empty
    assert "8 of the 100,000 matrices have a dead antenna (zeros in rows 0, 2," in dead


def test_only_the_columns_in_use_are_judged():
    channel = BANK * [1, 1, 1, 0]
    assert len(flaws(channel)) == 1
    assert "empty" not in str(list(parse_channel(channel).fitted(8, 3)[0].caveats()))


def test_a_stream_or_antenna_that_holds_only_noise_is_named():
    (stream,) = flaws(BANK * [1, 1, 0.01, 1])
    (antenna,) = flaws(BANK.mT * np.c_[[1, 0.01, 1, 1]])
    assert "in column 2, counting from 0, as with an empty stream" in stream
    assert "in row 1, counting from 0, as with a dead antenna" in antenna
    assert flaws(BANK * [1, 1, 0.1, 1]) == []


@pytest.mark.parametrize(
    ("count", "strong", "gain"), [(3200, 450, 28), (3200, 450, 5), (3200, 1, 70), (5, 1, 100)]
)
@pytest.mark.parametrize("unit", [1e-90, 1, 1e90])
def test_a_few_matrices_with_most_of_the_power_are_counted(count, strong, gain, unit):
    H = unit * np.exp(2j * np.pi * RNG.random((count, 3, 2)))
    H[:strong] *= gain
    total = strong * gain**2 + count - strong
    (warning,) = flaws(H)
    assert f"{strong} of the {count:,} matrices hold {strong * gain**2 / total:.1%}" in warning
    assert f"{10 * np.log10(total / count):.1f} dB below" in warning


@pytest.mark.parametrize(
    "channel",
    [
        "real",
        "complex",
        {"name": "kronecker", "rx_correlation": 0.99, "tx_correlation": 0.99},
        {"name": "rician", "k_factor_db": 20, "field": "complex"},
    ],
)
@pytest.mark.parametrize(("rx", "tx"), [(1, 1), (1, 3), (3, 1), (4, 4)])
def test_sound_sets_of_any_size_pass_in_silence(channel, rx, tx):
    H = draw({"rx": rx, "tx": tx, "snr_db": 0, "channel": channel}, 5000)["H"]
    for count in (1, 2, 3, 5, 16, 50, 200, 1000):
        for start in range(0, 5000, 1000):
            assert flaws(H[start : start + count]) == []


def test_the_identity_passes_in_silence():
    assert flaws(np.eye(3)[None]) == flaws(np.tile(np.eye(3), (50, 1, 1))) == []


@pytest.mark.parametrize("scale", [0, 1e-150, 1e200])
def test_a_power_that_cannot_be_meant_is_refused(scale):
    with pytest.raises(InputError, match="check the variable's units"):
        flaws(scale * BANK)


@pytest.mark.parametrize("size", [3, 12])
@pytest.mark.parametrize(
    ("zeroed", "count"), [(np.s_[1, 2], 1), (np.s_[1, :, 2], 1), (np.s_[1, 0, 0], 0)]
)
def test_a_zero_row_or_column_is_found_in_small_and_in_large_matrices(size, zeroed, count):
    H = np.ones((3, size, size))
    H[zeroed] = 0
    assert len(list(zero_warnings(Matrices((H,))))) == count
