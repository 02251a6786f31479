"""Training and test data."""

import numpy as np
import pytest
from conftest import cli, experiment, write

import mimo_gibbs
from mimo_gibbs import InputError, detect, llr

pytestmark = pytest.mark.usefixtures("quickly")

CONFIG = {"n": 3, "snr_db": 12, "constellation": "qam16", "trials": 300}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"constellation": "pam4"},
        {"constellation": "bpsk", "channel": "complex"},
        {"csi_error_db": -10},
    ],
    ids=str,
)
def test_draw_gives_a_runs_first_vectors(changes):
    config = CONFIG | changes
    data = mimo_gibbs.draw(config, 300)
    llrs = llr(
        data["H"],
        data["y"],
        "lmmse",
        constellation=config["constellation"],
        noise_var=data["noise_var"],
    )
    found = detect(
        data["H"],
        data["y"],
        "lmmse",
        constellation=config["constellation"],
        noise_var=data["noise_var"],
    )
    (hard,), (soft,) = (
        experiment(detectors="lmmse", metric=m, **config).rows for m in ("ber", "gmi")
    )
    assert (hard["symbol_errors"], soft["bit_errors"]) == (
        (found != data["s"]).sum(),
        ((llrs > 0) != data["bits"]).sum(),
    )


def test_training_vectors_are_apart_and_come_in_batches():
    test, training = (mimo_gibbs.draw(CONFIG, 500, training=flag)["y"] for flag in (False, True))
    assert not np.isin(training, test).any()
    assert (mimo_gibbs.draw(CONFIG, 100, training=True, start=400)["y"] == training[400:]).all()
    with pytest.raises(InputError, match="2 points, and draw takes one"):
        mimo_gibbs.draw(CONFIG | {"snr_db": [1, 2]}, 5)


def test_the_command_writes_what_the_function_gives_and_detect_reads_it():
    config = write("x.yaml", "n: 40\nsnr_db: [5, 30]\nconstellation: qpsk")
    cli("draw", config, "--count", "2e2", "--set", "snr_db=30", "--training", "--out", "x.npz")
    for name, array in mimo_gibbs.draw(
        config, 200, training=True, overrides={"snr_db": 30}
    ).items():
        np.testing.assert_array_equal(np.load("x.npz")[name], array)
    assert (
        "BER   0 " in cli("detect", "x.npz", "--detector", "ml", "--constellation", "qpsk").stdout
    )
