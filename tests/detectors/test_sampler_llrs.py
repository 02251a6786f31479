"""The soft output that every sampler has, against its definition."""

import tracemalloc

import numpy as np
import pytest
import reference
import twins
from conftest import Z, experiment
from posteriors import brute_force, problems

from mimo_gibbs import InputError, llr
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.detectors.sampling import candidates
from mimo_gibbs.detectors.sampling.gibbs import plain_gibbs
from mimo_gibbs.detectors.stochastic import search
from mimo_gibbs.detectors.stochastic.bundles import bundles
from mimo_gibbs.detectors.stochastic.lists import Lists
from mimo_gibbs.detectors.stochastic.system import Normalised
from mimo_gibbs.model.constellation import gray_labels
from mimo_gibbs.model.link import Link

pytestmark = [
    pytest.mark.filterwarnings("ignore::mimo_gibbs.MimoGibbsWarning"),
    pytest.mark.usefixtures("quickly"),
]

LINKS = [Link(3, 2, 8, "qam16"), Link(2, 5, 5), Link(1, 1, 20, "pam8")]
CODED = {"n": 2, "constellation": "qpsk", "snr_db": 3, "code": {"k": 20, "n": 40}, "trials": 9}


def with_priors(link, count):
    drawn = link.draw(1, 0, count).problems
    prior = 3 * np.random.default_rng(0).standard_normal(
        (count, drawn.shape.n, drawn.shape.level_bits)
    )
    return [
        drawn,
        type(drawn)(drawn.channel, drawn.received, drawn.levels, drawn.keys, prior=prior),
    ]


def least_costs(batch, offered):
    """From the list itself, as far as costs differ."""
    _, n, levels = batch.shape
    least = np.full((len(batch), n, levels), np.inf)
    for b, own in enumerate(offered):
        listed = np.array(
            [
                np.where(np.arange(n) == j, level, s)
                for s in own
                for j in range(n)
                for level in range(levels)
            ]
        )
        costs = reference.cost(batch.H[b], batch.y[b], batch.levels[listed])
        if batch.prior is not None:
            costs -= 2 * (gray_labels(levels)[listed] * batch.prior[b]).sum(axis=(1, 2))
        for vector, cost in zip(listed, costs, strict=True):
            least[b, range(n), vector] = np.minimum(least[b, range(n), vector], cost)
    return relative(least)


def relative(costs):
    return costs - costs.min(axis=(1, 2), keepdims=True)


@pytest.mark.parametrize("link", LINKS, ids=lambda link: link.constellation_name)
def test_the_python_accumulator_has_the_least_costs_of_the_list(link, monkeypatch):
    monkeypatch.setattr(candidates, "_COSTS_AT_ONCE", 200)
    for batch in with_priors(link, 6):
        offered = np.random.default_rng(1).integers(batch.shape.levels, size=(6, 5, batch.shape.n))
        kept = candidates.Candidates(batch, is_soft=True)
        kept.offer(offered[:, :1].astype(np.uint8))
        kept.offer(offered[:, 1:].astype(np.uint8))
        np.testing.assert_allclose(
            relative(kept.evidence().cheapest), least_costs(batch, offered), atol=1e-9
        )


@pytest.mark.parametrize("chains", [3, 20])
@pytest.mark.parametrize("link", LINKS, ids=lambda link: link.constellation_name)
def test_the_kernels_accumulator_has_them_too(link, chains):
    """The lanes that hold no chain are full of other vectors."""
    for batch in with_priors(link, 3):
        rx, n, levels = batch.shape
        system = Normalised.of(batch)
        found = search.Search.of(system, batch.keys, chains)
        groups = len(found.used)
        found = found._replace(lists=Lists.of(batch, system, found.H, groups))
        offered = np.random.default_rng(1).integers(levels, size=(groups, n, 16))
        x = bundles(groups, n)
        x[:] = found.levels[offered]
        search.offer_all(found, x, bundles(groups, rx), bundles(groups))
        cheapest = found.lists.evidence(found.problem, found.used).cheapest
        in_use = offered.mT.reshape(3, -1, n)[:, :chains]
        np.testing.assert_allclose(relative(cheapest), least_costs(batch, in_use), atol=1e-2)


def every_vector(H, y, levels):
    for part in np.array_split(reference.all_states(levels, H.shape[2]), 3):
        yield np.broadcast_to(part, (len(H), *part.shape))


@pytest.mark.parametrize("prior_size", [0, 4])
@pytest.mark.parametrize(("name", "rx", "tx"), [("qam16", 2, 2), ("bpsk", 4, 5), ("pam4", 3, 3)])
@pytest.mark.parametrize("sampler", [every_vector, "mixed-gibbs", "klein"])
def test_a_list_of_every_vector_gives_mls_llrs(sampler, name, rx, tx, prior_size):
    H, y, prior = problems(name, rx, tx, 0 if sampler == "klein" else 8, 8, prior_size)
    keys = {
        "mixed-gibbs": {"mixing": 99, "iterations": 3000, "start": "random", "restarts": 2},
        "klein": {"restarts": 64, "iterations": 100},
    }.get(sampler, {})
    llrs = llr(
        H, y, sampler, constellation=name, prior=prior if prior_size else None, seed=1, **keys
    )
    expected = brute_force(H, y, name, prior, np.max).clip(-20, 20)
    np.testing.assert_allclose(llrs, expected, atol=1e-3)


def test_a_chain_that_hardly_moves_has_the_llrs_around_its_best_state():
    batch = Link(24, 6, 30, "pam4").draw(1, 0, 5).problems
    detector = build_detector("mixed-gibbs", {"mixing": 0, "iterations": 1}).for_soft_output()
    kept = detector.explore(batch, None, is_soft=True)
    expected = least_costs(batch, kept.answers[:, None])
    np.testing.assert_allclose(relative(kept.evidence.cheapest), expected, rtol=1e-4, atol=0.05)


@pytest.mark.parametrize(
    ("entry", "gmi"),
    [
        ({"name": "mhgd"}, 0.857),
        ({"name": "klein"}, 0.859),
        ({"name": "klein", "iterations": 32}, 0.864),
    ],
    ids=str,
)
def test_the_gmi_is_that_of_an_independent_prototype(entry, gmi):
    config = {"n": 4, "constellation": "qam16", "snr_db": 16, "metric": "gmi", "trials": 10_000}
    (row,) = experiment(detectors=entry, **config).rows
    assert abs(row["gmi"] - gmi) < Z * np.sqrt(2) * (row["gmi_high"] - row["gmi_low"]) / 3.92


@pytest.mark.parametrize("sampler", [twins.gibbs, twins.Gibbs], ids=["real", "complex"])
@pytest.mark.parametrize("name", ["qpsk", "pam4"])
def test_the_states_of_a_right_move_give_the_exact_llrs(sampler, name):
    H, y, prior = problems(name, 2, 2, 3, 5)
    keys = {"llr_from": "states", "restarts": 100, "iterations": 200, "seed": 1}
    llrs = llr(H, y, sampler, constellation=name, prior=prior, **keys)
    np.testing.assert_allclose(llrs, brute_force(H, y, name, prior), atol=0.15)


def test_states_have_the_defaults_of_gibbs_unless_the_signature_has_its_own():
    def own(H, y, levels, alpha=3, start="zf", iterations=2):
        yield start

    config = {"n": 2, "snr_db": 5, "metric": "gmi", "trials": 2}
    entries = [{"name": each, "llr_from": ["states", "candidates"]} for each in (plain_gibbs, own)]
    result = experiment(detectors=entries, **config)
    assert [
        (row["alpha_rule"] or row["alpha"], row["start"], row["iteration"]) for row in result.rows
    ] == [
        (1, "ep", 500),
        ("optimal", "random", 100),
        (1, "zf", 2),
        (3, "zf", 2),
    ]
    assert result.rows[0]["label"] == "plain_gibbs, llr_from = states, α = 1, k = 500"
    assert sum("the last candidate of each yield" in note for note in result.notes) == 2


def test_the_first_tenth_of_the_states_is_left_out():
    def late(H, y, levels, iterations):
        for k in range(iterations):
            yield np.full((len(H), 1, 2), -1.0 if k < 2 else 1.0)

    H, y = np.array([[0.3, 0.2], [0.1, 0.4]]), np.array([0.2, -0.1])
    costs = reference.cost(H, y, np.array([[1.0, 1], [-1, 1], [1, -1]]))
    llrs = llr(H, y, late, llr_from="states", iterations=20)
    np.testing.assert_allclose(llrs[:, 0], (costs[0] - costs[1:]) / 2)


@pytest.mark.parametrize("llr_from", ["candidates", "states"])
def test_memory_does_not_grow_with_the_iterations(llr_from):
    def guessing(H, y, levels, random):
        while True:
            yield random.normal(4, 4)

    def peak(iterations):
        tracemalloc.start()
        llr(H, y, guessing, llr_from=llr_from, iterations=iterations, workers=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    H, y, _ = problems("bpsk", 4, 4, 5, 200)
    peak(2)
    assert peak(100) < 1.2 * peak(5)


def answering(H, y, levels):
    yield y


def brief(H, y, levels):
    yield y[:, None]


def one_chain(H, y, levels, start):
    yield start[:, :1]


@pytest.mark.parametrize(
    ("entry", "config", "reason"),
    [
        ({"name": answering}, {}, "answering has no soft output, since it yields only answers"),
        ({"name": answering, "llr_from": "states"}, {}, "shows no states, since it yields only"),
        ({"name": brief, "llr_from": "states"}, {}, "ended after 1 of 500 iterations"),
        ({"name": one_chain, "llr_from": "states", "restarts": 2}, {}, "must end with that many"),
        ({"name": plain_gibbs, "llr_from": "states"}, {"passes": 2}, "never sees the priors"),
    ],
)
def test_what_cannot_be_right_is_refused_before_the_run(entry, config, reason, simulated):
    with pytest.raises(InputError, match=reason):
        experiment(detectors=entry, **CODED | config)
    assert simulated == []


def test_candidates_take_the_priors_of_a_second_pass_that_the_move_never_sees():
    link = {"n": 2, "snr_db": 2, "code": {"k": 20, "n": 40}, "passes": 2, "trials": 30}
    listed, exact = experiment("ber-vs-snr", detectors=[every_vector, "ml"], **link).rows
    assert listed["bit_errors"] == exact["bit_errors"] > 0


def test_states_take_no_prior_that_the_move_never_sees():
    given = {"llr_from": "states", "iterations": 3}
    with pytest.raises(InputError, match=r"llr_from: .*plain_gibbs never sees the priors"):
        llr(np.eye(2), [1, 1], plain_gibbs, prior=[[0], [2]], **given)
    assert llr(np.eye(2), [1, 1], plain_gibbs, prior=0, **given) == pytest.approx(-2)


def test_llr_from_says_when_it_is_idle_and_is_a_plugins_own_if_it_has_one():
    def own(H, y, levels, llr_from):
        assert llr_from == ["a", "b"]
        yield y

    entries = [{"name": brief, "llr_from": "states"}, {"name": own, "llr_from": ["a", "b"]}]
    (note,) = experiment(detectors=entries, n=2, snr_db=9, trials=2).notes
    assert note.startswith("'llr_from' has no effect on brief")


@pytest.mark.parametrize(
    "sampler", [{"name": "gibbs"}, {"name": plain_gibbs, "llr_from": "states"}]
)
def test_states_at_another_temperature_get_a_warning(sampler):
    config = {"n": 2, "snr_db": 15, "metric": "gmi", "trials": 2, "iterations": 2}
    entries = [
        sampler | {"alpha": [0.7, 1, 1.1, 2.4, "optimal"]},
        {"name": "mixed-gibbs", "alpha": 3},
    ]
    notes = [
        note for note in experiment(detectors=entries, **config).notes if "only at α = 1" in note
    ]
    assert len(notes) == 3
    assert all(words in note for words, note in zip(["0.7", "2.4", "α+"], notes, strict=True))
