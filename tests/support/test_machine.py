"""The kernel cache, and machines unlike ours."""

import os
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, cli, write

from mimo_gibbs import InputError, RunError
from mimo_gibbs.support.files import prepare_folder, replace_files
from mimo_gibbs.support.threads import cpu_quota

pytestmark = pytest.mark.usefixtures("quickly")


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/", {"cpu.max": "max 100000"}, float("inf")),
        ("0::/pod/job", {"pod/cpu.max": "200000 100000", "pod/job/cpu.max": "max 100000"}, 2),
        (
            "3:cpu:/docker/x",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            0.5,
        ),
        (
            "3:cpu:/",
            {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"},
            float("inf"),
        ),
    ],
)
def test_a_containers_quota(tmp_path, membership, files, quota):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write(name, f"{text}\n")
    assert cpu_quota(tmp_path) == quota


@pytest.mark.slow
def test_a_legacy_console_gets_symbols_spelt_out():
    config = write("x.yaml", "n: 10\nsnr_db: 6\ntrials: 200\niterations: 1")
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = cli("complexity", config, env=legacy, encoding="cp1252")
    assert ">= " in done.stdout
    assert "alpha = sqrt2" in done.stderr
    assert "?" not in done.stdout + done.stderr


def test_make_refuses_an_old_python_before_it_makes_a_venv():
    old = write("old", '#!/bin/sh\n[ "$1" = --version ] && echo Python 3.9.1')
    old.chmod(0o755)
    command = ["make", "-f", ROOT / "Makefile", ".venv/python", "PYTHON=./old"]
    failed = subprocess.run(command, capture_output=True, text=True)
    assert failed.returncode
    assert "needs Python 3.11 or later, but './old' is Python 3.9.1" in failed.stderr
    assert not Path(".venv").exists()


def test_an_output_that_is_open_elsewhere_leaves_all_as_they_were(monkeypatch):
    def as_on_windows(draft, target):
        if target.name == "open.csv":
            raise PermissionError(13, "Access is denied")
        os.replace(draft, target)  # noqa: PTH105

    old = {"first.json": "old", "open.csv": "old"}
    for name, text in old.items():
        write(name, text)
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(RunError, match=r"open\.csv.*another program"):
        replace_files(Path(), dict.fromkeys(["first.json", "new.png", "open.csv"], b"new"))
    assert {path.name: path.read_text() for path in Path().iterdir()} == old


def test_an_unwritable_folder_is_tried_once(monkeypatch):
    attempts = []

    def denied(*arguments, **_):
        attempts.append(arguments)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", denied)
    with pytest.raises(InputError, match="Access is denied"):
        prepare_folder(Path("out"))
    assert len(attempts) == 1
