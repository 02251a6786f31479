"""The public Python interface."""

import inspect

import numpy as np
import pytest
import reference

import mimo_gibbs
from mimo_gibbs import InputError, detect

pytestmark = pytest.mark.usefixtures("in_threads", "without_pictures")

H, Y, SENT = reference.draw(np.random.default_rng(1), 300, 6, 4, 8)


def test_released_names_and_arguments_are_kept():
    released = {
        "detect": "H y detector noise_var noise_cov constellation seed workers options",
        "run_experiment": "config out overrides workers scheduler fresh progress",
        "llr": "H y detector noise_var noise_cov constellation prior seed workers options",
        "draw": "config count training start overrides",
        "plot": "results options",
        "load_result": "path",
        "alpha_plus": "n snr_db zeta",
        "alpha_minus": "n snr_db zeta",
        "gaussian_integral": "n a eta",
        "Result": "experiment config rows notes seconds_per_vector snr_definition versions "
        "plugins files",
    }
    for name, arguments in released.items():
        assert " ".join(inspect.signature(getattr(mimo_gibbs, name)).parameters) == arguments
    others = {"InputError", "RunError", "MimoGibbsWarning", "__version__"}
    assert set(mimo_gibbs.__all__) == set(released) | others


def test_one_problem_a_batch_and_one_channel_for_many():
    assert (detect(H[3], Y[3], "ml") == detect(H, Y, "ml")[3]).all()
    assert (detect(H[0], Y, "ml") == detect(H[[0] * len(Y)], Y, "ml")).all()
    assert detect(H[:0], Y[:0], "ml").shape == (0, 4)


def test_a_seed_repeats_a_sampler_on_any_number_of_workers():
    def run(seed, workers):
        return detect(H, Y, iterations=1, seed=seed, workers=workers)

    assert (run(1, 1) == run(1, 3)).all()
    assert (run(1, 1) != run(2, 1)).any()
    assert (run(None, 1) != run(None, 1)).any()


@pytest.mark.parametrize("detector", ["lmmse", "gibbs", "ep", "ml"])
def test_units_do_not_matter(detector):
    scales = 2.0 ** np.arange(-150, 150)
    scaled = detect(
        H * scales[:, None, None], Y * scales[:, None], detector, noise_var=scales**2, seed=1
    )
    assert (scaled == detect(H, Y, detector, seed=1)).all()


def test_any_array_type_is_taken_and_left_unchanged():
    whole, before = np.rint(10 * H), H.copy()
    frozen = np.asfortranarray(whole, dtype=np.int16)
    frozen.flags.writeable = False
    assert (detect(frozen, Y.tolist(), "ml") == detect(whole, Y, "ml")).all()
    detect(H, Y, "zf")
    assert (before == H).all()


def test_bpsk_over_a_complex_channel_uses_both_parts():
    stacked = detect(H, Y, "ml")
    assert (detect(H[:, :3] + 1j * H[:, 3:], Y[:, :3] + 1j * Y[:, 3:], "ml") == stacked).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": Y[:, :5]}, r"\(300, 6, 4\) and y \(300, 5\)"),
        ({"y": Y[:7]}, "expected H"),
        ({"H": 1.0}, "expected H"),
        ({"H": [[1, 2], [3]]}, "not a rectangular"),
        ({"H": "text"}, "array of numbers"),
        ({"y": np.where(Y[5, 2] == Y, np.nan, Y)}, r"NaN at index \[5, 2\]"),
        ({"H": 1e200 * H}, "check units"),
        ({"noise_var": 0}, "above 0"),
        ({"noise_var": [1, 2]}, "one for each"),
        ({"detector": "gibs"}, "did you mean 'gibbs'"),
        ({"constellation": "qam32"}, "unknown constellation"),
        ({"iteration": 5}, "did you mean 'iterations'"),
        ({"alpha": -1}, "alpha: must be above 0"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_arguments_name_their_cause(changes, message):
    with pytest.raises(InputError, match=message):
        detect(**{"H": H, "y": Y} | changes)
