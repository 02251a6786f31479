"""What a plug-in is given, and what it may be."""

from pathlib import Path

import numpy as np
import pytest
from conftest import experiment, write

from mimo_gibbs import InputError, llr

pytestmark = pytest.mark.usefixtures("quickly")

CONFIG = {"n": 3, "snr_db": 12, "constellation": "qam16", "trials": 300}


def errors(*detectors, **changes):
    return [
        row["bit_errors"] for row in experiment(detectors=list(detectors), **CONFIG | changes).rows
    ]


def solve(H, y, ridge=0.0):
    return np.linalg.solve(
        H.conj().mT @ H + ridge * np.eye(H.shape[2]), H.conj().mT @ y[..., None]
    )[..., 0]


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


def test_an_object_is_named_after_its_class():
    class Matched:
        def __call__(self, H, y, levels):
            return (y[:, None] @ H)[:, 0]

    (row,) = experiment(detectors=[Matched()], **CONFIG).rows
    assert row["detector"].endswith(":Matched")
