"""Results as tables for a paper."""

import re
import shutil
import subprocess
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from conftest import ROOT, cli, experiment, write
from hypothesis import given
from hypothesis import strategies as st
from made_up import lines, result_of, row

from mimo_gibbs import InputError, load_result, plot
from mimo_gibbs.experiments.comparison.summary import summarise
from mimo_gibbs.experiments.outputs import summary
from mimo_gibbs.experiments.tabulating import table_of
from mimo_gibbs.report.result import PARTIAL_NOTE
from mimo_gibbs.report.table import Scientific, Table, estimate

pytestmark = pytest.mark.usefixtures("quickly")

FIGURES = ROOT / "figures"
AWKWARD = ["50% _a_ $x^{ & |", "[1] 2.5e3", "*-1", "two\n\nlines", "α = √2, 漢"]


def values(table):
    """Without the intervals."""
    return [
        [text.split(" (")[0] if "e-" in text else text for text in line] for line in lines(table)
    ]


@given(st.floats(1e-12, 1e9), st.floats(1e-4, 0.9), st.floats(1e-4, 30), st.sampled_from([1, -1]))
def test_each_number_has_the_digits_that_show_the_width_and_at_least_two(size, down, up, sign):
    exact = [sign * size, sign * size - down * size, sign * size + up * size]
    shown = [Decimal(part) for part in re.findall(r"-?\d[\d.e-]*", estimate(*exact))]
    width = exact[2] - exact[1]
    for number, value in zip(shown, exact, strict=True):
        _, digits, place = number.as_tuple()
        assert abs(float(number) - value) <= min(0.05 * abs(value), 0.101 * width)
        assert len(digits) == 2 or width < 50.1 * 10.0**place


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("9.8e-3 (8.7e-3 to 1.11e-2)", r"$9.8\,(8.7\mbox{ to }11.1){\cdot}10^{-3}$"),
        ("-2.0e-4 (-9.0e-4 to 0)", r"$-2.0\,(-9.0\mbox{ to }0){\cdot}10^{-4}$"),
        ("1.00e0 (8.9e-1 to 1.00e0)", r"$1.00\,(0.89\mbox{ to }1.00)$"),
        ("≥ 1e+05, k = 3", r"$\geq$ $1{\cdot}10^{5}$, k = 3"),
        ("-0.25 to 1.5", "$-0.25$ to 1.5"),
    ],
)
def test_our_numbers_are_typeset_and_the_same_label_is_not(text, latex):
    ours, label = (
        Table(["a", "b"], [[Scientific(text), text]]).latex().splitlines()[-3].split(" & ")
    )
    assert ours == latex
    assert "10^" not in label
    assert "$-" not in label


def test_points_run_down_the_page_in_order_and_a_missing_one_is_a_dash():
    rows = [row("ZF", 10.0, 1e-2), row("ZF", 8.0, 2e-2), row("ML", 8.0, 3e-3)]
    assert lines(table_of(result_of(*rows))) == [
        ["SNR (dB)", "ZF", "ML"],
        ["8", "2.00e-2 (1.80e-2 to 2.20e-2)", "3.0e-3 (2.7e-3 to 3.3e-3)"],
        ["10", "1.00e-2 (9.0e-3 to 1.10e-2)", "-"],
    ]


def test_detectors_run_down_the_page_if_they_are_more_than_the_points():
    rows = [row(label, ber=ber) for label, ber in (("ZF", 1e-2), ("ML", 3e-3))]
    table = table_of(result_of(*rows, ebn0_db=[7]))
    assert values(table) == [["detector", "Eb/N0 = 7 dB"], ["ZF", "1.00e-2"], ["ML", "3.0e-3"]]
    assert "summed over the receive antennas" in table.footnotes[1]


def test_too_many_columns_go_into_blocks_with_their_own_headings():
    rows = [row(name, x, 3e-3) for name in "ABC" for x in range(5)]
    table = table_of(result_of(*rows, row("D", 1, 4e-3), row("E", 1, 5e-3)))
    assert values(table)[::6] == [["SNR (dB)", "A", "B", "C"], ["SNR (dB)", "D", "E", ""]]
    assert values(table)[7:] == [["1", "4.0e-3", "5.0e-3", ""]]
    assert "\\midrule\nSNR (dB) & D & E &  \\\\\n\\midrule\n1 &" in table.latex()
    assert table.latex().count("\n\\midrule") == 3


def test_a_varied_key_keeps_the_order_of_its_values():
    rows = [row(varied="code.k", value=value, snr_db=x) for value in (8, "none") for x in (3, 1)]
    assert [line[:2] for line in lines(table_of(result_of(*rows)))] == [
        ["k", "SNR (dB)"],
        *(["8", "1"], ["8", "3"], ["none", "1"], ["none", "3"]),
    ]
    swept = [row(snr_db=x, varied="ebn0_db", value=x - 3) for x in (5, 4)]
    assert [line[0] for line in lines(table_of(result_of(*swept)))] == ["Eb/N0 (dB)", "1", "2"]


def test_an_snr_in_units_of_ln_n_is_not_called_decibels():
    result = result_of(row(snr_ln_n=2), snr_ln_n=[2])
    for table in (table_of(result), summarise(result)):
        assert [line[0] for line in lines(table)] == ["SNR / ln N", "2"]


def test_round_iterations_and_the_last_stand_beside_a_detector_without_any():
    rows = [row("Gibbs", ber=0.4 / k, iteration=k) for k in range(1, 26)]
    table = table_of(
        result_of(*rows, row("ZF", ber=3e-3, iteration=None), experiment="ber-vs-iter")
    )
    assert table.footnotes == ["BER at SNR = 10 dB, with its 95% interval."]
    ks, gibbs, zf = zip(*values(table)[1:], strict=True)
    assert ks == ("1", "2", "5", "10", "20", "25")
    assert list(map(float, gibbs)) == [0.4 / int(k) for k in ks]
    assert set(zf) == {"3.0e-3"}
    alone = table_of(result_of(row(iteration=None), experiment="ber-vs-iter"))
    assert values(alone)[1] == ["10", "-", "1.23e-2"]


def test_an_excess_over_a_chain_stands_at_its_last_iteration_alone():
    keys = {"n": 4, "snr_db": [2, 4], "trials": 200, "iterations": 5, "baseline": "gibbs"}
    result = experiment("ber-vs-iter", detectors=["gibbs", "zf"], **keys)
    table = table_of(result, "excess")
    assert len(table.rows) == 2
    against_zf = experiment("ber-vs-iter", detectors=["gibbs", "zf"], **keys | {"baseline": "zf"})
    assert len(table_of(against_zf, "excess").rows) == 2 * 3  # at iterations 1, 2 and 5
    assert " at k = 5, " in table.footnotes[0]
    for axes in plot(result, metric="excess").axes:
        (line,) = (line for line in axes.lines if line.get_label() == "ZF")
        assert list(line.get_xdata()) == [5]


def test_a_rate_that_is_not_known_gives_its_upper_limit():
    hidden = {"method": "importance", "search_failures": 0, "ver": 1e-9, "ver_high": 1e-3}
    rows = row(ber=0.0, ber_high=3.69e-5), row(snr_db=12.0, ber=1e-9, ber_high=2e-4, **hidden)
    table = table_of(result_of(*rows))
    assert [line[1] for line in table.rows] == ["≤ 3.7e-5", "≤ 2.0e-4"]
    assert table.footnotes[1].startswith("≤: ")
    assert table_of(result_of(row())).footnotes == ["BER, with its 95% interval."]


def test_gmi_and_its_excess():
    gmi = {"gmi": 0.85712, "gmi_low": 0.8512, "gmi_high": 0.8634}
    excess = {"excess": 0.0, "excess_low": -0.0312, "excess_high": 0.0049}
    result = result_of(row("ML", **gmi), row(**gmi, **excess), metric="gmi", baseline="ML")
    assert table_of(result).rows[0][1] == "0.857 (0.851 to 0.863)"
    table = table_of(result, "excess")
    assert lines(table) == [["SNR (dB)", "ZF"], ["10", "0 (-3.1e-2 to 4.9e-3)"]]
    assert table.footnotes == ["The GMI less that of ML, with its 95% interval."]


def test_a_table_keeps_what_must_be_known_before_quoting_it():
    result = result_of(row("ML", exhausted=7, field="real", constellation="bpsk"))
    notes = " ".join(table_of(replace(result, notes=[PARTIAL_NOTE])).footnotes)
    assert all(words in notes for words in ("not exact ML", "a real channel", "PARTIAL"))


def test_a_metric_that_the_result_lacks_is_refused():
    with pytest.raises(InputError, match=r"has no bler, only ber$"):
        table_of(result_of(row()), "bler")
    table1 = load_result(FIGURES / "table1.json")
    assert table_of(table1, "ber") == table_of(table1) == summary(table1)
    with pytest.raises(InputError, match="complexity has only one table"):
        table_of(table1, "ver")


def test_labels_stay_text_in_markdown():
    markdown = table_of(result_of(*map(row, AWKWARD))).markdown()
    labels = [line.split(" | ")[0] for line in markdown.splitlines()[2:7]]
    assert [re.sub(r"\\(.)", r"\1", label[2:]) for label in labels] == [
        " ".join(label.split()) for label in AWKWARD
    ]
    assert labels[0] == r"| 50% \_a\_ \$x\^\{ \& \|"


@pytest.mark.slow
def test_the_commands_follow_the_suffix():
    fig5 = FIGURES / "fig5.json"
    cli("table", fig5, "--metric", "VER", "--out", "new/a.TEX")
    assert Path("new/a.TEX").read_text("utf-8") == table_of(load_result(fig5), "ver").latex()
    assert cli("table", fig5).stdout == table_of(load_result(fig5)).markdown()
    assert "must end in .tex or .md" in cli("table", fig5, "--out", "a.pdf", code=2).stderr
    beginnings = {"b.tex": "% ", "b.md": "| detector |", "b.csv": "label,", "b.txt": "label,"}
    for name, beginning in beginnings.items():
        done = cli("compare", fig5, "--at", "1e-2", "--against", "ml", "--out", name)
        assert Path(name).read_text("utf-8").startswith(beginning)
        assert ("written as CSV" in done.stderr) == (name == "b.txt")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
@pytest.mark.parametrize("preamble", [r"\usepackage{booktabs}", ""])
def test_the_table_of_every_shipped_result_compiles(preamble):
    results = [result_of(*(row(label, exhausted=1) for label in AWKWARD))]
    if preamble:
        results += map(load_result, sorted(FIGURES.glob("*.json")))
    tables = "\n".join(table_of(result).latex() for result in results)
    write(
        "a.tex", rf"\documentclass{{article}}{preamble}\begin{{document}}{tables}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "a.tex"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
