"""The SNR as a multiple of ln N, and the one-flip bound, in the comparisons."""

import math

import pytest
from conftest import experiment

from mimo_gibbs import InputError

pytestmark = pytest.mark.usefixtures("quickly")

RUN = {"trials": 40, "iterations": 3, "detectors": ["lmmse", "gibbs"]}


@pytest.mark.parametrize("name", ["ber-vs-snr", "ber-vs-iter", "ber-vs-alpha", "complexity"])
def test_it_is_the_snr_of_so_many_real_unknowns(name):
    system = RUN | {"rx": 5, "tx": 3, "constellation": "qpsk"}
    told = experiment(name, snr_ln_n=2.5, **system).rows
    in_decibels = experiment(name, snr_db=10 * math.log10(2.5 * math.log(6)), **system).rows
    assert told == [row | {"snr_ln_n": 2.5} for row in in_decibels]


def test_it_follows_a_varied_size():
    rows = experiment("sweep", snr_ln_n=2, vary={"n": [10, 50]}, **RUN).rows
    assert [round(row["snr_db"], 2) for row in rows[::2]] == [6.63, 8.93]


@pytest.mark.parametrize(
    ("keys", "reason"),
    [({"n": 1}, "ln N is 0"), ({"n": 4, "snr_db": 3}, "either 'snr_db' or 'snr_ln_n'")],
)
def test_it_is_refused_where_it_means_nothing(keys, reason):
    with pytest.raises(InputError, match=reason):
        experiment(snr_ln_n=2, **keys, **RUN)


@pytest.mark.parametrize("system", [{"n": 8}, {"rx": 3, "tx": 4, "channel": "complex"}], ids=str)
def test_the_one_flip_bound_lies_just_below_ml(system):
    (row,) = experiment(snr_ln_n=2, limits=True, trials=2e4, detectors="ml", **system).rows
    assert row["ver_low"] / 2 < row["one_flip_ver"] < row["ver_high"]


def test_the_one_flip_bound_is_left_out_where_its_columns_are_not_independent():
    rows = experiment(
        n=4, snr_db=8, limits=True, vary={"constellation": ["bpsk", "qpsk"]}, **RUN
    ).rows
    assert [row["one_flip_ver"] is None for row in rows] == [False, False, True, True]
