"""Plug-ins that release 1.3.0 called wrongly get the right numbers, and only they start afresh."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import experiment

from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.model.link import Link

pytestmark = pytest.mark.usefixtures("quickly")

SIGNS = Link(2, 2, 6)
QPSK = Link(2, 2, 6, "qpsk")


def corrections(plugin, link, **keys):
    detector = build_detector(plugin, keys)
    found = list(detector.corrections(link))
    assert set(found) < set(detector.basis(link))
    return found


def hard(H, y, levels):
    return np.linalg.solve(H, y[..., None])[..., 0] + 0j


def demapper(H, y, points, prior):
    costs = (abs(y[..., None] - H * points) ** 2).sum(axis=1)
    return (costs[:, 0] - costs[:, 1])[:, None, None]


def staying(H, y, levels, start):
    yield start


@pytest.mark.parametrize("channel", ["real", "complex"])
def test_a_complex_demapper_of_one_real_symbol_is_exact(channel):
    config = {"rx": 2, "tx": 1, "snr_db": 0, "channel": channel, "metric": "gmi", "trials": 200}
    ours, theirs = experiment(
        detectors=["exhaustive", {"name": demapper, "form": "complex"}], **config
    ).rows
    assert (theirs["gmi"], theirs["bit_errors"]) == (ours["gmi"], ours["bit_errors"])


def test_only_a_soft_plugin_or_a_sampler_on_real_symbols_starts_afresh_in_the_complex_form():
    for plugin in (demapper, staying):
        assert corrections(plugin, SIGNS, form="complex") == ["the complex form of real symbols"]
        assert corrections(plugin, QPSK, form="complex") == corrections(plugin, SIGNS) == []
    assert corrections(hard, SIGNS, form="complex") == []


@pytest.mark.parametrize(
    ("plugin", "was_wrong"),
    [
        (lambda H, y, levels, noise_var=1: y, False),
        (lambda H, y, levels, noise_var=0.1: y, True),
        (lambda H, y, noise_var=1: y, True),  # which got the levels
    ],
)
def test_a_noise_variance_was_right_only_at_a_default_of_one(plugin, was_wrong):
    assert bool(corrections(plugin, SIGNS)) == was_wrong


def test_a_plain_plugin_in_the_complex_form_may_return_complex_estimates_of_real_symbols():
    rows = experiment(
        n=2, snr_db=6, trials=50, detectors=["zf", {"name": hard, "form": "complex"}]
    ).rows
    assert rows[0]["bit_errors"] == rows[1]["bit_errors"]


class Sized:
    def __init__(self, iterations=7, restarts=3):
        self.sizes = iterations, restarts

    def __call__(self, H, y, levels, start):
        assert start.shape[1] == self.sizes[1]
        right = np.linalg.solve(H, y[..., None])[..., 0]
        yield from [-right] * (self.sizes[0] - 1)
        yield right


@pytest.mark.parametrize(
    ("top", "own", "length"),
    [({}, {}, 7), ({"iterations": 4}, {}, 4), ({}, {"iterations": 2, "restarts": 5}, 2)],
)
def test_a_constructor_gets_the_sizes_of_the_run(top, own, length):
    (row,) = experiment(n=2, snr_db=90, trials=20, detectors={"name": Sized, **own}, **top).rows
    assert (row["iteration"], row["ber"]) == (length, 0)


def test_a_class_starts_afresh_unless_its_constructor_had_those_sizes_anyway():
    assert corrections(Sized, SIGNS) == corrections(Sized, SIGNS, iterations=7) == []
    assert corrections(Sized, SIGNS, iterations=8) == ["its constructor's parameter iterations"]
    assert corrections(Sized, SIGNS, restarts=1) == ["its constructor's parameter restarts"]


def test_a_default_of_restarts_holds_without_a_start():
    seen = set()

    def guesses(H, y, levels, random, restarts=16):
        seen.add(restarts)
        yield random.normal(restarts, 2)

    def single(H, y, levels, random, restarts):
        seen.add(restarts)
        yield random.normal(restarts, 2)

    detectors = [guesses, {"name": guesses, "restarts": 16}, single]
    unstated, stated, _ = experiment(n=2, snr_db=6, trials=50, detectors=detectors).rows
    assert (seen, unstated["ber"]) == ({1, 16}, stated["ber"])
    assert corrections(guesses, SIGNS) == ["the default of its parameter restarts"]
    assert corrections(guesses, SIGNS, restarts=16) == corrections(single, SIGNS) == []


class NeedingSizes:
    def __init__(self, iterations, restarts):
        self.sizes = iterations, restarts

    def __call__(self, H, y, levels, start, alphas):
        assert self.sizes == (alphas.shape[1], start.shape[1])
        yield start


@pytest.mark.parametrize(("keys", "length"), [({}, 7), ({"iterations": 3, "restarts": 2}, 3)])
def test_a_constructor_may_require_its_sizes(keys, length):
    config = {"n": 2, "snr_db": 6, "trials": 2, "iterations": 7}
    (row,) = experiment(detectors={"name": NeedingSizes, **keys}, **config).rows
    assert row["iteration"] == length


def test_a_soft_plugins_decisions_allow_for_the_prior():
    problems = Link(2, 1, -3).draw(1, 0, 200).problems
    problems = replace(problems, prior=np.random.default_rng(0).normal(0, 2, (200, 1, 1)))
    theirs = build_detector(demapper, {"form": "complex"}).soft(problems, 20)
    exact = build_detector("exhaustive", {}).soft(problems, 20)
    np.testing.assert_array_equal(theirs.symbols, exact.symbols)
