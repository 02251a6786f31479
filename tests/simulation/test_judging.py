"""Search failures, and the bound on ML that follows from them."""

import numpy as np
import pytest
from conftest import experiment

import mimo_gibbs
from mimo_gibbs import detect

pytestmark = pytest.mark.usefixtures("quickly")


def test_search_failures_and_the_bound_on_ml():
    config = {"n": 6, "snr_db": 14, "constellation": "qam16"}
    ml, lmmse = experiment(trials=2000, detectors=["ml", "lmmse"], **config).rows
    data = mimo_gibbs.draw(config, 2000)
    found = detect(data["H"], data["y"], "lmmse", constellation="qam16")
    ours, sent = (
        np.linalg.norm(data["y"] - np.einsum("bij,bj->bi", data["H"], s), axis=1)
        for s in (found, data["s"])
    )
    assert lmmse["search_failures"] == (ours > sent).sum()
    assert lmmse["symbol_errors"] == (found != data["s"]).sum()
    assert ml["search_failures"] == 0
    assert 0 < lmmse["ml_bound"] < ml["ml_bound"] == ml["ver"]


@pytest.mark.parametrize("name", ["gibbs", "tempering", "ep"])
def test_search_failures_at_each_iteration_are_those_of_a_run_that_ends_there(name):
    config = {"n": 6, "constellation": "qam16", "snr_db": 20, "trials": 300}
    traced = experiment("ber-vs-iter", detectors={"name": name, "iterations": 20}, **config).rows
    ended = experiment(detectors={"name": name, "iterations": [1, 5, 20]}, **config).rows
    failures = [row["search_failures"] for row in ended]
    assert [traced[k - 1]["search_failures"] for k in (1, 5, 20)] == failures
    assert failures[0] > failures[-1]
