"""Figures, tables and result files."""

import json
from pathlib import Path

import matplotlib
import pytest
from conftest import ROOT, cli, experiment, read_csv, write

from mimo_gibbs import InputError, load_result
from mimo_gibbs.experiments.outputs import render, summary
from mimo_gibbs.report.result import to_csv
from mimo_gibbs.report.style import RC
from mimo_gibbs.report.view import View

pytestmark = pytest.mark.usefixtures("in_threads")

AWKWARD = "50% _a_ $x^{ & |"


PUBLISHED = sorted((ROOT / "figures").rglob("*.json"))


def test_labels_stay_text_everywhere(monkeypatch):
    labels = [AWKWARD, "=1+1", "_hidden", "$a$ and $b$"]
    detectors = [{"name": "zf", "label": label} for label in labels]
    result = experiment("complexity", n=2, snr_db=5, trials=20, detectors=detectors, out=".")
    assert [row["label"] for row in read_csv("complexity.csv")] == [AWKWARD, "'=1+1", *labels[2:]]
    assert r"50\% \_a\_ \$x\textasciicircum{}\{ \& \textbar{}" in Path("complexity.tex").read_text()
    assert r"| 50% \_a\_ \$x\^\{ \& \| |" in Path("complexity.md").read_text()
    monkeypatch.setitem(RC, "svg.fonttype", "none")
    image = render(result, View(), "svg")["svg"].decode()
    assert all(f">{label.replace('&', '&amp;')}<" in image for label in labels)


def test_a_users_matplotlib_settings_do_not_change_a_figure():
    result = load_result(ROOT / "figures" / "fig1.json")
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9}):
        styled = render(result, View(), "png")
    assert styled == render(result, View(), "png")


@pytest.mark.parametrize("path", PUBLISHED, ids=lambda path: path.stem)
@pytest.mark.slow
def test_published_results_match_their_csv(path):
    result = load_result(path)
    assert to_csv(result.rows) == path.with_suffix(".csv").read_text("utf-8")
    assert max(map(len, summary(result).text().splitlines())) <= 80


@pytest.mark.slow
def test_plot_redraws_and_overlays():
    experiment(n=4, snr_db=[0, 5], trials=100, out="a")
    experiment(n=6, snr_db=[0, 5], trials=100, out="b")
    cli("plot", "a/ber-vs-snr.json", "--out", "again.png")
    assert Path("again.png").read_bytes() == Path("a/ber-vs-snr.png").read_bytes()
    cli("plot", "a/ber-vs-snr.json", "b/ber-vs-snr.json", "--out", "both", "--format", "pdf")
    assert Path("both/ber-vs-snr-overlay.pdf").read_bytes().startswith(b"%PDF")
    failed = cli("plot", "a/ber-vs-snr.json", ROOT / "figures" / "fig1.json", code=2)
    assert "one experiment" in failed.stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "newer mimo-gibbs"),
        ({"format_version": None}, "no format_version"),
        ({"results": 5}, "damaged result: results"),
        ({"results": []}, "damaged result"),
        ({"results": [{"ber": "x"}]}, "damaged result"),
        ({"experiment": "other"}, "unknown experiment"),
    ],
)
def test_plot_names_the_fault_in_a_result(changes, message):
    stored = json.loads((ROOT / "figures" / "fig5.json").read_bytes())
    assert message in cli("plot", write("x.json", json.dumps(stored | changes)), code=2).stderr


def test_a_file_that_is_not_json():
    with pytest.raises(InputError, match=r"not the JSON file of a run: did you mean .*fig5.json"):
        load_result(ROOT / "figures" / "fig5.csv")
    with pytest.raises(InputError, match="not the JSON file of a run: Expecting"):
        load_result(ROOT / "README.md")


def test_a_long_label_is_never_broken_and_a_narrow_interval_shows_its_width():
    label = "Tempering, α = 1, k = 500, marginal, start = amp, replicas = 6"
    config = {"n": 2, "snr_db": 0, "trials": 400_000}
    lines = summary(experiment(detectors=[{"name": "zf", "label": label}], **config)).text()
    header, first, second, *_ = lines.splitlines()
    assert max(len(header), len(second)) <= 80
    assert first.endswith(label)
    _, low, _, high, *_ = second.split()
    assert float(low) < float(high)
    assert second.index(low) == header.index("95%")


def test_the_summary_tells_close_points_apart():
    text = summary(experiment(n=2, snr_db=[14.125, 14.13], trials=9, detectors="zf")).text()
    assert [line.split()[0] for line in text.splitlines()[1:3]] == ["14.125", "14.13"]
