"""The searches, against brute force and other programs."""

import numpy as np
import pytest
import reference
from conftest import DATA, experiment
from hypothesis import given, settings
from hypothesis import strategies as st

from mimo_gibbs import InputError, MimoGibbsWarning, detect
from mimo_gibbs.detectors.registry import DETECTORS, build_detector
from mimo_gibbs.experiments.outputs import summary
from mimo_gibbs.model.link import Link


@pytest.mark.parametrize(
    ("n", "name", "snr_db", "trials", "share"),
    [(32, "qam16", 18, 1500, 0.005), (16, "qam64", 26, 3000, 0.001)],
)
def test_the_beam_rarely_fails(n, name, snr_db, trials, share):
    beam, ep = experiment(
        n=n, constellation=name, snr_db=snr_db, trials=trials, detectors=["beam", "ep"]
    ).rows
    assert beam["search_failures"] <= share * trials < 0.1 * ep["search_failures"]


@pytest.mark.parametrize("detector", ["ml", "sphere"])
def test_a_search_out_of_budget_is_no_worse_than_the_beam(detector):
    problems = Link(24, 24, 15, "qam16").draw(1, 0, 30).problems
    found, beam = (
        build_detector(*d).detect(problems) for d in ((detector, {"max_nodes": 200}), ("beam", {}))
    )
    assert found.exhausted.sum() > 20
    assert (problems.cost(found.symbols) <= problems.cost(beam.symbols)).all()


# Some problems here have 100 times the noise.
pytestmark = [
    pytest.mark.filterwarnings("ignore:the data do not fit"),
    pytest.mark.usefixtures("quickly"),
]


ORACLES = sorted((DATA / "oracle").glob("*.npz"))


LEVELS = {"bpsk": 2, "pam4": 4, "pam8": 8}


EXACT = [("ml", {}), ("sphere", {}), ("sphere", {"radius": "gibbs"}), ("exhaustive", {})]


@st.composite
def small_problems(draw):
    name = draw(st.sampled_from(list(LEVELS)))
    rx, tx = draw(st.integers(1, 10)), draw(st.integers(1, {2: 10, 4: 5, 8: 3}[LEVELS[name]]))
    rng, levels = np.random.default_rng(draw(st.integers(0, 2**32))), reference.pam(LEVELS[name])
    snr_db = draw(st.sampled_from([-30, 0, 6, 12, 30, 80, 300]))
    (H,), _, (s,) = reference.draw(rng, 1, rx, tx, snr_db, levels)
    flaw = draw(st.sampled_from(["none", "none", "twin", "dead", "rank one", "zero", "spread"]))
    H = {
        "none": H,
        "twin": H[:, [-1, *range(1, tx)]],
        "dead": H * (np.arange(tx) > 0),
        "rank one": np.outer(H[:, 0], rng.standard_normal(tx)),
        "zero": 0 * H,
        "spread": H * np.geomspace(1e-3, 1, tx),
    }[flaw]
    return name, H, H @ s + rng.standard_normal(rx) * draw(st.sampled_from([0, 1, 1, 100]))


@pytest.mark.parametrize(("detector", "options"), EXACT)
@settings(max_examples=120)
@given(small_problems())
def test_exact_detectors_match_brute_force(detector, options, problem):
    name, H, y = problem
    lowest = reference.cost(
        H, y, reference.all_states(reference.pam(LEVELS[name]), H.shape[1])
    ).min()
    found = reference.cost(H, y, detect(H, y, detector, constellation=name, **options))
    assert found <= lowest + 1e-13 * ((H**2).sum() + y @ y)  # ties, up to rounding


@settings(max_examples=100)
@given(small_problems(), st.sampled_from(list(DETECTORS)))
def test_every_detector_returns_levels_on_any_channel(problem, detector):
    name, H, y = problem
    if detector in ("zf", "kbest") and H.shape[1] > H.shape[0]:
        with pytest.raises(InputError, match="receive antennas"):
            detect(H, y, detector, constellation=name)
    else:
        assert np.isin(
            detect(H, y, detector, constellation=name), reference.pam(LEVELS[name])
        ).all()


@pytest.mark.parametrize("link", [Link(33, 33, 4), Link(17, 20, 12), Link(6, 6, 12, "qam16")])
def test_the_two_searches_agree_beyond_brute_force(link):
    problems = link.draw(1, 0, 150).problems
    ml, sphere = (build_detector(name, {}).detect(problems).symbols for name in ("ml", "sphere"))
    assert (ml == sphere).all()


@pytest.mark.parametrize("path", ORACLES, ids=lambda path: path.stem)
@pytest.mark.parametrize("detector", ["ml", "zf", "lmmse", "sphere"])
def test_oracle_decisions(path, detector):
    stored = np.load(path)
    options = {"noise_var": stored["noise_var"], "constellation": path.stem.split("_")[1]}
    found = detect(stored["H"], stored["y"], detector, **options)
    np.testing.assert_allclose(found, stored[detector.replace("sphere", "ml")], atol=1e-6)


@pytest.mark.parametrize("case", ["kbest_bpsk", "kbest_pam4", "ep_qpsk", "ep_qam16"])
def test_rivals_decide_as_sionnas_do(case):
    stored, (detector, name) = np.load(DATA / "sionna.npz"), case.split("_")
    H, y, theirs = (stored[f"{case}_{part}"] for part in "Hys")
    options = {"k": 4} if detector == "kbest" else {}
    assert np.allclose(detect(H, y, detector, constellation=name, **options), theirs)
    assert not np.allclose(detect(H, y, "ml", constellation=name), theirs)  # the cases are hard


def test_kbest_that_keeps_everything_is_ml():
    H, y, _ = reference.draw(np.random.default_rng(1), 200, 7, 7, 5)
    assert (detect(H, y, "kbest", k=64) == detect(H, y, "exhaustive")).all()


def test_sphere_counts_the_macs_of_a_plain_schnorr_euchner_search():
    def visit(R, z, path, cost, radius):
        """Returns the MACs below a node, and the new radius."""
        k = len(z) - len(path) - 1
        steps = {s: (z[k] - R[k, k:] @ [s, *path]) ** 2 for s in (-1, 1)}
        macs = 2 * len(steps)
        for s in sorted(steps, key=steps.get):
            if cost + steps[s] < radius and k == 0:
                radius = cost + steps[s]
            elif cost + steps[s] < radius:
                below, radius = visit(R, z, [s, *path], cost + steps[s], radius)
                macs += k + below
        return macs, radius

    problems = Link(9, 9, 4).draw(1, 0, 50).problems
    counted = build_detector("sphere", {}).detect(problems).macs
    householder = 2 * 9**3 // 3 + 9**2
    for H, y, macs in zip(problems.H, problems.y, counted, strict=True):
        Q, R = np.linalg.qr(H)
        assert macs == householder + visit(R, Q.T @ y, [], 0, np.inf)[0]


@pytest.mark.parametrize("name", ["ml", "sphere"])
def test_a_search_out_of_budget_is_reported(name):
    H, y, _ = reference.draw(np.random.default_rng(1), 20, 30, 30, 3)
    with pytest.warns(MimoGibbsWarning, match="node budget on 20 of 20"):
        detect(H, y, name, max_nodes=35)
    result = experiment(
        n=30, snr_db=3, trials=20, detectors=[{"name": name, "max_nodes": 35}, "ml"]
    )
    assert [row["exhausted"] for row in result.rows] == [20, 0]
    assert "not exact ML" in result.notes[0]


def test_the_genie_saves_work_changes_no_answer_and_is_always_labelled():
    sphere = {"name": "sphere", "iterations": 1}
    detectors = [sphere | {"radius": "gibbs"}, sphere | {"radius": "genie", "label": "mine"}]
    result = experiment("complexity", n=24, snr_db=10, trials=300, detectors=detectors)
    plain, genie = result.rows
    assert "genie radius uses the sent vector" in summary(result).text()
    honest = experiment(
        "complexity", n=4, snr_db=10, trials=9, detectors=[sphere | {"label": "genie"}]
    )
    assert "sent vector" not in summary(honest).text()
    assert genie["bit_errors"] == plain["bit_errors"] > 0
    assert genie["macs"] < plain["macs"]
    assert genie["label"] == "mine (genie)"
    with pytest.raises(InputError, match="needs the sent vector"):
        detect(np.eye(2), [1, 1], "sphere", radius="genie")


def test_ml_is_exact_up_to_its_stated_energy_and_flagged_beyond():
    """On one antenna, 20 streams put candidates closer together than any other system."""
    config = {"rx": 1, "tx": 20, "trials": 30, "detectors": ["ml", "exhaustive"]}
    result = experiment(snr_db=[119, 160], **config)
    ml, exhaustive, beyond, _ = result.rows
    assert (ml["bit_errors"], ml["search_failures"]) == (exhaustive["bit_errors"], 0)
    assert [row["beyond_precision"] for row in result.rows] == [0, 0, 1, 0]
    assert f"from {beyond['snr_db']:g} dB the noise is lost" in result.notes[0]
    with pytest.warns(MimoGibbsWarning, match="lost in the rounding"):
        detect([[1e7]], [1e7], "ml")
