"""What every detector of the registry must satisfy, in every mode, against brute force.

A new detector is held to all of it, unless it is named here as an exception, with the reason.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from conftest import Z, experiment
from plain_link import BITS, Candidates, gaussian, modulate

from mimo_gibbs import InputError, detect, llr
from mimo_gibbs.detectors.iterating import Budgeted, traced_iterations
from mimo_gibbs.detectors.registry import DETECTORS, build_detector
from mimo_gibbs.detectors.soft import Soft
from mimo_gibbs.model.link import Link

pytestmark = [
    pytest.mark.filterwarnings("ignore::mimo_gibbs.MimoGibbsWarning"),
    pytest.mark.usefixtures("quickly"),
]

SOFT = [name for name, kind in DETECTORS.items() if issubclass(kind, Soft)]
EXACT = [name for name, kind in DETECTORS.items() if kind.is_exact]
TRACED = {name for name in DETECTORS if traced_iterations(build_detector(name, {}))}
TUNED_TO_ITS_LENGTH = {name for name in TRACED if build_detector(name, {}).is_tuned_to_its_length}
HAS_FEW_CANDIDATES = {"langevin"}  # one for each trajectory, which at a low SNR may all miss
ROOM_FOR_ALL = {"beam": {"width": 4096, "margin": 1e6}, "kbest": {"k": 4096}}
LISTS = {"mhgd", "nag-mcmc", "klein", "langevin", "mixed-gibbs"}  # they start without the priors
BLIND_MOVES = LISTS - {"mixed-gibbs"}  # priors weigh their candidates, but do not steer them
MAX_LOG = {"ml", "kbest", *LISTS}
NEEDS_A_LARGE_SYSTEM = {"amp"}  # it takes the other streams for noise, even if there are none
SHARES_ONE_VARIANCE = {"amp", "oamp"}  # among all unknowns, so it cannot tell which are known
IGNORES_OTHER_PRIORS = {"zf", "lmmse", "mf", "cg", "gauss-seidel", "neumann"}
NEAR_THE_POSTERIOR = {"exhaustive", "ml", "beam"}
SNRS = (-5, 10, 25, 40, 60)
CLIP = 20


class System(NamedTuple):
    rx: int
    tx: int
    name: str
    field: str

    def __str__(self):
        return "{}x{} {} {}".format(*self)


SYSTEMS = [
    System(6, 6, "bpsk", "real"),
    System(3, 6, "bpsk", "real"),
    System(2, 3, "bpsk", "complex"),
    System(5, 3, "pam4", "real"),
    System(3, 3, "qpsk", "complex"),
    System(4, 2, "qam16", "complex"),
    System(2, 2, "qam16", "real"),
    System(2, 3, "qam16", "complex"),
    System(1, 2, "qam64", "complex"),
    System(2, 2, "qam64", "complex"),
    System(2, 1, "qam256", "complex"),
]
every_system = pytest.mark.parametrize("system", SYSTEMS, ids=str)


@cache
def case(system, each, is_orthogonal=False):
    """H, y, the bits and all candidates, with `each` vectors at each SNR."""
    rx, tx, name, field = system
    rng = np.random.default_rng([rx, tx, BITS[name]])
    H = gaussian(rng, (each * len(SNRS), rx, tx), field == "complex")
    if is_orthogonal:
        H = np.linalg.qr(H).Q * np.sqrt(rx)
    H = H * np.sqrt(10 ** (np.repeat(SNRS, each) / 10) / tx)[:, None, None]
    bits = rng.random((len(H), tx, BITS[name])) < 0.5
    y = np.einsum("bij,bj->bi", H, modulate(bits, name))
    y = y + gaussian(rng, y.shape, np.iscomplexobj(y))
    return H, y, bits, Candidates(H, y, name)


def takes(detector, system):
    """Only a system with more unknowns than equations may be refused."""
    H, y, _, _ = case(system, 1)
    try:
        detect(H, y, detector, constellation=system.name, **briefly(detector, 1))
    except InputError:
        assert system.tx > system.rx
        return False
    return True


def taken(detector, is_orthogonal=False):
    systems = [system for system in SYSTEMS if system.tx <= system.rx or not is_orthogonal]
    return [system for system in systems if takes(detector, system)]


def briefly(detector, length=60):
    if detector == "langevin":
        return {"restarts": 4, "stages": 4, "steps": 4}
    return {"iterations": length} if issubclass(DETECTORS[detector], Budgeted) else {}


def run(function, detector, system, data, **options):
    return function(*data[:2], detector, constellation=system.name, seed=1, workers=1, **options)


def priors(shape):
    """From none to infinite. They have nothing to do with what was sent."""
    normal = np.random.default_rng(0).standard_normal(shape)
    return [0 * normal, 2 * normal, 30 * normal, 60 * np.sign(normal), np.inf * normal]


def exact_llrs(detector, candidates, prior):
    """The package takes an infinite prior as 1000."""
    return candidates.llrs(prior.clip(-1000, 1000), detector in MAX_LOG).clip(-CLIP, CLIP)


def assert_close(llrs, expected, system):
    """Within what single precision leaves of costs at 60 dB."""
    np.testing.assert_allclose(llrs, expected, atol=0.1, err_msg=str(system))
    assert np.median(abs(llrs - expected)) < 1e-3


@pytest.mark.parametrize("detector", [*EXACT, *ROOM_FOR_ALL])
def test_an_exact_search_or_one_with_room_for_all_gives_the_likeliest_vector(detector):
    for system in taken(detector):
        data = case(system, 4)
        found = run(detect, detector, system, data, **ROOM_FOR_ALL.get(detector, {}))
        np.testing.assert_allclose(found, modulate(data[3].likeliest(), system.name))


@pytest.mark.parametrize("detector", [name for name in SOFT if name in [*EXACT, *ROOM_FOR_ALL]])
def test_an_exact_search_or_one_with_room_for_all_gives_the_exact_llrs(detector):
    for system in taken(detector):
        data = case(system, 1)
        for prior in priors(data[2].shape):
            llrs = run(llr, detector, system, data, prior=prior, **ROOM_FOR_ALL.get(detector, {}))
            assert_close(llrs, exact_llrs(detector, data[3], prior), system)


@pytest.mark.parametrize(
    "detector", sorted(set(DETECTORS) - NEEDS_A_LARGE_SYSTEM - HAS_FEW_CANDIDATES)
)
def test_without_interference_every_detector_is_ml(detector):
    for system in taken(detector, is_orthogonal=True):
        data = case(system, 4, is_orthogonal=True)
        options = {"iterations": 3000} if issubclass(DETECTORS[detector], Budgeted) else {}
        found = run(detect, detector, system, data, **options)
        expected = modulate(data[3].likeliest(), system.name)
        np.testing.assert_allclose(found, expected, err_msg=str(system))


@pytest.mark.parametrize(
    "detector", sorted(set(SOFT) - NEEDS_A_LARGE_SYSTEM - HAS_FEW_CANDIDATES - {"kbest"})
)
def test_without_interference_every_llr_is_exact_whatever_the_priors(detector):
    for system in taken(detector, is_orthogonal=True):
        data = case(system, 2, is_orthogonal=True)
        options = briefly(detector) | ROOM_FOR_ALL.get(detector, {})
        if detector in LISTS:  # one candidate must be the likeliest vector
            options = {"iterations": 3000}
        for prior in priors(data[2].shape)[: 1 if detector in BLIND_MOVES else None]:
            llrs = run(llr, detector, system, data, prior=prior, **options)
            assert_close(llrs, exact_llrs(detector, data[3], prior), system)


@pytest.mark.parametrize("detector", sorted(set(SOFT) - NEEDS_A_LARGE_SYSTEM))
@pytest.mark.parametrize("prior", [0, 3, -59, 60, -61, 200, np.inf, -np.inf])
def test_the_llr_of_a_lone_bit_does_not_depend_on_its_prior(detector, prior):
    assert llr([[1]], [0.5], detector, prior=prior, seed=1) == pytest.approx(-1, abs=1e-3)


@pytest.mark.parametrize("detector", sorted(IGNORES_OTHER_PRIORS))
def test_a_filters_llr_does_not_depend_on_its_own_prior(detector):
    for system in taken(detector):
        data = case(system, 2)
        prior = priors(data[2].shape)[1]
        before = run(llr, detector, system, data, prior=prior)[:, 0, -1]
        prior[:, 0, -1] = -np.inf
        after = run(llr, detector, system, data, prior=prior)[:, 0, -1]
        np.testing.assert_allclose(after, before, atol=1e-6)


@pytest.mark.parametrize(
    "detector", sorted(set(SOFT) - IGNORES_OTHER_PRIORS - SHARES_ONE_VARIANCE - LISTS)
)
def test_with_the_other_streams_known_the_llrs_are_those_of_one_stream(detector):
    for system in taken(detector):
        data = case(system, 4)
        prior = np.where(data[2], np.inf, -np.inf)
        prior[:, 0] = 0
        options = briefly(detector) | ROOM_FOR_ALL.get(detector, {})
        llrs = run(llr, detector, system, data, prior=prior, **options)
        assert_close(llrs[:, 0], exact_llrs(detector, data[3], prior)[:, 0], system)


def assert_no_worse(errors, others, system):
    """At each SNR, by a sign test on the vectors where their bit errors differ."""
    excess = (errors.sum(axis=(1, 2)) - others.sum(axis=(1, 2))).reshape(len(SNRS), -1)
    spread = np.sqrt((excess**2).sum(axis=1))
    assert (excess.sum(axis=1) <= Z * spread).all(), (str(system), excess.sum(axis=1))


@pytest.mark.parametrize("detector", sorted(NEAR_THE_POSTERIOR))
def test_a_marginal_decision_has_no_more_bit_errors_than_ml(detector):
    for system in SYSTEMS:
        data = _, _, bits, candidates = case(system, 200)
        wrong = (run(llr, detector, system, data, llr_clip=1) > 0) != bits
        assert_no_worse(wrong, candidates.likeliest() != bits, system)


@pytest.mark.parametrize("detector", DETECTORS)
def test_no_detector_has_fewer_vector_errors_than_ml(detector):
    for system in taken(detector):
        data = _, _, bits, candidates = case(system, 200)
        found = run(detect, detector, system, data, **briefly(detector, 10))
        wrong = ~np.isclose(found, modulate(bits, system.name)).all(axis=1)
        wrong_by_ml = (candidates.likeliest() != bits).any(axis=(1, 2))
        assert_no_worse(wrong_by_ml[:, None, None], wrong[:, None, None], system)


@pytest.mark.parametrize("name", ["pam4", "qam16", "qam256"])
def test_no_detector_beats_the_matched_filter_bound_and_one_stream_meets_it(name):
    """With one stream, and at a low SNR, the bound has the least room."""
    config = {"rx": 4, "tx": 1, "constellation": name, "snr_db": [-10, 0], "limits": True}
    marginal = [{"name": each, "decision": "marginal", "max_trials": 256} for each in SOFT]
    hard = [{"name": each, "max_trials": 256} | briefly(each, 3) for each in DETECTORS]
    best = {"name": "zf", "decision": "marginal", "label": "best"}
    for row in experiment(
        detectors=[*marginal, *hard, best], iterations=3, trials=2e5, **config
    ).rows:
        distance = (row["ber"] - row["matched_filter_ber"]) / row["ber_se"]
        assert distance > -Z, row["label"]
        assert distance < Z or row["label"] != "best"


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("link", [Link(18, 18, 8), Link(4, 3, 14, "qam16")], ids=["BPSK", "QAM"])
def test_an_answer_depends_on_its_own_vector_alone(name, link):
    problems = link.draw(1, 0, 21).problems
    chosen = np.array([20, 3, 7])
    detector = build_detector(name, briefly(name))
    whole = detector.detect(problems).symbols
    assert (detector.detect(problems.part(chosen)).symbols == whole[chosen]).all()
    if isinstance(detector, Soft):
        soft = detector.for_soft_output().soft
        np.testing.assert_allclose(
            soft(problems.part(chosen), CLIP).llrs, soft(problems, CLIP).llrs[chosen], atol=1e-9
        )


@pytest.mark.parametrize("name", sorted(TRACED - TUNED_TO_ITS_LENGTH))
def test_each_iteration_of_a_curve_is_the_end_of_a_shorter_run(name):
    config = {"n": 4, "constellation": "qam16", "snr_db": 14, "trials": 60}
    curve = experiment("ber-vs-iter", detectors={"name": name, "iterations": 4}, **config).rows
    ends = experiment(detectors={"name": name, "iterations": [1, 2, 3, 4]}, **config).rows
    for column in ("bit_errors", "symbol_errors", "search_failures", "counted_macs"):
        assert [row[column] for row in curve] == [row[column] for row in ends], column
