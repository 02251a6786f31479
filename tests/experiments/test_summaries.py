"""The tables that a run prints, cell by cell, from rows made up for them."""

from dataclasses import replace

import pytest
from made_up import lines, result_of, row

from mimo_gibbs.experiments.comparison.summary import conventions, summarise
from mimo_gibbs.experiments.complexity import table as table_1


def test_a_summary_has_each_curves_last_iteration_with_its_time():
    both = {"stopped_by": "min_errors+rel_error"}
    rows = row("A", ber=0.5), row("A", ber=0.0123, **both), row("B", 12.5, 2e-5)
    table = summarise(replace(result_of(*rows), seconds_per_vector=[None, 1.234e-5, 0.4567]))
    assert lines(table) == [
        ["dB", "detector", "BER", "95% interval", "trials", "µs", "stopped by"],
        ["10", "A", "1.23e-2", "1.11e-2 to 1.35e-2", "1,000", "12", "both goals"],
        ["12.5", "B", "2.00e-5", "1.80e-5 to 2.20e-5", "1,000", "460000", "trials"],
    ]
    assert not table.footnotes


def test_a_summary_explains_a_missing_time_and_its_axis():
    table = summarise(result_of(row(varied="code.k", value=64), ebn0_db=[7]))
    assert [line[:2] + line[-2:-1] for line in lines(table)] == [
        ["k", "dB", "µs"],
        ["64", "7", "-"],
    ]
    assert [note[:17] for note in table.footnotes] == ["dB is Eb/N0 summe", "-: no time is kno"]


def test_a_summary_adds_a_line_for_the_best_scaling_and_for_the_baseline():
    gmi = {"gmi": 0.85712, "gmi_low": 0.8512, "gmi_high": 0.8634, "gmi_best": 0.9, "gmi_scale": 0.5}
    excess = {"excess": -0.02, "excess_low": -0.031, "excess_high": -0.012}
    first, *remarks = summarise(result_of(row(**gmi, **excess), metric="gmi")).rows
    assert first[2:4] == ["0.8571", "0.851 to 0.863"]
    assert remarks == [
        ["", "  with LLRs × 0.50", "0.9000", "", "", "", ""],
        ["", "  less the baseline", "-2.00e-2", "-3.1e-2 to -1.2e-2", "", "", ""],
    ]


def test_a_summary_does_not_quote_a_rate_that_may_hide_failures():
    hidden = {"method": "importance", "search_failures": 0, "ver": 1e-9, "ver_high": 1e-3}
    assert summarise(result_of(row(**hidden))).rows[0][2] == "unknown"


@pytest.mark.parametrize(
    ("fields", "beginnings"),
    [
        ([None], []),
        (["real"], ["This is for a real"]),
        (["complex"], ["With a widely linear filter: ZF."]),
        (["real", "complex"], ["Some of this", "With a widely"]),
    ],
)
def test_conventions_are_named_where_they_apply(fields, beginnings):
    said = conventions([row(field=field, constellation="bpsk") for field in fields])
    for note, beginning in zip(said, beginnings, strict=True):
        assert note.startswith(beginning)


def cost(label="ML", detector="ml", macs=(1234, 1234, 1234), **others):
    cells = dict.fromkeys(["iterations", "macs_is_bound", "alpha_fallback", "paper_macs"])
    cells |= dict(zip(["macs", "macs_low", "macs_high"], macs, strict=True))
    return row(label, detector=detector, n=4, rx=4, tx=4, **cells) | others


def costs(*rows, **config):
    settings = {"ber_ratio": 1.05, "ber_slack": 1e-5, "detectors": []} | config
    return result_of(*rows, experiment="complexity", **settings)


CELLS = {
    "1.23e3": {},
    "1.23e3 ± 2%": {"macs": (1234, 1209, 1259)},
    "1.2e3 ± 30%": {"macs": (1234, 864, 1604)},
    "≥ 1.2e3": {"macs": (1234, 1200, None), "macs_is_bound": 1},
    "4.8e3 (4.0e3 to 5.8e3), k = 24": {"macs": (4800, 4000, 5800), "iterations": 24},
    "≥ 4.8e3 (4.0e3 to 5.8e3), k = 9": {
        "macs": (4800, 4000, 5800),
        "iterations": 9,
        "macs_is_bound": 1,
    },
    "4.8e3 (from 4.0e3), k = 24, √2": {
        "macs": (4800, 4000, None),
        "iterations": 24,
        "alpha_fallback": 1,
    },
    "not counted": {"macs": (None, None, None)},
    "not counted, k = 7": {"macs": (None, None, None), "iterations": 7},
    "not counted, k ≥ 7": {"macs": (9, None, None), "iterations": 7, "macs_is_bound": 1},
}


@pytest.mark.parametrize("expected", CELLS)
def test_a_cost_has_the_digits_and_marks_that_it_earns(expected):
    table = table_1.summarise(costs(cost(**CELLS[expected])))
    assert table.rows[0] == ["4", "ML", expected]
    marks = [mark for mark in ("≥", "√2") if mark in expected]
    assert [note.partition(":")[0] for note in table.footnotes[4:]] == marks


def test_table_1_sets_each_size_apart_with_both_counts_times_and_the_papers_values():
    sampled = {"macs": (4800, 4000, 5800), "iterations": 24}
    as_run = {"counted_macs": 1600, "counted_low": 1200, "counted_high": 1900}
    rows = [
        cost("G", "gibbs", **sampled, **as_run, paper_macs=9800, paper_is_bound=0),
        cost("S", "sphere", snr_db=6.0, paper_macs=1.92e9, paper_is_bound=1),
        cost("S", "sphere", paper_macs=None),
        cost("K", "klein", **sampled, **as_run, rx=8),
        cost("P", "mine:f", **sampled, **as_run, rx=8, macs_kind="paper"),
    ]
    table = table_1.summarise(replace(costs(*rows), seconds_per_vector=[1, 1, 1, 2.5e-5, 1]))
    assert lines(table) == [
        ["N", "Method", "10 dB", "6 dB"],
        ["4", "G, by formula", "4.8e3 (4.0e3 to 5.8e3), k = 24", "-"],
        ["4", "G, as run", "1.6e3 (1.2e3 to 1.9e3)", "-"],
        ["4", "S", "1.23e3", "1.23e3"],
        ["4", "Paper: Gibbs", "9.8e3", "-"],
        ["4", "Paper: Sphere", "-", "≫ 1.92e9"],
        ["8×4", "K", "4.8e3 (4.0e3 to 5.8e3), k = 24", "-"],
        ["8×4", "K, time", "2.5e1 µs", "-"],
        ["8×4", "P, by formula", "4.8e3 (4.0e3 to 5.8e3), k = 24", "-"],
        ["8×4", "P, as run", "1.6e3 (1.2e3 to 1.9e3)", "-"],
    ]
    assert table.rules == [0, 5]


@pytest.mark.parametrize(("ml_ber", "words"), [(0.0041, "3.0 times ML's"), (0, "above ML's 0")])
def test_table_1_explains_the_slack_and_the_genie(ml_ber, words):
    slack = cost(needs_slack=1, ml_ber=ml_ber, snr_ln_n=2, iterations=3)
    detectors = [{"name": "ml"}, *({"name": "sphere", "radius": r} for r in ("genie", "babai"))]
    table = table_1.summarise(costs(slack, cost(snr_ln_n=3), snr_ln_n=[2], detectors=detectors))
    assert table.header[2] == "2 ln N"
    assert table.rows[0][2].endswith("k = 3, †")
    about_slack, about_genie = table.footnotes[4:]
    assert about_slack.startswith("†: at N = 4, 2 ln N only")
    assert words in about_slack
    assert "genie" in about_genie


@pytest.mark.parametrize("trials", [1000, 64])
def test_a_difference_over_other_trials_than_the_baselines_is_explained(trials):
    excess = {"excess": -0.02, "excess_low": -0.031, "excess_high": -0.012}
    result = result_of(row("ML"), row(trials=trials, **excess), row("ML", 12, trials=5))
    notes = summarise(result).footnotes
    assert any("trials of its own row" in note for note in notes) == (trials == 64)
