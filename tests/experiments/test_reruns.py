"""A result is also a config, and `--set` can take any key out of either."""

import json
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, cli, experiment, write

from mimo_gibbs import InputError, MimoGibbsWarning, load_result, run_experiment
from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.experiments.registry import EXPERIMENTS
from mimo_gibbs.experiments.run import RunOptions, run
from mimo_gibbs.report.result import to_json

pytestmark = pytest.mark.usefixtures("in_threads", "without_pictures")

PLUGIN = """
from pathlib import Path
Path("imported").touch()

def signs(H, y, levels, weights="", scale=2):
    return {sign}(H.mT @ y[..., None])[..., 0]
"""
SMALL = {"n": 2, "snr_db": [0, 6], "trials": 40}


def rerun(path, **options):
    """The result, and the warnings that are about the earlier one."""
    with warnings.catch_warnings(record=True, action="always", category=MimoGibbsWarning) as seen:
        result = run_experiment(path, **options)
    return result, [str(each.message) for each in seen if str(path) in str(each.message)]


def save_channels(name="H.npy", seed=1):
    np.save(name, np.random.default_rng(seed).normal(size=(5, 2, 2)))


@pytest.fixture
def own():
    """A result that rests on a plug-in, its weights and a channel file."""
    write("mine.py", PLUGIN.format(sign=""))
    write("w.txt", "1")
    save_channels()
    detectors = ["zf", {"name": "mine:signs", "weights": "w.txt"}]
    experiment(channel="H.npy", detectors=detectors, out="a", **SMALL)
    return Path("a/ber-vs-snr.json")


@pytest.mark.parametrize("path", sorted((ROOT / "figures").glob("*.json")), ids=lambda p: p.stem)
def test_a_shipped_result_gives_its_own_config_again(path):
    """A later release may add keys, to a detector too."""
    old, new = load_result(path).config, load_settings(path).resolved()
    for before, after in zip(old.pop("detectors", ()), new.get("detectors", ()), strict=True):
        assert before == after or after.items() >= before.items()
    assert new.items() >= old.items()


def test_a_result_runs_again_to_the_same_rows_in_its_own_place(own):
    first = load_result(own)
    assert rerun(own)[0].rows == first.rows
    again, said = rerun(own, out="a")
    assert (again, said) == (first, [])
    (plugin,) = first.plugins
    assert (plugin["name"], plugin["keys"]) == ("mine:signs", {"weights": "", "scale": 2})
    assert [Path(name).name for name in first.files] == ["H.npy", "w.txt"]


def test_a_result_is_kept_with_its_timings_only_if_all_else_is_the_same(own, capsys):
    def kept(saved):
        write(own, to_json(saved))
        with warnings.catch_warnings(action="ignore"):
            return run(settings, RunOptions(keep_same=True), own.parent) == saved

    settings = load_settings(own)
    first = load_result(own)
    older = replace(first, seconds_per_vector=[9.0] * 4, versions={"mimo-gibbs": "1.3.0"})
    assert kept(older)
    assert "Reproduced" in capsys.readouterr().err
    assert not kept(replace(older, files={}))
    assert not kept(replace(older, rows=older.rows[::-1]))
    assert capsys.readouterr().err.count("Changed") == 2


@pytest.mark.parametrize(
    ("fresh", "count"), [(False, 0), ([], 0), ("zf", 2), (["zf", "mine:signs"], 4), (True, 4)]
)
def test_a_rerun_computes_only_what_is_to_be_fresh(own, simulated, fresh, count):
    simulated.clear()
    rerun(own, out="a", fresh=fresh)
    assert sum(size for _, size in simulated) == 40 * count


@pytest.mark.parametrize(
    ("fresh", "alphas"), [("Swept", [1, 2]), ("Fixed", [3]), ("gibbs", [1, 2, 3])]
)
def test_a_sampler_starts_afresh_at_each_alpha_that_it_was_run_at(simulated, fresh, alphas):
    detectors = [
        {"name": "gibbs", "label": "Swept"},
        {"name": "gibbs", "alpha": 3, "label": "Fixed"},
    ]
    config = SMALL | {"experiment": "ber-vs-alpha", "alpha": [1, 2], "detectors": detectors}
    rerun(config, out="a")
    simulated.clear()
    rerun(config, out="a", fresh=fresh)
    assert sorted({job.measurement.detector.alpha for job, _ in simulated}) == alphas


def test_warnings_point_at_the_callers_line_and_are_the_results_notes(own):
    with pytest.warns(MimoGibbsWarning) as seen:
        result = run_experiment(own)
    assert [str(each.message) for each in seen] == result.notes
    assert {each.filename for each in seen} == {__file__}


def test_other_settings_never_replace_the_result_that_they_start_from(own):
    partial = write("a/ber-vs-snr.partial.json", own.read_text("utf-8"))
    for path in (own, partial):
        with pytest.raises(InputError, match=f"{path.name} would replace an input"):
            rerun(path, out="a", overrides={"trials": 50})
    rerun(partial, out="b", overrides={"trials": 50})
    assert load_result("b/ber-vs-snr.json").rows[0]["trials"] == 50


CHANGES = {
    "the plug-in mine:signs": lambda: write("mine.py", PLUGIN.format(sign="-")),
    "the file w.txt": lambda: write("w.txt", "22"),
    "the file H.npy": lambda: save_channels(seed=2),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_rerun_warns_of_just_what_has_changed(own, name):
    write("mine.py", PLUGIN.format(sign="") + "# A comment is no change.")
    CHANGES[name]()
    (said,) = rerun(own, overrides={"snr_db": 3})[1]
    assert said.startswith(f"{name} has changed since {own}")


@pytest.mark.parametrize(("name", "seed", "count"), [("H", 1, 0), ("H", 2, 1), ("other", 2, 0)])
def test_a_file_that_has_moved_is_known_by_its_name(own, name, seed, count):
    Path("H.npy").unlink()
    save_channels(f"a/{name}.npy", seed)
    assert len(rerun(own, overrides={"channel.file": f"{name}.npy"})[1]) == count


def test_a_result_without_hashes_says_that_it_cannot_tell(own):
    stored = json.loads(own.read_bytes())
    del stored["plugins"], stored["files"]
    (said,) = rerun(write("old.json", json.dumps(stored)))[1]
    assert "no hash of the plug-in mine:signs or the file H.npy" in said
    assert not rerun(Path("old.json"), overrides={"channel": None, "detectors": "zf"})[1]


@pytest.mark.slow
def test_only_a_run_imports_the_plugin_of_a_result(own, monkeypatch):
    Path("imported").unlink()
    del sys.modules["mine"]
    write("mine.py", PLUGIN.format(sign="-"))  # so that no earlier import stands in for it
    for name, *options in (["plot", "--x", "time"], ["table"], ["compare", "--at", 0.2]):
        cli(name, own, *options)
    cli("ber-vs-snr", own, "--set", "detectors=zf", "-q")
    assert not Path("imported").exists()
    assert "mine:signs has changed" in cli("ber-vs-snr", own, "-q").stderr
    assert Path("imported").exists()


def test_a_fault_is_placed_in_its_result_its_override_or_its_line():
    result = experiment(detectors="zf", **SMALL)
    path = write("x.json", to_json(replace(result, config=result.config | {"n": 0})))
    with pytest.raises(InputError, match=r"^x.json: n: "):
        load_settings(path)
    with pytest.raises(InputError, match=r"^x.json, as overridden: n: "):
        load_settings(path, overrides=[("n", -1)])
    with pytest.raises(InputError, match=r"^x.yaml, line 2: n: "):
        load_settings(write("x.yaml", "snr_db: 1\nn: 0"), "ber-vs-snr", [("seed", 2)])
    with pytest.raises(InputError, match="this config is for `mimo-gibbs ber-vs-snr`, not sweep"):
        load_settings(path, "sweep")
    with pytest.raises(InputError, match="not the JSON file of a run"):
        load_settings(write("x.json", to_json(result)[:200]))


def test_a_result_does_not_hold_an_array_and_says_what_to_do():
    save_channels()
    channel = {"name": "array", "array": np.load("H.npy")}
    first = experiment(channel=channel, detectors="zf", **SMALL)
    path = write("x.json", to_json(first))
    with pytest.raises(InputError, match=r"does not hold it; .* --set channel=FILE"):
        load_settings(path)
    again, _ = rerun(path, overrides={"channel": "H.npy"})
    assert [row["ber"] for row in again.rows] == [row["ber"] for row in first.rows]


def test_a_function_of_a_script_is_not_looked_for():
    result = experiment(detectors="zf", **SMALL)
    config = result.config | {"detectors": [{"name": "__main__:f"}]}
    with pytest.raises(InputError, match="defined in a script or a notebook"):
        load_settings(write("x.json", to_json(replace(result, config=config))))


def test_a_config_may_still_be_written_in_json():
    path = write("x.json", json.dumps(SMALL | {"experiment": "ber-vs-snr"}))
    assert load_settings(path).trials == 40
    with pytest.raises(InputError, match="would replace an input"):
        run_experiment(path, out=".")


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_none_takes_out_any_optional_key(name):
    needed = {"n": 4, "snr_db": 10} | ({"vary": {"seed": [1, 2]}} if name == "sweep" else {})
    expected = load_settings(needed, name).resolved()
    for key in EXPERIMENTS[name].keys.model_fields.keys() - needed.keys():
        for stated in ({key: "wrong"}, {}):
            assert load_settings(needed | stated, name, [(key, "None")]).resolved() == expected
    with pytest.raises(InputError, match="did you mean 'seed'"):
        load_settings(needed, name, [("sead", "none")])
    with pytest.raises(InputError, match="snr_db: this key is required"):
        load_settings(needed, name, [("snr_db", "none")])


def test_replacing_the_result_of_another_experiment_gets_a_warning():
    config = write("both.yaml", "{n: 2, snr_db: 5, trials: 4, detectors: [zf]}")
    with warnings.catch_warnings(action="error"):
        for _ in range(2):
            run_experiment(config, out="out", overrides={"experiment": "ber-vs-snr"})
    with pytest.warns(MimoGibbsWarning, match=r"replaces out.both\.\*, a result of ber-vs-snr"):
        run_experiment(config, out="out", overrides={"experiment": "ber-vs-iter"})
