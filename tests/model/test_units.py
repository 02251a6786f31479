"""Keys of a delay line that seem to be in another unit."""

import pytest

from mimo_gibbs.model.channels.registry import parse_channel

PROFILE = {"profile": "A", "delay_spread_ns": 300}


def caveats(keys):
    channel, *_ = parse_channel({"name": "tdl", **keys}).fitted(2, 2)
    return list(channel.caveats())


@pytest.mark.parametrize(
    ("keys", "unit"),
    [
        (PROFILE | {"delay_spread_ns": 300e-9}, "'delay_spread_ns' is in nanoseconds"),
        (PROFILE | {"delay_spread_ns": 0.3}, "'delay_spread_ns' is in nanoseconds"),
        ({"delays_ns": [0, 1e-7], "powers_db": [0, -3]}, "'delays_ns' is in nanoseconds"),
        (PROFILE | {"spacing_khz": 15e3}, "'spacing_khz' is in kilohertz"),
        (PROFILE | {"spacing_khz": 0.03}, "'spacing_khz' is in kilohertz"),
        ({"delays_ns": [0, 100], "powers_db": [1, 0.25]}, "'powers_db' is in decibels"),
    ],
)
def test_a_likely_slip_gets_a_warning_that_names_the_unit(keys, unit):
    (caveat,) = caveats(keys)
    assert unit in caveat


@pytest.mark.parametrize(
    "keys",
    [
        PROFILE | {"spacing_khz": 960},
        PROFILE | {"delay_spread_ns": 0},
        {"delays_ns": [0, 0.5, 100], "powers_db": [0, 0, 0]},
        {"delays_ns": [0, 100], "powers_db": [3, 1]},
        {"delays_ns": [0], "powers_db": [1]},
    ],
)
def test_usual_values_get_none(keys):
    assert not caveats(keys)
