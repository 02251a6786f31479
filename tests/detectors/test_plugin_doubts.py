"""A plug-in that seems to mean something else gets a warning, and a sound one gets none."""

import functools

import numpy as np
import pytest
from conftest import experiment

import mimo_gibbs
from mimo_gibbs import MimoGibbsWarning, detect
from mimo_gibbs.detectors.sampling.gibbs import plain_gibbs

pytestmark = pytest.mark.usefixtures("quickly")

QAM = {"n": 4, "constellation": "qam16", "snr_db": 36, "trials": 20}
UNEVEN = {"n": 16, "snr_db": 10, "user_power_db": [20, 20] + [0] * 14, "trials": 2, "iterations": 2}


def notes(entry, config=QAM):
    return experiment(detectors=entry, **config).notes


def scaled(H, y, levels, factor=1.0):
    return np.multiply(factor, np.linalg.solve(H, y[..., None])[..., 0])


def decided(H, y, levels):
    return 10**0.5 * levels[abs(scaled(H, y, levels)[..., None] - levels).argmin(axis=2)]


def matched(H, y, levels):
    return np.einsum("bij,bi->bj", H, y) / (H**2).sum(axis=1)


def biased(H, y, levels):
    return np.linalg.solve(H.mT @ H + 2 * np.eye(8), H.mT @ y[..., None])[..., 0]


def guessing(H, y, levels, random):
    while True:
        yield random.normal(2, H.shape[2])


def descent(H, y, levels, steps=1000):
    for _ in range(steps):
        yield scaled(H, y, levels)


def at_one_alpha(H, y, levels, start, alpha):
    yield start


@pytest.mark.parametrize(
    ("entry", "snr_db", "factor"),
    [
        ({"name": scaled, "factor": 10**0.5}, 36, "3.16"),
        ({"name": scaled, "factor": 10**0.5}, 12, "3.16"),
        ({"name": scaled, "factor": 2**-0.5}, 36, "0.707"),
        (decided, 22, "3.1"),
    ],
)
def test_answers_at_another_scale_are_noticed_with_the_factor(entry, snr_db, factor):
    (note,) = notes(entry, QAM | {"snr_db": snr_db})
    assert f"do not fit the levels: they are about {factor}" in note


@pytest.mark.parametrize("snr_db", [-10, 0, 5, 10, 20, 40])
def test_poor_estimates_at_the_right_scale_are_not(snr_db):
    assert notes([scaled, matched, biased, guessing], QAM | {"snr_db": snr_db}) == []


def test_the_scale_of_signs_is_free():
    assert notes({"name": scaled, "factor": 9}, QAM | {"constellation": "qpsk"}) == []


def test_a_users_own_arrays_get_the_same_warnings():
    data = mimo_gibbs.draw(QAM, 50)
    with pytest.warns(MimoGibbsWarning) as caught:
        detect(data["H"], data["y"], scaled, factor=2, constellation="qam16", workers=1)
    assert "about 2 times" in str(caught[0].message)


def test_a_generator_that_is_cut_short_is_noticed():
    (note,) = notes(descent)
    assert "descent was still yielding when it was stopped after 100 iterations" in note
    assert "after 999 iterations" in notes(descent, QAM | {"iterations": 999})[0]
    assert notes(descent, QAM | {"iterations": 1000}) == []
    assert notes([{"name": descent, "iterations": 5}, {"name": descent, "steps": 100}]) == []


def test_one_alpha_on_unequal_powers_is_noticed():
    (note,) = notes(at_one_alpha, UNEVEN)
    assert "at_one_alpha runs at one" in note
    assert "'alphas'" in note
    assert notes([plain_gibbs, {"name": at_one_alpha, "alpha": 2}, guessing], UNEVEN) == []
    assert notes(at_one_alpha, UNEVEN | {"user_power_db": None}) == []


def test_one_alpha_is_noticed_even_if_only_some_of_the_users_matrices_are_uneven():
    data = mimo_gibbs.draw({"n": 16, "snr_db": 10}, 2)
    data["H"][0, :, :2] *= 10
    y = np.einsum("bij,bj->bi", data["H"], data["s"])
    with pytest.warns(MimoGibbsWarning, match="at_one_alpha runs at one"):
        detect(data["H"], y, at_one_alpha, iterations=2)


def test_a_list_for_one_number_is_noticed():
    (note,) = notes({"name": scaled, "factor": [1] * 8})
    assert "write each: {factor: [1, 1," in note


def test_a_key_of_ours_that_goes_to_any_keyword_is_noticed():
    def anything(H, y, levels, **keys):
        return scaled(H, y, levels)

    def named(H, y, levels, decision):
        return scaled(H, y, levels)

    (note,) = notes([{"name": each, "decision": "marginal"} for each in (anything, named)])
    assert "anything takes any keyword, so it gets 'decision' itself" in note


def test_a_wrapped_generator_whose_code_is_hidden_may_be_cut_short():
    @functools.wraps(descent)
    def wrapped(*arguments, **options):
        return map(np.copy, descent(*arguments, **options))

    (note,) = notes(wrapped)
    assert "was still yielding" in note
