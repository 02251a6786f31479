"""The manual's examples run, and its reference is that of the code."""

import inspect
import re
import shlex
import warnings
from collections import defaultdict
from itertools import product
from operator import methodcaller
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, write

import mimo_gibbs
from mimo_gibbs.cli import EXPERIMENT_COMMANDS, commands
from mimo_gibbs.coding.ldpc import Ldpc
from mimo_gibbs.config.document import parse_document
from mimo_gibbs.detectors.registry import DETECTORS
from mimo_gibbs.detectors.sampling.gibbs import plain_gibbs
from mimo_gibbs.experiments.keys import Experiment
from mimo_gibbs.experiments.registry import EXPERIMENTS
from mimo_gibbs.model.channels.registry import CHANNELS
from mimo_gibbs.simulation.execution.stopping import StopRule

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("untimed")]

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


TEXT = {page.name: page.read_text("utf-8") for page in PAGES}


SETTINGS = (
    {name: listing.keys for name, listing in EXPERIMENTS.items()}
    | DETECTORS
    | CHANNELS
    | {"stop": StopRule, "code": Ldpc}
)


REQUIRED = {
    "sweep": {"vary": {"csi_error_db": [-20]}},
    "rician": {"k_factor_db": 3},
    "file": {"file": "x"},
    "array": {"array": np.ones((1, 1))},
    "code": {"k": 100, "n": 200},
}


def quoted(text):
    return re.findall(r"`([^`\n]+)`", text)


def run_command(line):
    """Less work than the page asks for. The cluster and `verify` have tests of their own."""
    program, name, *arguments = shlex.split(line, comments=True)
    if program == "mimo-gibbs" and name != "verify" and "--scheduler" not in arguments:
        shorter = []
        if name == "convergence":  # it needs the vectors to find a fault, but not the iterations
            shorter = ["--set", "iterations=4"]
        elif commands.commands[name] in EXPERIMENT_COMMANDS:
            shorter = ["--trials", "2" if "coded" in arguments else "32"]
        commands.main([name, *arguments, *shorter], standalone_mode=False)


def run_page(page):
    """A block whose first line names a file is written there. Returns the Python names."""
    blocks, namespace = (
        re.findall(r"```(python|yaml|csv|sh|diff)\n(.*?)```", TEXT[page], re.DOTALL),
        {},
    )
    assert blocks
    warnings.simplefilter("ignore", mimo_gibbs.MimoGibbsWarning)
    for language, code in blocks:
        if file := re.match(r"# (\w+\.(py|yaml|csv))\n", code):
            write(file[1], code)
        elif language == "diff":
            copy, original = re.findall(r"\w+\.py", code)
            old, new = ("\n".join(re.findall(rf"(?m)^[{sign}](.*)", code)) for sign in "-+")
            assert old in Path(original).read_text()
            write(copy, Path(original).read_text().replace(old, new))
        elif language == "python":
            exec(code, namespace)
        else:
            for line in code.replace("\\\n", "").splitlines():
                run_command(line)
    return namespace


@pytest.mark.parametrize(
    ("page", "last_output"),
    [
        ("README.md", "qpsk/fig3.csv"),
        ("tutorial.md", "ser.tex"),
        ("configuration.md", "both.svg"),
        ("data.md", "figures/measured.csv"),
        ("soft.md", "figures/coded.csv"),
    ],
)
def test_examples_run_in_order(page, last_output):
    run_page(page)
    assert Path(last_output).stat().st_size


def test_the_plugins_of_the_manual_work(monkeypatch):
    monkeypatch.syspath_prepend(".")
    lmmse, learned, _, ml = run_page("python.md")["learned"].rows
    assert ml["ber_high"] < learned["ber_low"] < learned["ber_high"] < lmmse["ber_low"]
    ver = {row["label"]: row["ver"] for row in mimo_gibbs.load_result("figures/box.json").rows}
    assert ver["Box relaxation"] < 0.5  # guessing gets 255 vectors in 256 wrong


def test_the_page_on_samplers_finds_its_mistake_and_mends_it():
    run_page("samplers.md")
    _, _, body = inspect.getsource(plain_gibbs).rpartition('"""\n')
    assert body in Path("plain.py").read_text()
    wrong, mended = (
        mimo_gibbs.load_result(f"{out}/moves.json").rows for out in ("wrong", "figures")
    )
    assert [wrong[0]["posterior_rejected"], mended[-1]["posterior_rejected"]] == [0, 0]
    assert wrong[-1]["finding"].partition(". ")[0] in TEXT["samplers.md"]
    assert mimo_gibbs.load_result("coded/contest.json").rows[-1]["block_errors"] is not None


def documented_defaults():
    """{settings: {key: default}}. A row is of the names in its heading, or in its "only in"."""
    found, owners, is_narrowed = defaultdict(dict), [], False
    for line in (TEXT["configuration.md"] + TEXT["detectors.md"] + TEXT["soft.md"]).splitlines():
        if line.startswith("#"):
            owners = list(DETECTORS) if line.endswith("every detector") else quoted(line)
        elif line.startswith("| key |"):
            is_narrowed = "| only in |" in line
        elif line.startswith("| `"):
            keys, default, only, *_ = map(str.strip, line.split("|")[1:])
            for owner in quoted(only) if owners and is_narrowed and only else owners:
                found[owner] |= dict.fromkeys(quoted(keys), default)
    return found


@pytest.mark.parametrize("name", SETTINGS)
def test_the_reference_has_every_key_and_its_default(name):
    kind, documented = SETTINGS[name], documented_defaults()[name]
    assert documented.keys() == kind.model_fields.keys()
    is_experiment = issubclass(kind, Experiment)
    required = ({"n": 4, "snr_db": 10} if is_experiment else {}) | REQUIRED.get(name, {})
    resolve = methodcaller("resolved" if is_experiment else "model_dump")
    for key, default in documented.items():
        field = kind.model_fields[key]
        if literal := re.fullmatch(r"`(.*)`", default):
            stated = required | {key: parse_document(literal[1], key).value}
            both = [kind.parse(stated), kind.parse(required)]
            if name == "sweep":  # which keeps some keys as they were written
                both = [sweep.cases[0].settings for sweep in both]
            assert resolve(both[0]) == resolve(both[1]), key
        else:
            assert field.is_required() or field.default is None, key


def test_every_command_option_and_public_name_is_documented():
    pages = "".join(
        TEXT[f"{name}.md"] for name in ("configuration", "figures", "data", "detectors")
    )
    manual = {words.split()[0] for words in quoted(pages)}
    for name in ("ber-vs-snr", "plot", "compare", "detect"):
        for option in commands.commands[name].params[1:]:
            assert manual & {*option.opts, *option.secondary_opts}, option.opts
    assert {*commands.commands, *DETECTORS} <= manual
    assert all(f"`{name}`" in TEXT["python.md"] for name in mimo_gibbs.__all__)


@pytest.mark.parametrize("path", sorted((ROOT / "figures").glob("*.csv")), ids=lambda p: p.stem)
def test_every_column_is_documented(path):
    columns = path.read_text("utf-8").partition("\n")[0].split(",")
    page = re.sub(r"`(\w+)` ±", r"`\1`, `\1_low`, `\1_high`", TEXT["formats.md"])
    assert [name for name in columns if f"`{name}`" not in page] == []


def test_the_readmes_table_has_the_numbers_of_the_figure():
    published = {}
    for line in (ROOT / "figures" / "table1.md").read_text("utf-8").splitlines()[2:]:
        if line.startswith("|"):
            n, method, *cells = map(str.strip, line.strip("|").split("|"))
            published[n, method] = [re.match(r"(≫ )?[\d.e]+", cell)[0] for cell in cells]
    methods = "Paper: Gibbs", "Gibbs, α+, by formula", "Paper: Sphere", "Sphere", "ML"
    for n, (i, snr_db) in product(("10", "50"), enumerate((6, 10, 14))):
        cells = " | ".join(published[n, method][i] for method in methods)
        assert f"| {n}x{n}, {snr_db} dB | {cells} |" in TEXT["README.md"].replace(" †", "")


def test_each_figure_stands_once_in_the_manual():
    manual = "".join(text for name, text in TEXT.items() if name != "README.md")
    shown = re.findall(r'<img src="../figures/([^"]*)"', manual)
    assert sorted(shown) == sorted(path.name for path in (ROOT / "figures").glob("*.png"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for image in re.findall(r'<img src="([^"]*)"', TEXT[page.name]):
        assert (page.parent / image).exists(), image
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", TEXT[page.name]):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
