"""What a link says about itself, against its own draws and the manual's formulas."""

import numpy as np
import pytest
from conftest import Z
from scipy import stats

from mimo_gibbs.model.channels.measured import FromArray
from mimo_gibbs.model.channels.synthetic import Iid, Kronecker
from mimo_gibbs.model.link import Link

REAL, COMPLEX = Iid(field="real"), Iid(field="complex")


class Strong(Iid):
    @property
    def power(self):
        return 4.0

    def matrices(self, gaussian, pick, rx, tx):
        return 2 * gaussian


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) < Z * stats.sem(samples)


@pytest.mark.parametrize("knowledge", [{}, {"pilots": 3}, {"csi_error_db": -4}], ids=str)
@pytest.mark.parametrize(
    ("name", "channel"),
    [("bpsk", Iid()), ("bpsk", COMPLEX), ("qam16", Iid()), ("qpsk", REAL), ("bpsk", Strong())],
)
def test_the_effective_snr_is_a_quarter_of_the_mean_cost_of_one_step(name, channel, knowledge):
    link = Link(5, 3, 4, name, channel, **knowledge)
    problems = link.draw(1, 0, 2000).problems
    step = problems.levels[1] - problems.levels[0]
    assert_mean(((step * problems.H[:, :, 0]) ** 2).sum(axis=1) / 4, link.effective_snr)


def test_pilots_on_a_strong_channel_leave_noise_of_unit_power_unrelated_to_the_signal():
    problems, _, noise = Link(5, 3, -3, channel=Strong(), pilots=3).draw(1, 0, 4000)
    signal = problems.received - noise
    assert_mean((noise**2).mean(axis=1), 1)
    assert_mean((noise * signal).mean(axis=1), 0)


@pytest.mark.parametrize(
    "keys",
    [{}, {"constellation_name": "qam16"}, {"channel": Strong()}, {"user_power_db": (6, 0, -3)}],
    ids=str,
)
def test_the_received_energy_is_that_of_the_signal(keys):
    link = Link(5, 3, 4, **keys)
    problems, _, noise = link.draw(1, 0, 2000)
    assert_mean((abs(problems.received - noise) ** 2).sum(axis=1), link.received_energy)


@pytest.mark.parametrize(
    ("keys", "error"), [({"pilots": 6}, 1 / (1 + 10 * 6 / 3)), ({"csi_error_db": -20}, 0.01)]
)
def test_the_error_in_the_channel_adds_to_the_noise_under_the_received_energy(keys, error):
    assert Link(5, 3, 10, "qpsk", **keys).received_energy == pytest.approx(50 / (1 + 10 * error))


@pytest.mark.parametrize(
    ("name", "channel", "ratio"),
    [("qam16", Iid(), 1), ("qpsk", REAL, 2), ("bpsk", COMPLEX, 4), ("bpsk", Iid(), 2)],
)
def test_eb_n0_is_the_energy_of_a_bit_at_all_antennas(name, channel, ratio):
    assert Link(16, 4, 2, name, channel).ebn0_db == pytest.approx(2 + 10 * np.log10(ratio))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, True),
        ({"channel": REAL}, True),
        ({"user_power_db": (0, 0)}, True),
        ({"rx": 3}, False),
        ({"tx": 3}, False),
        ({"channel": COMPLEX}, False),
        ({"constellation_name": "qpsk"}, False),
        ({"constellation_name": "qpsk", "channel": REAL}, False),
        ({"channel": Kronecker()}, False),
        ({"user_power_db": (0, 3)}, False),
        ({"pilots": 2}, False),
        ({"csi_error_db": 0}, False),
    ],
    ids=str,
)
def test_only_a_square_real_known_iid_system_of_signs_is_the_papers(keys, expected):
    assert Link(**{"rx": 2, "tx": 2, "snr_db": 10} | keys).is_the_papers == expected


@pytest.mark.parametrize(("entry", "is_even"), [(1.0, True), (1j, False)])
def test_complex_entries_are_twice_the_evidence_that_columns_are_unequal(entry, is_even):
    """The likelihood ratio is −ln(1 − 0.88²) = 1.5 for each real row, and the limit is 69."""
    H = entry * np.ones((1, 32, 2)) * np.sqrt([1.88, 0.12])
    channel, _, _ = FromArray(array=H).fitted(32, 2)
    assert channel.is_even == is_even
