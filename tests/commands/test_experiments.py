"""Each subcommand, end to end."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, cli, read_csv, write

from mimo_gibbs import InputError, __version__
from mimo_gibbs.cli import commands

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_threads")]

BER = "detector label snr_db alpha iteration trials bits bit_errors ber ber_low ber_high"


COLUMNS = {
    "alpha": "n snr_db alpha_plus alpha_minus",
    "ber-vs-iter": BER,
    "ber-vs-snr": BER,
    "ber-vs-alpha": BER,
    "complexity": "n snr_db detector macs iterations paper_macs",
    "bounds": "quantity n snr_db alpha value log10_value low high",
    "mixing": "quantity label n snr_db alpha",
}


@pytest.mark.parametrize("name", COLUMNS)
def test_the_smallest_config_writes_every_output(name):
    done = cli(name, write("x.yaml", "n: 4\nsnr_db: [0, 10]"), "--trials", "5e1", "--seed", 3, "-q")
    suffixes = {"png", "pdf", "csv", "json"} | ({"md", "tex"} if name == "complexity" else set())
    assert {path.suffix[1:] for path in Path("figures").glob("x.*")} == suffixes
    rows, stored = read_csv("figures/x.csv"), json.loads(Path("figures/x.json").read_bytes())
    assert " ".join(rows[0]).startswith(COLUMNS[name])
    assert len(stored["results"]) == len(rows)
    assert (stored["format_version"], stored["config"]["seed"]) == (1, 3)
    assert stored["versions"]["mimo-gibbs"] == __version__
    assert "per receive antenna" in stored["snr_definition"]
    assert len(done.stdout.splitlines()) > 2
    assert max(map(len, done.stdout.splitlines())) <= 80
    expected = "nothing here is random" if name == "alpha" else "Warning: the rule for α"
    assert all(expected in line for line in done.stderr.splitlines())


def test_alpha_is_empty_below_the_threshold():
    cli("alpha", write("x.yaml", "n: 10\nsnr_db: [6.6, 10]"))
    below, above = read_csv("figures/x.csv")
    assert below["alpha_plus"] == below["alpha_minus"] == ""
    assert float(above["alpha_plus"]) == pytest.approx(2.7446, abs=5e-5)


@pytest.mark.parametrize("name", commands.commands)
def test_help_has_an_example(name):
    assert f"mimo-gibbs {name} " in cli(name, "--help").stdout.partition("Example:")[2]


def test_version_and_completion():
    assert __version__ in cli("--version").stdout
    asking = {
        "_MIMO_GIBBS_COMPLETE": "bash_complete",
        "COMP_WORDS": "x ber-vs-i",
        "COMP_CWORD": "1",
    }
    assert cli(env=os.environ | asking).stdout == "plain,ber-vs-iter\n"


def test_a_config_error_waits_for_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "mimo_gibbs", "ber-vs-snr"]
    config = write("x.yaml", "n: 50\nsnr_db: 1\ndetectors: [gibbs, exhaustive]")
    imported = subprocess.run([*command, config], capture_output=True, text=True).stderr
    assert "2^50" in imported
    assert not any(f" {name}\n" in imported for name in ("numba", "scipy", "matplotlib"))


def test_init_writes_the_shipped_configs_and_keeps_edits():
    cli("init", "study")
    write("study/configs/fig3.yaml", "mine")
    cli("init", "study")
    for shipped in (ROOT / "configs").iterdir():
        expected = b"mine" if shipped.stem == "fig3" else shipped.read_bytes()
        assert Path("study/configs", shipped.name).read_bytes() == expected


def test_init_starts_a_sampler_that_reaches_ml():
    Path("study").mkdir()  # a folder is no module that the name could hide
    next_command = cli("init", "new", "--sampler", "study").stdout.split("mimo-gibbs ")[1]
    assert sorted(path.name for path in Path("new").iterdir()) == ["study.py", "study.yaml"]
    done = cli(*next_command.split(), "--set", "n=4", "--set", "baseline=ml", "--trials", 500, "-q")
    assert not done.stderr
    rows = read_csv("figures/study.csv")
    assert {row["detector"] for row in rows} == {"ml", "gibbs", "study:sampler"}
    first, *_, last = (row for row in rows if row["detector"] == "study:sampler")
    assert float(first["excess_low"]) > 0
    assert float(last["excess_low"]) <= 0 <= float(last["excess_high"]) < float(first["excess_low"])


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("mine", "mine.yaml is already there"),
        ("ours", "ours.py is already there"),
        ("my-sampler", "cannot import"),
        ("../up", "cannot import"),
        ("lambda", "cannot import"),
        ("random", "would hide"),
        ("scipy", "would hide"),
    ],
)
def test_init_refuses_a_sampler_and_writes_nothing(name, reason):
    files = [write("mine.yaml", "kept"), write("ours.py", "kept")]
    with pytest.raises(InputError, match=reason):
        commands.main(["init", "--sampler", name], standalone_mode=False)
    assert sorted(Path().iterdir()) == files
    assert {file.read_text() for file in files} == {"kept"}


@pytest.mark.processes
def test_compiled_code_is_reused_and_a_cache_is_not_needed():
    write("mine.py", "def signs(H, y, levels):\n    return y")  # leaves only two small kernels
    config = write("x.yaml", "n: 2\nsnr_db: 5\ntrials: 99\ndetectors: ['mine:signs']")
    command = ["ber-vs-snr", config, "--fresh"]
    traced = os.environ | {"NUMBA_CACHE_DIR": "cache", "NUMBA_DEBUG_CACHE": "1"}
    first, second = (cli(*command, env=traced) for _ in range(2))
    assert ["data saved" in run.stdout for run in (first, second)] == [True, False]
    assert ["compiling" in run.stderr for run in (first, second)] == [True, False]
    cached = read_csv("figures/x.csv")
    nowhere = dict.fromkeys(
        ["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(Path("x.yaml/no").absolute())
    )
    cli(*command, env=os.environ | nowhere)
    assert read_csv("figures/x.csv") == cached


def test_alpha_prints_a_dozen_lines():
    assert len(cli("alpha", ROOT / "configs" / "fig1.yaml").stdout.splitlines()) <= 12
