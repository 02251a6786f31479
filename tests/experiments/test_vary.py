"""`vary` and `sweep`."""

import numpy as np
import pytest
from conftest import experiment

from mimo_gibbs import InputError, plot, run_experiment
from mimo_gibbs.experiments.gaps.reaches import Question, find_gaps
from mimo_gibbs.simulation.execution.runner import Scheduler

pytestmark = pytest.mark.usefixtures("quickly")

SMALL = {"n": 4, "snr_db": 10, "constellation": "qpsk", "trials": 500}


@pytest.mark.parametrize(
    ("key", "values", "base"),
    [
        ("tx", [2, 3], {}),
        ("constellation", ["qpsk", "qam16"], {}),
        ("csi_error_db", [-20, -10], {}),
        ("channel.rx_correlation", [0, 0.9], {"channel": "kronecker"}),
        ("user_power_db.1", [0, -10], {"user_power_db": [0, 0, 0, 0]}),
        ("detectors.1.k", [1, 16], {}),
        ("iterations", [2, 100], {}),
    ],
)
@pytest.mark.slow
def test_a_sweep_is_a_run_for_each_value(key, values, base):
    config = SMALL | base | {"detectors": ["gibbs", "kbest"]}
    result = experiment("sweep", vary={key: values}, out="out", **config)
    assert len({row["label"] for row in result.rows}) == 2
    for value, rows in zip(values, (result.rows[:2], result.rows[2:]), strict=True):
        alone = run_experiment({"experiment": "ber-vs-snr", **config}, overrides={key: value}).rows
        for swept, row in zip(rows, alone, strict=True):
            assert swept == row | {"varied": key, "value": value, "label": swept["label"]}
    assert run_experiment(result.config).rows == result.rows


@pytest.mark.parametrize("name", ["ber-vs-snr", "sweep"])
@pytest.mark.parametrize(("key", "value"), [("pilots", 4), ("csi_error_db", -10)])
def test_none_is_the_run_without_that_key(name, key, value):
    config = SMALL | {"detectors": "lmmse"}
    result = experiment(name, vary={key: ["none", value]}, out="out", **config | {key: 2 * value})
    (perfect,), (estimated,) = experiment(**config).rows, experiment(**config | {key: value}).rows
    assert [row["value"] for row in result.rows] == ["none", value]
    assert [row["ber"] for row in result.rows] == [perfect["ber"], estimated["ber"]]
    assert run_experiment(result.config).rows == result.rows


@pytest.mark.parametrize(("channel", "warnings"), [("iid", 1), ("rayleigh", 0)])
def test_cases_on_real_and_on_complex_channels_are_not_mixed_in_silence(channel, warnings):
    config = SMALL | {"channel": channel, "detectors": "ml"}
    notes = experiment(vary={"constellation": ["bpsk", "qpsk"]}, **config).notes
    assert sum("is real for constellation = bpsk, and" in note for note in notes) == warnings


@pytest.mark.parametrize("none", ["none", None])
def test_leaving_a_key_out_never_drops_its_alternative(none):
    config = SMALL | {"experiment": "ber-vs-snr", "detectors": "zf", "csi_error_db": -10}
    with pytest.raises(InputError, match="'csi_error_db' would hold for pilots = none"):
        run_experiment(config | {"vary": {"pilots": [8, none]}})
    assert run_experiment(config, overrides={"pilots": None}).rows == run_experiment(config).rows


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"seed": ["none"]}, "seed = none: expected a finite number"),
        (None, "vary: needs one key"),
        ({"tx": [2], "rx": [2]}, "needs one key"),
        ({"txx": [2]}, "did you mean 'tx'"),
        ({"tx": [2, 0]}, "tx = 0: must be a whole number"),
        ({"tx": [2, 9]}, r"detectors.0: zero forcing.*\(with tx = 9\)"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(vary, message):
    with pytest.raises(InputError, match=message):
        experiment("sweep", vary=vary, detectors=["zf"], **SMALL)


CONFIG = {"tx": 2, "snr_db": [0, 4], "iterations": 5, "trials": 200, "detectors": ["zf", "gibbs"]}


@pytest.mark.parametrize("name", ["ber-vs-snr", "ber-vs-iter"])
def test_each_value_gives_the_rows_of_its_own_run(name):
    result = experiment(name, vary={"rx": [2, 4]}, **CONFIG)
    assert result.rows == [
        {"varied": "rx", "value": rx} | row
        for rx in (2, 4)
        for row in experiment(name, rx=rx, **CONFIG).rows
    ]
    with pytest.warns(match="no root"):
        assert run_experiment(result.config).rows == result.rows


def looks_of(result):
    (legend,) = plot(result, labels={"zf": "Theirs"}).legends
    lines = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): (line.get_color(), line.get_linestyle()) for text, line in lines}


@pytest.mark.parametrize(("sizes", "by_detector"), [([2, 3], 0), ([2, 3, 4, 5, 6], 1)])
def test_colour_follows_one_of_detector_and_value_and_the_line_the_other(sizes, by_detector):
    looks = looks_of(experiment(vary={"rx": sizes}, **CONFIG | {"detectors": ["zf", "lmmse"]}))
    first, same_detector, same_value = (
        looks[name] for name in ("Theirs, rx = 2", "Theirs, rx = 3", "LMMSE, rx = 2")
    )
    by_value = 1 - by_detector
    assert same_value[by_detector] != first[by_detector] == same_detector[by_detector]
    assert same_detector[by_value] != first[by_value] == same_value[by_value]


def test_an_experiments_own_axis_is_not_varied():
    with pytest.raises(InputError, match="already the axis"):
        experiment(rx=2, vary={"snr_db": [1, 2]}, **CONFIG)


def test_a_sweep_of_tx_takes_the_first_columns_of_a_wider_file():
    H = np.random.default_rng(1).standard_normal((50, 6, 4)) * [1, 1, 2, 2]
    np.save("H.npy", H)
    config = {"snr_db": 5, "trials": 300, "detectors": "lmmse"}
    result = experiment("sweep", channel="H.npy", vary={"tx": [2, 3, 4]}, **config)
    for row in result.rows:
        (alone,) = experiment(channel=H[..., : row["tx"]], **config).rows
        assert (row["rx"], row["bit_errors"]) == (6, alone["bit_errors"])
    assert "takes the first tx of them" in result.notes[0]
    with pytest.raises(InputError, match="read differently for each tx"):
        experiment("sweep", channel="H.npy", vary={"tx": [2, 6]}, **config)


def test_only_sweeps_must_vary_the_same_key_to_share_a_figure():
    def runs(name):
        varied = {"rx": [4, 5]}, {"pilots": [4, 8]}
        return [experiment(name, vary=vary, detectors="zf", **SMALL) for vary in varied]

    assert len(plot(*runs("ber-vs-snr")).legends[0].get_texts()) == 4
    with pytest.raises(InputError, match="vary the same key"):
        plot(*runs("sweep"))


@pytest.mark.parametrize(
    ("entry", "key", "values", "label"),
    [
        ({"name": "kbest", "k": 2}, "detectors.0.k", [2, 4], "K-best"),
        ({"name": "gibbs", "restarts": 2}, "detectors.0.alpha", [1, 2], "Gibbs, restarts = 2"),
        ({"name": "sic"}, "detectors.0.filter", ["zf", "mmse"], "detector #0"),
        ({"name": "zf"}, "detectors.0.label", ["A, one", "A, two"], "detector #0"),
    ],
)
def test_a_curves_label_leaves_out_what_is_varied(entry, key, values, label):
    result = experiment("sweep", vary={key: values}, detectors=[entry], **SMALL)
    assert [row["label"] for row in result.rows] == [label, label]


@pytest.mark.parametrize(("key", "value"), [("csi_error_db", -10), ("vary", {"tx": [2, 3]})])
def test_an_override_of_none_removes_the_key(key, value):
    config = SMALL | {"detectors": "zf"}
    removed = experiment(overrides={key: "None"}, **config | {key: value})
    assert removed.rows == experiment(**config).rows


def test_a_nested_override_keeps_the_word_none():
    overrides = {"detectors.0.label": "none"}
    assert experiment(detectors=["zf"], overrides=overrides, **SMALL).rows[0]["label"] == "none"


@pytest.fixture(scope="module")
def estimated_or_not():
    config = SMALL | {"snr_db": [0, 6, 12, 18], "detectors": ["lmmse", "ml"]}
    return experiment(vary={"pilots": ["none", 4]}, **config)


def test_one_case_of_a_detector_is_chosen_and_renamed_as_the_legend_names_it(estimated_or_not):
    chosen = ["ML, perfect CSI", "lmmse", "LMMSE, pilots = 4"]
    figure = plot(estimated_or_not, curves=chosen, labels={"LMMSE, pilots = 4": "A", "lmmse": "B"})
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names[:3] == ["ML, perfect CSI", "B, perfect CSI", "A"]
    assert "ML, pilots = 4" not in names


def test_gaps_may_be_from_one_case_of_a_detector(estimated_or_not):
    found = find_gaps({"a": estimated_or_not}, Question(0.05, against="ML, perfect CSI"))
    at = {(each.label, each.case.value): each.at.value for each in found.reaches}
    expected = [value - at["ML", "none"] for value in at.values()]
    assert [gap.value for gap in found.gaps] == pytest.approx(expected)
    assert at["ML", 4] > at["ML", "none"] + 1


@pytest.mark.parametrize(
    ("key", "ranges", "lists"),
    [
        ("count_streams", ["1:2", "2:4"], [[1, 2], [2, 3, 4]]),
        ("count_streams", "1:2", [[1], [2]]),
        ("user_power_db", ["0:-2:-6", "0:3"], [[0, -2, -4, -6], [0, 1, 2, 3]]),
        ("channel.pick_subcarriers", ["1:2", "2:3"], [[1, 2], [2, 3]]),
    ],
)
def test_a_listed_range_is_one_value_of_a_key_that_takes_a_list(key, ranges, lists):
    np.save("h.npy", np.random.default_rng(1).standard_normal((9, 3, 4, 4)) + 0j)
    channel = {"file": "h.npy", "axes": ["batch", "subcarrier", "rx", "tx"]}
    config = SMALL | {"detectors": "lmmse", "channel": channel}
    short, long = (experiment(vary={key: each}, **config) for each in (ranges, lists))
    assert [row["ber"] for row in short.rows] == [row["ber"] for row in long.rows]
    assert [row["value"] for row in short.rows] == ([1, 2] if ranges == "1:2" else ranges)
    assert run_experiment(short.config).rows == short.rows


def test_the_note_on_skipped_points_names_each_case():
    config = {"n": 2, "snr_db": [0, 20, 40, 60], "detectors": "ml", "vary": {"rx": [8, 2]}}
    notes = experiment(stop={"floor": 0.01, "min_errors": 50, "max_trials": 2000}, **config).notes
    assert sorted(note.partition(" is below")[0] for note in notes) == ["ML, rx = 2", "ML, rx = 8"]


def test_a_listed_range_is_several_values_of_any_other_key():
    result = experiment(vary={"rx": ["4:5", 8]}, detectors="zf", **SMALL)
    assert [row["rx"] for row in result.rows] == [4, 5, 8]


def test_two_spellings_of_one_value_are_one_case():
    vary = {"pilots": ["none", None, "None", 2, 2.0]}
    rows = experiment("sweep", n=2, snr_db=5, trials=20, detectors="zf", vary=vary).rows
    assert [row["pilots"] for row in rows] == [None, 2]


def test_a_results_config_keeps_a_key_that_only_a_later_case_uses():
    config = {"n": 2, "snr_db": 4, "metric": "ber", "llr_clip": 1, "trials": 30}
    result = experiment(vary={"code": [None, {"k": 20, "n": 40}]}, detectors="lmmse", **config)
    assert result.config["llr_clip"] == 1
    assert experiment(**result.config).rows == result.rows


def test_the_progress_of_a_point_names_its_case(monkeypatch):
    given = []
    run = Scheduler.run
    monkeypatch.setattr(
        Scheduler, "run", lambda self, tasks: given.extend(tasks) or run(self, tasks)
    )
    experiment("sweep", n=2, snr_db=5, trials=1, detectors="zf", vary={"rx": [2, 3]})
    assert [task.title.rpartition(", ")[2] for task in given] == ["rx = 2", "rx = 3"]
