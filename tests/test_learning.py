"""Training data, and plug-ins in every form."""

from pathlib import Path

import numpy as np
import pytest
from conftest import cli, experiment, write

import mimo_gibbs
from mimo_gibbs import InputError, detect, llr

CONFIG = {"n": 3, "snr_db": 12, "constellation": "qam16", "trials": 300}


def errors(*detectors, **changes):
    return [
        row["bit_errors"] for row in experiment(detectors=list(detectors), **CONFIG | changes).rows
    ]


def solve(H, y, ridge=0.0):
    return np.linalg.solve(
        H.conj().mT @ H + ridge * np.eye(H.shape[2]), H.conj().mT @ y[..., None]
    )[..., 0]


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


def test_callables_in_the_real_and_the_complex_form():
    def in_complex(H, y, points):
        assert H.shape[1:] == (3, 3)
        assert points[0b0111] * 10**0.5 == pytest.approx(3 - 3j)  # TS 38.211
        return solve(H, y)

    assert (
        len(set(errors("zf", lambda H, y, _: solve(H, y), {"name": in_complex, "form": "complex"})))
        == 1
    )


@pytest.mark.parametrize("form", ["real", "complex"])
def test_a_parameter_called_noise_var_gets_the_noise_variance(form):
    def mmse(H, y, noise_var):
        return solve(H, y, noise_var * (2 if form == "real" else 1))  # a real axis has energy 1/2

    ours, theirs = errors("lmmse", {"name": mmse, "form": form}, constellation="qpsk", snr_db=5)
    assert ours == theirs


def test_released_plugins_keep_their_arguments():
    def released(H, y, points, noise_var, form, passes, weights, prior=None):
        assert (len(points), noise_var, form, passes, weights, prior) == (
            4,
            7,
            "complex",
            2,
            [1, 2],
            None,
        )
        return solve(H, y)

    options = {"noise_var": 7, "form": "complex", "passes": 2, "weights": [1, 2]}
    assert len(set(errors("zf", {"name": released, **options}))) == 1


def test_a_class_is_built_once_from_its_options():
    write(
        "net.py",
        """
import numpy as np
class Net:
    form = "complex"
    def __init__(self, sign):
        self.sign = sign
        open("built", "a").write("x")
    def __call__(self, H, y, points):
        return self.sign * np.linalg.solve(H, y[..., None])[..., 0]
""",
    )
    zf, net = errors("zf", {"name": "net:Net", "sign": 1}, snr_db=[12, 13], workers=3)[:2]
    assert zf == net
    assert Path("built").read_text() == "x"


def test_a_soft_plugin_gets_priors_and_runs_on_a_coded_link():
    def wrapped(H, y, points, prior):
        return llr(H, y, "pic", constellation="qam16", prior=prior, workers=1)

    wrapped.form = "complex"
    coded = {"code": {"k": 100, "n": 200}, "passes": 2, "snr_db": 8, "trials": 30}
    assert errors("pic", wrapped, **coded)[0] == errors(wrapped, **coded)[0] > 0
    with pytest.raises(InputError, match="takes a parameter 'prior'"):
        errors(lambda H, y, levels: y, **coded)


def test_a_notebooks_function_resumes_until_its_code_or_weights_change(simulated):
    def run(sign, weights):
        notebook = {"__name__": "__main__", "np": np, "WEIGHTS": np.array(weights)}
        exec(f"def net(H, y, levels):\n    return {sign}WEIGHTS * y", notebook)
        simulated.clear()
        errors(notebook["net"], out="out", trials=16)
        return bool(simulated)

    assert [run("+", 1.0), run("+", 1.0), run("-", 1.0), run("+", 2.0)] == [True, False, True, True]
