"""Figures of time and MACs."""

import pytest
from conftest import experiment

from mimo_gibbs import plot


@pytest.fixture(scope="module")
def sizes():
    config = {"snr_db": 8, "trials": 32, "iterations": 5, "detectors": ["lmmse", "gibbs"]}
    return experiment("sweep", vary={"n": [2, 8, 32]}, **config)


def test_a_cost_is_drawn_against_what_was_swept(sizes):
    macs = [row["counted_macs"] for row in sizes.rows]
    times = [1e6 * seconds for seconds in sizes.seconds_per_vector]
    for metric, costs, word in (("macs", macs, "MACs"), ("time", times, "µs")):
        (axes,) = plot(sizes, metric=metric).axes
        assert [list(line.get_xdata()) for line in axes.lines] == [[2, 8, 32]] * 2
        assert [list(line.get_ydata()) for line in axes.lines] == [costs[::2], costs[1::2]]
        assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
        assert word in axes.get_ylabel()
        assert axes.get_ylim()[1] > max(costs)
