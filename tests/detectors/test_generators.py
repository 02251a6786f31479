"""A user's own sampler."""

import numpy as np
import pytest
from conftest import Z, assert_ber, experiment, saved_batches, write
from scipy import stats

import mimo_gibbs
from mimo_gibbs import InputError, RunError, detect
from mimo_gibbs.detectors.plugins import generator
from mimo_gibbs.detectors.sampling.gibbs import plain_gibbs
from mimo_gibbs.experiments.outputs import summary
from mimo_gibbs.kernels.random import Draws, vector_keys
from mimo_gibbs.theory.temperature import alpha_plus

pytestmark = pytest.mark.usefixtures("in_threads", "without_pictures")

LINK = {"n": 4, "snr_db": 10, "trials": 200}
QAM = LINK | {"n": 2, "constellation": "qam16", "snr_db": 16}


def guessing(H, y, levels, random, count=2):
    while True:
        yield levels[(random.uniform(count, H.shape[2]) * len(levels)).astype(int)]


class Guessing:
    form = "complex"

    def __init__(self, count):
        self.count = count

    def __call__(self, H, y, levels, random):
        assert np.iscomplexobj(H)
        yield from guessing(H, y, levels, random, self.count)

    def macs(self, rx, n, iterations):
        return 7 + iterations * self.count * rx * n


def column(result, name):
    return [row[name] for row in result.rows]


@pytest.mark.parametrize("entry", [{"name": guessing}, {"name": Guessing}], ids=["real", "complex"])
def test_the_answer_is_the_cheapest_candidate_so_far(entry):
    """Guesses reach ML, at the rate at which they hit one vector in 256."""
    detectors = [entry | {"count": 40}, "ml"]
    *curve, ml = experiment("ber-vs-iter", detectors=detectors, iterations=90, **QAM).rows
    assert curve[-1]["bit_errors"] == ml["bit_errors"]
    least_failures = (255 / 256) ** 200 * (1 - ml["ver"])
    assert curve[4]["ver_high"] > least_failures
    assert curve[4]["ver_low"] < least_failures + ml["ver"]


def test_an_answer_is_taken_as_it_is_and_the_last_one_stands():
    def spoiling(H, y, levels):
        good = np.linalg.solve(H, y[..., None])[..., 0]
        yield good[:, None]
        yield -good
        yield np.stack([-good, -good], axis=1)
        yield -good

    config = LINK | {"snr_db": 100, "iterations": 6, "detectors": spoiling}
    assert column(experiment("ber-vs-iter", **config), "ber") == [0, 1, 0, 1, 1, 1]
    assert column(experiment(**config), "ber") == [1]


@pytest.mark.parametrize("form", ["real", "complex"])
def test_it_gets_its_start_its_temperature_and_its_sizes(form):
    seen = {}

    def spy(H, y, start, alpha, levels, iterations, restarts):
        seen.update(start=start, alpha=alpha, sizes=(iterations, restarts), levels=levels)
        yield start

    data = mimo_gibbs.draw(QAM, 300)
    given = {"constellation": "qam16", "form": form, "workers": 1, "restarts": 3, "seed": 1}
    found = detect(data["H"], data["y"], spy, start="zf", alpha=2.5, iterations=7, **given)
    assert (found == detect(data["H"], data["y"], "zf", constellation="qam16")).all()
    assert seen["start"].shape == (300, 3, 4 if form == "real" else 2)
    assert (seen["alpha"].tolist(), seen["sizes"]) == ([2.5] * 300, (7, 3))

    detect(data["H"], data["y"], spy, **given)
    counts = (np.isclose(seen["start"].reshape(-1, 1), seen["levels"])).sum(axis=0)
    assert counts.sum() == seen["start"].size
    assert stats.chisquare(counts).pvalue > 1e-5


def test_a_rule_gives_the_temperature_and_ber_vs_alpha_sweeps_it():
    seen = set()

    def spy(H, y, levels, start, alpha):
        seen.update(alpha)
        yield start

    experiment(detectors=spy, **LINK)
    assert seen == {alpha_plus(4, 10)}
    result = experiment("ber-vs-alpha", detectors=spy, alpha=[1, 3], iterations=[1, 2], **LINK)
    assert {1, 3} < seen
    assert column(result, "alpha") == [1, 1, 3, 3]
    with pytest.raises(InputError, match="has an α"):
        experiment("ber-vs-alpha", detectors=guessing, **LINK)


def test_defaults_in_its_signature_hold_and_its_keys_may_be_lists():
    def own(H, y, levels, start, alpha=3, iterations=2, restarts=5):
        assert start.shape[1] == restarts
        yield start

    (row,) = experiment(detectors=own, **LINK).rows
    assert (row["label"], row["iteration"]) == ("own, α = 3, k = 2", 2)
    result = experiment(detectors={"name": own, "restarts": [5, 6]}, iterations=4, **LINK)
    assert column(result, "label") == ["own, α = 3, restarts = 5", "own, α = 3, restarts = 6"]
    assert column(result, "iteration") == [4, 4]


def test_the_special_names_mean_nothing_to_a_plugin_that_returns():
    def released(H, y, levels, alpha, start, iterations, random):
        assert (alpha, start, iterations, random) == ("lower", [1, 2], 3, True)
        return y

    entry = {"name": released, "alpha": "lower", "start": [1, 2], "iterations": 3, "random": True}
    (row,) = experiment("ber-vs-iter", detectors=entry, **LINK).rows
    assert row["alpha"] is row["iteration"] is None


def test_results_depend_neither_on_the_workers_nor_on_the_batch(monkeypatch):
    config = LINK | {"iterations": 3, "detectors": [plain_gibbs, "ml"], "baseline": "ml"}
    data = mimo_gibbs.draw(LINK, 100)
    rows = experiment("ber-vs-iter", workers=1, **config).rows
    found = detect(data["H"], data["y"], plain_gibbs, iterations=2, seed=1, workers=1)
    monkeypatch.setattr(generator, "_STATE_ENTRIES", 7 * 4)
    assert experiment("ber-vs-iter", workers=3, **config).rows == rows
    assert (detect(data["H"], data["y"], plain_gibbs, iterations=2, seed=1) == found).all()


def test_its_numbers_are_independent_and_have_their_laws():
    draws = Draws(vector_keys("test", 0, 4000))
    uniforms = np.hstack([draws.uniform(2, 3).reshape(-1, 6), draws.uniform()[:, None]])
    normals = np.hstack([draws.normal(20), draws.normal(1), draws.normal(1)])
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > 1e-5
    assert stats.kstest(normals.ravel(), "norm").pvalue > 1e-5
    correlations = np.corrcoef(np.hstack([uniforms, normals]).T) - np.eye(29)
    assert abs(correlations).max() < Z / np.sqrt(4000)


def test_complexity_gives_its_iterations_its_time_and_the_macs_that_it_declares():
    detectors = [{"name": Guessing, "count": 40}, {"name": guessing, "count": 40}]
    config = QAM | {"iterations": 60, "detectors": detectors}
    result = experiment("complexity", **config)
    declared, silent = result.rows
    curve = experiment("ber-vs-iter", **config).rows
    target = 1.05 * declared["ml_ber"] + 1e-5
    assert declared["iterations"] == next(r["iteration"] for r in curve if r["ber"] <= target)
    assert declared["macs"] == 7 + declared["iterations"] * 40 * 4 * 4
    assert silent["macs"] is None
    assert all(result.seconds_per_vector)
    text = summary(result).text()
    assert f"not counted, k = {silent['iterations']}" in text
    assert text.count(" µs") == 2
    assert mimo_gibbs.plot(result).axes[0].lines


def test_declared_macs_include_the_start_and_end_with_the_generator():
    def short(H, y, levels, start):
        yield start
        yield start

    short.macs = lambda iterations, restarts: 10 * iterations * restarts
    detectors = [{"name": short, "start": "lmmse", "restarts": 2}, "lmmse"]
    *curve, lmmse = experiment("ber-vs-iter", detectors=detectors, iterations=3, **LINK).rows
    assert [row["counted_macs"] - lmmse["counted_macs"] for row in curve] == [20, 40, 40]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("yield y[:, :1]", r"iteration 2 has the shape \(\d+, 1\); expected"),
        ("yield y[:1]", "has the shape"),
        ("yield y[:, None][:, :0]", "has the shape"),
        ("yield y * float('nan')", "iteration 2 is NaN"),
        ("yield y * 1j", "form: complex"),
        ("yield", "must be an array of numbers"),
        ("1 / 0", r"ZeroDivisionError.*mine.py, line 4"),
    ],
)
def test_a_fault_names_the_sampler_and_saved_work_is_kept(fault, message):
    write(
        "mine.py", f"def sampler(H, y, levels, late):\n    yield y\n    if late:\n        {fault}"
    )
    sound = {"name": "mine:sampler", "late": False}
    experiment(detectors=sound, out="out", **LINK)
    saved = saved_batches("out")
    with pytest.raises(RunError, match=f"mine:sampler.*{message}"):
        experiment(detectors=[sound, sound | {"late": True}], out="out", **LINK)
    assert saved_batches("out") == saved > 0


def test_what_is_no_sampler_is_refused():
    def empty(H, y, levels):
        yield from ()

    with pytest.raises(RunError, match=r"empty.*without yielding"):
        detect(np.eye(2), [1, 1], empty)
    with pytest.raises(RunError, match="must itself yield"):
        detect(np.eye(2), [1, 1], lambda H, y, levels: empty(H, y, levels))
    with pytest.raises(InputError, match="unexpected keyword argument 'alpha'"):
        detect(np.eye(2), [1, 1], guessing, alpha=2)


def test_a_run_resumes_until_the_sampler_is_edited(simulated):
    source = "def sampler(H, y, levels, random):\n    while True: yield random.normal(2, 4)"
    write("mine.py", source)
    config = LINK | {"detectors": "mine:sampler", "iterations": 3, "out": "out"}
    rows = experiment("ber-vs-iter", **config).rows
    simulated.clear()
    assert experiment("ber-vs-iter", **config).rows == rows
    assert experiment(**config).rows[0]["ber"] == rows[-1]["ber"]
    assert simulated == []
    write("mine.py", source.replace("2, 4", "9, 4"))
    assert experiment(**config).rows[0]["ber"] < rows[-1]["ber"]


def test_the_states_of_the_chains_that_run_together_have_a_limit(monkeypatch):
    batches = []

    def spy(H, y, levels, start):
        batches.append(len(y))
        yield start

    data = mimo_gibbs.draw(LINK, 50)
    monkeypatch.setattr(generator, "_STATE_ENTRIES", 3 * 5 * 4)
    detect(data["H"], data["y"], spy, restarts=5, workers=1)
    assert max(batches) == 3


def test_with_alphas_it_is_cooled_and_reheated_as_gibbs_is():
    config = {"n": 8, "snr_db": 10, "user_power_db": [20, 20] + [0] * 6, "trials": 512}
    config |= {"iterations": 120, "detectors": ["gibbs", plain_gibbs]}
    rows = experiment("ber-vs-iter", **config).rows
    for k in (5, 20, 100, 120):
        assert_ber(rows[120 + k - 1], rows[k - 1]["ber"], rows[k - 1]["ber_se"])


def test_its_alphas_are_the_schedule_of_the_rule():
    seen = []

    def spy(H, y, alphas, levels):
        seen.append(alphas)
        yield np.ones((1, 4))

    H = np.diag(np.sqrt([1e4, 20, 20, 20])).repeat(16, axis=0) / 4
    detect(H, H.sum(axis=1), spy, iterations=102)
    weak, strong = alpha_plus(4, 10 * np.log10(20)), alpha_plus(4, 40)
    assert seen[0][0, :9] == pytest.approx(np.geomspace(strong, weak, 9))
    assert seen[0][0, 99:101] == pytest.approx([weak, strong])


def test_alphas_and_prior_are_its_own_if_they_have_a_default_or_a_key():
    def with_defaults(H, y, levels, alphas=3, prior=0.5):
        assert (alphas, prior) == (3, 0.5)
        yield y

    def with_keys(H, y, levels, alphas, prior):
        assert (alphas, prior) == ([1, 2], "flat")
        yield y

    def with_an_alphabet(H, y, alphas):
        assert alphas.tolist() == [-1, 1]
        yield y

    detectors = [
        with_defaults,
        {"name": with_keys, "alphas": [1, 2], "prior": "flat"},
        with_an_alphabet,
    ]
    assert column(experiment(detectors=detectors, **LINK), "alpha") == [None] * 3


def test_a_rule_counts_the_real_unknowns_in_the_complex_form_too():
    seen = set()

    def spy(H, y, levels, start, alpha, alphas):
        seen.update(alpha, alphas.ravel())
        yield start

    config = {"n": 5, "constellation": "qpsk", "snr_db": 12, "trials": 2}
    experiment(detectors={"name": spy, "form": "complex"}, **config)
    assert sorted(seen) == pytest.approx([alpha_plus(10, 12)])
