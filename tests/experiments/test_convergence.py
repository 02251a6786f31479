"""The experiment `convergence`, on right moves and on wrong ones."""

import moves
import numpy as np
import pytest
import twins
from conftest import Z, experiment

import mimo_gibbs
from mimo_gibbs import InputError
from mimo_gibbs.detectors.sampling.gibbs import plain_gibbs
from mimo_gibbs.experiments.convergence.verdicts import Sums, mixed_at, threshold
from mimo_gibbs.experiments.outputs import summary
from mimo_gibbs.simulation.measurements import chain_states
from mimo_gibbs.simulation.statistics.tally import Tally

pytestmark = pytest.mark.usefixtures("quickly")

SIGNS = {"n": 10, "snr_db": 6, "iterations": 3}
PAM = {"n": 8, "constellation": "pam4", "snr_db": 6, "iterations": 3}
SMALL = {"n": 3, "snr_db": 3, "iterations": 4, "trials": 300}


def run(entry, **config):
    return experiment("convergence", detectors=entry, **config)


def curve(result, origin="sent"):
    return [row for row in result.rows if row["origin"] == origin]


def assert_near(row, name, expected, error=0.0):
    own = (row[f"{name}_high"] - row[f"{name}_low"]) / 3.92
    assert abs(row[name] - expected) <= Z * np.hypot(own, error), name


@pytest.mark.parametrize(
    ("entry", "config", "fault"),
    [
        (moves.too_hot, SIGNS | {"trials": 20_000}, "cost is too high"),
        ({"name": moves.informed, "hastings": False}, SIGNS | {"iterations": 8}, "cost is too low"),
        (moves.all_at_once, SIGNS, "cost is too high from iteration 1"),
        ({"name": moves.stepping, "reflects": True}, PAM, "energy is too low from iteration 1"),
        ({"name": moves.unsquared, "alpha": 1.5}, SIGNS, "cost is too low from iteration 1"),
        ("mixed-gibbs", SIGNS, "cost is too high from iteration 1"),
        ("mhgd", SIGNS, "cost is too"),
    ],
)
def test_a_wrong_move_is_rejected(entry, config, fault):
    result = run(entry, **{"trials": 3000} | config)
    assert {row["posterior_rejected"] for row in result.rows} == {1}
    assert f"This move does not keep the posterior: its {fault}" in result.rows[-1]["finding"]


@pytest.mark.parametrize("alpha", [None, 0.6, 2.5, "optimal"])
@pytest.mark.parametrize(
    ("move", "config"),
    [(moves.informed, SIGNS), (moves.stepping, PAM), (twins.Gibbs, PAM | {"n": 3})],
    ids=["informed", "stepping", "complex"],
)
def test_a_right_move_passes_at_any_alpha(move, config, alpha):
    result = run({"name": move} | ({"alpha": alpha} if alpha else {}), trials=2000, **config)
    assert {row["posterior_rejected"] for row in result.rows} == {0}
    assert "does not prove it right" in result.rows[-1]["finding"]
    for name in ("cost_excess", "energy_excess"):
        assert_near(curve(result)[-1], name, 0)


def test_it_has_the_values_of_an_independent_prototype():
    result = run("gibbs", **SIGNS | {"iterations": 100, "trials": 10_000})
    sent, start = curve(result), curve(result, "start")
    for k, one, other in [
        (1, 0.054, 0.233),
        (10, 0.095, 0.141),
        (30, 0.108, 0.126),
        (100, 0.115, 0.121),
    ]:
        assert_near(sent[k - 1], "distance", one, 0.0012)
        assert_near(start[k - 1], "distance", other, 0.0012)
    assert 30 < result.rows[0]["mixed_at"] < 100
    wrong = run(
        {"name": moves.stepping, "reflects": True}, **PAM | {"iterations": 30, "trials": 500}
    )
    assert_near(curve(wrong)[-1], "energy_excess", -0.19, 0.003)


@pytest.mark.parametrize(
    "system", [{"constellation": "qam16"}, {"constellation": "pam4", "channel": "complex"}]
)
def test_its_cells_follow_from_the_states(system, monkeypatch):
    """This chain goes to the lowest level, one unknown an iteration, and ends early."""

    def sinking(H, y, levels, start, alpha):
        for j in range(2):
            start[:, :, j] = levels[0]
            yield start

    monkeypatch.setattr(chain_states, "_STATES_AT_ONCE", 100)
    link = {"rx": 3, "tx": 2, "snr_db": 10} | system
    rows = curve(run({"name": sinking, "alpha": 2}, iterations=3, trials=50, **link))
    data = mimo_gibbs.draw(link, 50)
    H, sent = data["H"], data["s"]
    y = twins.times(H, sent) + 2 * (data["y"] - twins.times(H, sent))
    state, before, n = sent.copy(), sent, 2 * (1 + np.iscomplexobj(sent))
    for j, row in zip([0, 1, 1], rows, strict=True):
        state[:, j] += sent.real.min() - state[:, j].real
        excess = (abs(y - twins.times(H, state)) ** 2 - abs(y - twins.times(H, sent)) ** 2).mean(
            axis=1
        )
        reach = 2.0096 * excess.std(ddof=1) / 50**0.5
        assert [row[f"cost_excess{end}"] for end in ("_low", "", "_high")] == pytest.approx(
            excess.mean() + reach * np.arange(-1, 2), rel=1e-4
        )
        assert row["energy_excess"] == pytest.approx(
            (abs(state) ** 2 - abs(sent) ** 2).mean(), rel=1e-4
        )
        assert row["distance"] == pytest.approx((~np.isclose(state, sent)).sum() / (50 * n))
        assert row["moved"] == pytest.approx((~np.isclose(state, before)).sum() / (50 * n))
        before = state.copy()


def test_an_exact_sampler_has_mixed_at_once_and_a_stalled_one_never():
    assert run(moves.exact, **SMALL).rows[0]["mixed_at"] == 1
    stalled = run("gibbs", n=10, snr_db=10, iterations=20, trials=1000)
    assert stalled.rows[0]["mixed_at"] is None
    assert (
        "After 20 iterations its runs from the two origins still differ"
        in summary(stalled).footnotes[0]
    )


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([150, 106, 104, 100], 3),
        ([100, 150, 100, 100], 3),
        ([90, 100], 2),
        ([104, 97], 1),
        ([100, 107], None),
    ],
)
def test_mixing_needs_distances_within_five_per_cent(others, expected):
    distances = np.arange(1, 1001)
    one, other = np.outer([100] * len(others), distances), np.outer(others, distances)
    sums = (Sums(1000, each.sum(axis=1), (each**2).sum(axis=1)) for each in (one, other))
    assert mixed_at(*sums, (one * other).sum(axis=1)) == expected


def test_a_chain_that_barely_moves_or_too_few_trials_are_named():
    assert "barely moves" in run(moves.still, **SMALL).rows[-1]["finding"]
    seldom = run("gibbs", **SIGNS | {"snr_db": 13, "trials": 2000})
    assert curve(seldom)[0]["moved"] > 0
    assert "barely moves" in seldom.rows[-1]["finding"]
    assert "run more trials" in run("gibbs", **SMALL | {"trials": 30}).rows[-1]["finding"]
    enough = run("gibbs", **SMALL | {"trials": 2000}).rows[-1]["finding"]
    assert "barely" not in enough
    assert "more trials" not in enough


def test_a_stuck_chain_is_not_called_mixed_for_lack_of_trials():
    stuck = {"name": "gibbs", "start": "ep"}
    config = {"n": 4, "constellation": "qam16", "snr_db": 20, "iterations": 100}
    few, many = (summary(run(stuck, trials=trials, **config)) for trials in (100, 5000))
    assert (few.rows[0][-1], many.rows[0][-1]) == ("unknown", "not yet")
    assert "too few to show that it has mixed" in few.footnotes[0]
    assert few.footnotes[0].startswith("Gibbs, α = 1, start = ep: The test")


def test_a_rejection_needs_no_more_trials():
    def negating(H, y, levels, start):
        yield -start

    finding = run(negating, **SIGNS | {"trials": 25}).rows[-1]["finding"]
    assert "does not keep" in finding
    assert "more trials" not in finding


def test_without_a_verdict_a_fault_does_not_hide_that_the_trials_are_few():
    def negating(H, y, levels, start):
        yield -start

    negating.has_hidden_state = True
    assert "run more trials" in run(negating, **SIGNS | {"trials": 25}).rows[-1]["finding"]


@pytest.mark.parametrize("tests", [1, 200])
def test_both_tails_of_all_tests_share_one_per_cent(tests):
    assert tests * 2 * np.exp(-(threshold(tests) ** 2) / 2) == pytest.approx(0.01)


def test_too_many_rows_are_refused():
    with pytest.raises(InputError, match="rows"):
        run("gibbs", n=2, snr_db="0:1:20", iterations=50_000, trials=1)


def hidden(H, y, levels, start):
    yield start


def unstarted(H, y, levels, random):
    while True:
        yield random.normal(1, H.shape[2])


hidden.has_hidden_state = True


class Warm:
    def __init__(self, alpha=1.0):
        self.alpha = alpha

    def __call__(self, H, y, levels, start, random):
        yield from moves.flipping(H, y, levels, start, self.alpha, random)


@pytest.mark.parametrize(
    ("entry", "config", "reason"),
    [
        ("tempering", {}, "more state than its symbols"),
        ("nag-mcmc", {}, "more state than its symbols"),
        (hidden, {}, "more state than its symbols"),
        ({"name": Warm, "alpha": 2}, {}, "its alpha goes to its constructor"),
        (unstarted, {}, "no parameter 'start'"),
        ("gibbs", {"pilots": 3}, "the channel is estimated"),
        ("gibbs", {"csi_error_db": 0}, "the channel is estimated"),
    ],
)
def test_where_the_test_does_not_apply_it_says_why(entry, config, reason):
    result = run(entry, **SMALL | config)
    assert {row["posterior_rejected"] for row in result.rows} == {None}
    assert reason in summary(result).footnotes[0]
    assert bool(curve(result)) == (entry is not unstarted)
    assert (curve(result, "start")[0]["moved"] is None) == (entry is unstarted)


def test_a_constructors_alpha_of_one_is_no_obstacle():
    assert run(Warm, **SMALL).rows[0]["posterior_rejected"] == 0


def test_a_fault_in_any_of_its_chains_is_seen():
    def spoilt(H, y, levels, start):
        start[:, 0] *= -1
        yield start

    assert run({"name": spoilt, "restarts": 3}, **SMALL).rows[0]["posterior_rejected"] == 1


def test_a_detector_without_a_chain_gets_a_note_and_no_rows():
    result = run(["ml", "klein", plain_gibbs], **SMALL)
    assert {row["label"] for row in result.rows} == {"plain_gibbs, α = 1"}
    for words in (
        "ML has no Markov chain",
        "Klein has no Markov chain on",
        "the last candidate of",
    ):
        assert any(words in note for note in result.notes)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"detectors": "ep"}, "needs a chain, such as gibbs, but EP has no Markov chain"),
        ({"detectors": twins.amp_steps}, "shows no states, since it yields only answers"),
        ({"detectors": {"name": "gibbs", "decision": "marginal"}}, "makes no decisions"),
        ({"detectors": {"name": "tempering", "hottest": 0.5}}, "must not be lower"),
        ({"stop": {"min_errors": 5}, "trials": None}, "stop: .*give 'trials'"),
        ({"baseline": "gibbs"}, "baseline: convergence counts no errors"),
        ({"snr_db": 91}, "at most 90 dB"),
    ],
)
def test_what_it_cannot_do_is_refused(keys, reason):
    with pytest.raises(InputError, match=reason):
        experiment("convergence", **SMALL | keys)


def test_it_resumes_and_depends_on_neither_the_workers_nor_the_other_cases(simulated):
    config = SMALL | {"detectors": ["gibbs", "twins:gibbs"], "vary": {"rx": [3, 5]}}
    whole = experiment("convergence", workers=3, **config)
    experiment("convergence", out="out", workers=1, **config | {"trials": 128})
    simulated.clear()
    assert mimo_gibbs.run_experiment(whole.config, out="out").rows == whole.rows
    assert sum(size for _, size in simulated) == 4 * (300 - 128)
    alone = experiment("convergence", **SMALL, overrides={"rx": 5}).rows
    assert [row["cost_excess"] for row in alone] == [
        row["cost_excess"] for row in whole.rows[16:24]
    ]


def test_its_false_alarms_are_shared_by_all_points_of_a_sampler():
    """Every chain leaves for a dearer state, so the score is the root of the trials: 3.7."""

    def leaving(H, y, levels, start):
        yield -start

    config = {"rx": 400, "tx": 1, "channel": "iid", "iterations": 1, "trials": 14}
    assert run(leaving, snr_db=30, **config).rows[0]["posterior_rejected"] == 1
    assert run(leaving, snr_db="30:39", **config).rows[0]["posterior_rejected"] == 0


def test_the_figure_and_the_table_show_the_rows():
    result = run(["gibbs", "mixed-gibbs"], **SMALL | {"snr_db": [3, 6], "trials": 2000})
    distances, costs, *others = mimo_gibbs.plot(result).axes
    assert len(others) == 2
    drawn = [
        [line.get_ydata() for line in axes.lines if len(line.get_ydata()) == 4]
        for axes in (distances, costs)
    ]
    table = np.array([[row["distance"], row["cost_excess"]] for row in result.rows[:16]]).reshape(
        4, 4, 2
    )
    np.testing.assert_array_equal(drawn[0], table[..., 0])
    np.testing.assert_array_equal(drawn[1], table[::2, :, 1])
    lines = summary(result).rows
    mixed = [result.rows[first]["mixed_at"] for first in range(0, 32, 8)]
    assert any(mixed)
    assert [line[4] for line in lines] == [str(k or "not yet") for k in mixed]
    assert [line[3] for line in lines] == ["not rejected", "rejected"] * 2
    assert float(lines[1][2].split()[0]) == pytest.approx(result.rows[11]["cost_excess"], rel=0.1)
    assert "Mixed Gibbs, α = 1, SNR = 6 dB: This move does not keep" in summary(result).footnotes[3]


def test_sums_of_large_numbers_are_exact():
    values = np.random.default_rng(0).integers(-(2**61), 2**61, (2, 3, 50))
    tally = Tally()
    tally.add_sums("one", values[0])
    tally.add_sums("both", *values)
    one, other = values.astype(object)
    assert list(tally.counts["one"].values()) == list(one.sum(axis=1))
    assert list(tally.counts["both"].values()) == list((one * other).sum(axis=1))
