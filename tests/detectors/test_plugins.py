"""A user's own detector."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest
from conftest import cli, experiment, read_csv, write

from mimo_gibbs import InputError, MimoGibbsWarning, RunError, detect, run_experiment
from mimo_gibbs.detectors.plugins.importing import root_of

pytestmark = pytest.mark.usefixtures("quickly")

LEAST_SQUARES = """
import numpy as np
from mine_sign import SIGN

def solve(H, y, levels, gain=1):
    return SIGN * gain * (np.linalg.pinv(H) @ y[..., None])[..., 0]
"""


CONFIG = {"n": 4, "snr_db": 8, "trials": 300}


def test_a_plugin_is_paired_resumed_and_recomputed_after_an_edit_to_its_imports():
    Path("study").mkdir()
    write("study/mine.py", LEAST_SQUARES)
    config = write("study/x.yaml", "n: 4\nsnr_db: 8\ntrials: 300\ndetectors: [zf, 'mine:solve']")
    errors = []
    for sign in ("+1", "-1"):
        write("study/mine_sign.py", f"SIGN = {sign}")
        cli("ber-vs-snr", config)
        errors.append([int(row["bit_errors"]) for row in read_csv("figures/x.csv")])
    zf = errors[0][0]
    assert errors == [[zf, zf], [zf, 1200 - zf]]


def test_options_arrive_as_numbers_and_edits_count_within_one_process():
    write("mine.py", LEAST_SQUARES)
    for sign in (1, -1):
        write("mine_sign.py", f"SIGN = {sign}")
        assert detect(np.eye(2), [1, -1], "mine:solve", gain=-1).tolist() == [-sign, sign]


def test_seeds_make_a_random_plugin_repeatable():
    write("dice.py", "def roll(H, y, levels, seeds):\n    return levels[seeds % 2, None] + 0 * y")
    one, three = (experiment(detectors="dice:roll", workers=w, **CONFIG).rows for w in (1, 3))
    assert one == three
    assert one[0]["ber_low"] < 0.5 < one[0]["ber_high"]


def test_a_plugin_cannot_spoil_the_callers_arrays():
    write("vandal.py", "def zero(H, y, levels):\n    H *= 0\n    levels *= 0\n    return y")
    H = np.eye(2)
    assert detect(H, [1, -1], "vandal:zero").tolist() == [1, -1]
    assert H.trace() == 2


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return y[:, :2]", r"shape \(16, 2\); expected real numbers of shape \(16, 4\)"),
        ("return y * float('nan')", "NaN at index"),
        ("return None", "array of numbers"),
        ("return 1 / 0", r"ZeroDivisionError.*faulty.py, line 2"),
        ("raise SystemExit(0)", "SystemExit"),
    ],
)
def test_faults_are_reported_under_the_plugins_name(body, message):
    write("faulty.py", f"def solve(H, y, levels):\n    {body}")
    with pytest.raises(RunError, match=f"faulty:solve.*{message}"):
        experiment(detectors=["faulty:solve"], **CONFIG)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def other(H, y, levels): ...", "no attribute 'solve'"),
        ("def solve(H, y): ...", "cannot call"),
        ("def solve(H, y, levels, start): return start", "'start'. .* a sampler must yield"),
        ("def solve(", "SyntaxError"),
        ("import not_installed", "not_installed"),
    ],
)
def test_a_plugin_that_cannot_be_called_is_bad_input(source, message):
    write("broken.py", source)
    with pytest.raises(InputError, match=message):
        experiment(detectors=["broken:solve"], **CONFIG)


HIDDEN_SIGNS = {
    "a folder without a slash": ("np.load(weights + '/sign.npy')", "checkpoint/sign.npy"),
    "a file that it opens": ("np.load('other.npy')", "other.npy"),
    "a module on sys.path": ("__import__('far').SIGN", "elsewhere/far.py"),
}


@pytest.mark.parametrize(("sign", "file"), HIDDEN_SIGNS.values(), ids=HIDDEN_SIGNS)
@pytest.mark.slow
def test_a_change_that_no_hash_sees_gets_new_counts(sign, file):
    write(
        "net.py",
        "import sys, numpy as np\nsys.path.append('elsewhere')\nsys.dont_write_bytecode = True\n"
        f"def f(H, y, levels, weights): return {sign} * np.linalg.solve(H, y[..., None])[..., 0]",
    )
    detectors = "[zf, {name: 'net:f', weights: checkpoint}]"
    config = write("x.yaml", f"{{n: 2, snr_db: 30, trials: 50, detectors: {detectors}}}")
    Path(file).parent.mkdir(exist_ok=True)
    for value in (-1, 1):
        np.save(file, value) if file.endswith(".npy") else write(file, f"SIGN = {value}")
        done = cli("ber-vs-snr", config, "--set", "baseline=net:f")
    zf, net = read_csv("figures/x.csv")
    assert (net["ber"], zf["excess"]) == (zf["ber"], "0")
    assert "the answers of net:f" in done.stderr


def test_a_plugin_that_is_random_by_itself_keeps_its_counts(simulated):
    write("noisy.py", "import numpy as np\ndef f(H, y, levels): return np.random.randn(*y.shape)")
    config = CONFIG | {"experiment": "ber-vs-snr", "detectors": "noisy:f"}
    first = run_experiment(config, out="out").rows
    simulated.clear()
    with pytest.warns(MimoGibbsWarning, match="does not repeat its answers"):
        assert run_experiment(config, out="out").rows == first
    assert simulated == []


def test_indices_in_place_of_levels_are_noticed():
    def indices(H, y, levels):
        return abs(y[..., None] - levels).argmin(axis=2)

    y = np.tile([-1.3, -0.4, 0.4, 1.3], (20, 1))
    with pytest.warns(MimoGibbsWarning, match="seems to return indices"):
        detect(np.eye(4), y, indices, constellation="pam4", workers=1)


@pytest.mark.parametrize(
    ("module", "file"),
    [("far", "far.py"), ("far", "far/__init__.py"), ("far.away", "far/away/__init__.py")],
)
def test_a_module_that_is_installed_outside_pythons_path_is_found(
    monkeypatch, tmp_path, module, file
):
    spec = importlib.util.spec_from_file_location(module, tmp_path / "project" / file)
    monkeypatch.setattr(importlib.util, "find_spec", {module: spec}.get)
    assert root_of(module) == tmp_path / "project"
