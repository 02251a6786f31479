"""Saved work outlives an upgrade, and nothing stale is ever passed off as new."""

import os
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import DATA, cli, experiment, read_csv, saved_batches, write

import mimo_gibbs
from mimo_gibbs import InputError, MimoGibbsWarning, load_result, run_experiment
from mimo_gibbs.detectors.linear.zf import ZeroForcing
from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.report.result import to_csv

RELEASED = sorted(DATA.glob("release-*/**/*.json"))


SMALL = {"experiment": "ber-vs-snr", "n": 4, "snr_db": 8, "trials": 100, "detectors": ["zf", "ml"]}


pytestmark = [
    pytest.mark.filterwarnings("ignore::mimo_gibbs.MimoGibbsWarning"),
    pytest.mark.usefixtures("quickly"),
]


def restore(result):
    """The user's folder as a release left it. Returns the config."""
    home = result.parent if result.with_suffix(".yaml").exists() else result.parent.parent
    for file in filter(Path.is_file, home.iterdir()):
        shutil.copy(file, ".")
        os.utime(file.name, (0, 0))  # git keeps no dates, and the inputs came first
    shutil.copytree(result.parent / "store", "out/.mimo-gibbs")
    return f"{result.stem}.yaml"


def subjects(simulated):
    return {job.measurement.detector.spec()["name"] for job, _ in simulated}


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: str(path.relative_to(DATA)))
@pytest.mark.slow
def test_a_released_store_continues_and_its_result_opens(path, simulated):
    released = load_result(path)
    assert to_csv(released.rows) == path.with_suffix(".csv").read_text("utf-8")
    assert mimo_gibbs.plot(released).axes[0].lines

    run_experiment(restore(path), out="out")
    assert simulated == []
    before, after = read_csv(path.with_suffix(".csv")), read_csv(f"out/{path.stem}.csv")
    after = [row for row in after if row.get("quantity") != "one_flip_ver"]  # added in 1.4.0
    corrected = set()
    if released.versions["mimo-gibbs"] < "1.3":
        corrected = {"excess_low", "excess_high"}
        corrected |= {"matched_filter_ber", "large_system_ber", "amp_limit_ber"}
    kept = before[0].keys() - corrected
    for old, new in zip(before, after, strict=True):
        assert {name: new[name] for name in kept} == {name: old[name] for name in kept}


@pytest.mark.parametrize("release", ["1.1.0", "1.2.0", "1.3.0", "1.4.0"])
def test_released_arrays_are_read_and_written_alike(release):
    folder = DATA / f"release-{release}"
    cli("draw", folder / "own.yaml", "--count", 8, "--out", "drawn.npz")
    options = ["--detector", "ml", "--constellation", "qpsk", "--llr", "--out", "detected.npz"]
    cli("detect", folder / "drawn.npz", *options)
    for name in ("drawn.npz", "detected.npz"):
        for key, released in np.load(folder / name).items():
            np.testing.assert_allclose(np.load(name)[key], released, atol=1e-9, strict=True)


@pytest.fixture
def own():
    return restore(DATA / "release-1.0.0/upgrade/python-3.11/own.json")


def test_a_released_store_is_extended_by_only_what_is_missing(own, simulated):
    more = {"trials": 80}
    continued = run_experiment(own, out="out", overrides=more).rows
    assert sum(size for _, size in simulated) == 5 * 32
    anew = run_experiment(own, overrides=more).rows
    assert [row["bit_errors"] for row in continued] == [row["bit_errors"] for row in anew]


def test_an_edited_plugin_does_not_inherit_released_counts(own, simulated):
    write("mine.py", Path("mine.py").read_text().replace("return np.einsum", "return -np.einsum"))
    with pytest.warns(MimoGibbsWarning, match="48 trials of mine:matched.*plug-in's code changed"):
        run_experiment(own, out="out")
    assert subjects(simulated) == {"mine:matched", "mine:weighted"}


@pytest.mark.parametrize("upgraded_first", [False, True])
@pytest.mark.slow
def test_retrained_weights_get_new_counts(own, simulated, upgraded_first):
    if upgraded_first:
        run_experiment(own, out="out")
    np.save("weights.npy", -np.ones(3))
    os.utime("weights.npy", (0, 0) if upgraded_first else (2e9, 2e9))  # by then dates do not count
    with pytest.warns(MimoGibbsWarning, match="48 trials of mine:weighted.*weights.npy changed"):
        *_, matched, weighted = run_experiment(own, out="out").rows
    assert subjects(simulated) == {"mine:weighted"}
    assert weighted["bit_errors"] == 3 * 48 - matched["bit_errors"]


def test_a_plugins_file_is_found_beside_the_config(own, monkeypatch):
    expected = run_experiment(own).rows
    monkeypatch.chdir("out")
    assert run_experiment(f"../{own}").rows == expected


@pytest.mark.slow
def test_a_correction_discards_only_its_own_jobs_and_they_can_be_pruned(monkeypatch, simulated):
    run_experiment(SMALL, out="out")
    before = saved_batches("out")
    simulated.clear()
    monkeypatch.setattr(ZeroForcing, "revision", lambda self, link: 2)
    with pytest.warns(MimoGibbsWarning, match="100 trials of zf are not used.*revision changed"):
        run_experiment(SMALL, out="out")
    assert subjects(simulated) == {"zf"}
    assert saved_batches("out") == 1.5 * before
    listed = [line.split() for line in cli("store", "out").stdout.splitlines()[1:]]
    assert [(line[0], *line[4:7]) for line in listed] == [
        ("ml", "current", "1", "100"),
        ("zf", "current", "1", "100"),
        ("zf", "replaced", "1", "100"),
    ]
    assert "1 jobs, 100 trials" in cli("store", "out", "--prune").stdout
    simulated.clear()
    with warnings.catch_warnings(action="error"):
        run_experiment(SMALL, out="out")
    assert simulated == []
    cli("store", "out", "--prune", "--detector", "ml")
    run_experiment(SMALL, out="out")
    assert subjects(simulated) == {"ml"}


@pytest.mark.parametrize("name", ["gibbs", "Gibbs, α+"])
def test_one_detector_starts_afresh_in_a_released_store(own, simulated, name):
    run_experiment(own, out="out", fresh=[name])
    assert subjects(simulated) == {"gibbs"}
    with pytest.raises(InputError, match="did you mean 'gibbs'"):
        run_experiment(own, out="out", fresh=["gibs"])


@pytest.mark.slow
def test_a_traced_run_serves_an_untraced_one_but_not_the_reverse(simulated):
    config = {"n": 4, "snr_db": 8, "trials": 64, "detectors": ["gibbs"], "out": "out"}
    sizes = []
    for name, seed in [
        ("ber-vs-iter", 1),
        ("ber-vs-snr", 1),
        ("ber-vs-snr", 2),
        ("ber-vs-iter", 2),
    ]:
        experiment(name, seed=seed, **config)
        sizes.append(sum(size for _, size in simulated))
    assert sizes == [64, 64, 128, 192]


@pytest.mark.slow
def test_a_faithful_reproduction_changes_no_file():
    command = [
        "ber-vs-snr",
        write("x.yaml", "n: 4\nsnr_db: 8\ntrials: 200"),
        "--fresh",
        "--keep-same",
    ]
    cli(*command)
    before = {path: path.read_bytes() for path in Path("figures").glob("x.*")}
    assert "Reproduced" in cli(*command).stderr
    assert {path: path.read_bytes() for path in before} == before
    assert "Changed" in cli(*command, "--seed", 2).stderr
    assert load_result("figures/x.json").config["seed"] == 2


def test_new_columns_stay_empty_with_a_note_unless_the_run_asks_for_them(own, simulated):
    result = run_experiment(own, out="out")
    assert {row["ser"] for row in result.rows} == {None}
    assert "those cells are empty" in result.notes[-1]
    with pytest.warns(
        MimoGibbsWarning, match="48 trials of zf are not used, as they lack symbol errors"
    ):
        rows = run_experiment(own, out="out", overrides={"metric": "ser"}).rows
    assert all(row["ser"] == row["ber"] for row in rows)


def test_macs_of_two_releases_are_never_averaged():
    config, more = restore(DATA / "release-1.0.0/upgrade/python-3.11/table.json"), {"trials": 100}
    continued, anew = (
        run_experiment(config, out=out, overrides=more).rows for out in ("out", None)
    )
    assert [row["macs"] for row in continued] == [row["macs"] for row in anew]


def test_the_corrections_discard_only_counts_on_uneven_files():
    def revisions(channel):
        settings = load_settings(SMALL | {"channel": channel, "detectors": ["zf", "ml", "gibbs"]})
        return [entry.detector.revision(settings.links[0]) for entry in settings.entries]

    H = np.random.default_rng(1).standard_normal((99, 4, 4))
    assert revisions("iid") == revisions("kronecker") == revisions(H) == [1, 1, 1]
    assert (
        revisions(H * [1, 1, 1, 30])
        == revisions({"array": H / 99, "normalise": False})
        == [1, 2, 2]
    )


FIRST, SECOND, THIRD = np.random.default_rng(1).standard_normal((3, 20, 3, 3))


def store_notices(**keys):
    config = {"experiment": "ber-vs-snr", "snr_db": 8, "trials": 32, "detectors": ["zf"]} | keys
    with warnings.catch_warnings(record=True, action="always") as caught:
        run_experiment(config, out="out")
    return [str(each.message) for each in caught if "saved counts" in str(each.message)]


@pytest.mark.parametrize(
    "other",
    [
        {"channel": "b.npy"},
        {"channel": "elsewhere/a.npz"},
        {"channel": {"file": "a.npz", "variable": "G"}},
        {"channel": {"file": "a.npz", "axes": "batch,tx,rx"}},
        {"channel": SECOND},
        {"vary": {"channel": ["b.npy", "a.npz", "elsewhere/a.npz"]}},
        {"channel": "a.npz", "vary": {"tx": [1, 2, 3]}},
    ],
)
def test_other_matrices_in_one_folder_are_not_taken_for_an_edit(other, simulated):
    Path("elsewhere").mkdir()
    np.savez("a.npz", H=FIRST, G=SECOND)
    np.save("b.npy", SECOND)
    np.savez("elsewhere/a.npz", H=THIRD)
    assert store_notices(channel="a.npz") == []
    simulated.clear()
    assert store_notices(**other) == []
    assert simulated


def test_an_array_is_never_an_edit_of_another_or_edited_into_a_file():
    np.save("a.npy", THIRD)
    assert store_notices(channel=FIRST) == store_notices(channel=SECOND) == []
    assert store_notices(channel="a.npy") == []


def test_an_edit_is_told_for_its_own_file_alone_even_after_the_project_moved(monkeypatch):
    home = Path.cwd()
    (home / "before").mkdir()
    monkeypatch.chdir("before")
    np.save("a.npy", FIRST)
    np.save("b.npy", SECOND)
    store_notices(vary={"channel": ["a.npy", "b.npy"]})
    monkeypatch.chdir(shutil.copytree(home / "before", home / "after"))
    np.save("a.npy", THIRD)
    (notice,) = store_notices(channel="a.npy")
    assert "32 trials of zf are not used, as the channel file changed" in notice


def test_a_renamed_file_finds_its_counts_and_a_later_edit_is_still_told(simulated):
    np.save("a.npy", FIRST)
    store_notices(channel="a.npy")
    simulated.clear()
    Path("a.npy").rename("b.npy")
    assert store_notices(channel="b.npy") == simulated == []
    np.save("c.npy", THIRD)
    assert store_notices(vary={"channel": ["c.npy", "b.npy"]}) == []
    np.save("b.npy", SECOND)
    (notice,) = store_notices(channel="b.npy")
    assert "32 trials of zf are not used, as they are of another channel file, or of" in notice


@pytest.mark.parametrize(
    ("result", "detector"), [("1.0.0/upgrade/python-3.11", "zf"), ("1.2.0", "lmmse")]
)
def test_a_released_store_cannot_tell_an_edit_from_another_file_and_says_so(result, detector):
    config = restore(DATA / f"release-{result}/own.json")
    np.save("channels.npy", 2 + np.load("channels.npy"))
    with pytest.warns(MimoGibbsWarning, match="are not used.*or of this one before an edit"):
        run_experiment(config, out="out", overrides={"detectors": [detector], "baseline": detector})
