"""The figures and tables of the experiments that have their own, against their rows."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from drawn import bars, cells, draw, edited, legend, lines, marked, only, points, shipped, title

from mimo_gibbs import InputError, MimoGibbsWarning
from mimo_gibbs.experiments.outputs import summary
from mimo_gibbs.report.result import grouped


def verticals(axes):
    upright = (
        line for line in axes.lines if line.get_transform() is axes.get_xaxis_transform("grid")
    )
    return {line.get_label(): line.get_xdata()[0] for line in upright}


def number(cell):
    return float(cell.replace(",", ""))


def shows(cell, value):
    """Whether the cell is the value, rounded to two digits or more."""
    if cell.startswith("10^"):
        return value is None
    digits = len(re.sub(r"e.*|\D", "", cell).lstrip("0"))
    return number(cell) == float(f"{value:.{max(digits, 2) - 1}e}")


def test_alpha_draws_both_roots_and_the_threshold():
    result = shipped("fig1")
    (axes,) = draw(replace(result, rows=result.rows[::-1])).axes
    rooted = [row for row in result.rows if row["alpha_plus"]]
    assert points(lines(axes)["α+"]) == cells(rooted, "snr_db", "alpha_plus")
    assert points(lines(axes)["α−"]) == cells(rooted, "snr_db", "alpha_minus")
    threshold = 10 * math.log10(2 * math.log(10))
    assert verticals(axes) == {"SNR = 2 ln N = 6.63 dB": pytest.approx(threshold)}
    assert axes.get_xlim()[0] < result.rows[0]["snr_db"] < rooted[0]["snr_db"]
    assert (axes.get_yscale(), axes.get_ylim()[0]) == ("linear", 0)
    assert draw(edited(result, lambda _: {"alpha_plus": 200})).axes[0].get_yscale() == "log"


def test_alpha_names_each_size_and_each_source():
    small, large = shipped("fig1"), shipped("fig2")
    both = draw(replace(small, rows=small.rows + large.rows))
    assert legend(both)[:4] == ["α+, N = 10", "α−, N = 10", "α+, N = 50", "α−, N = 50"]
    assert title(both.axes[0]).endswith("N = 10, 50")
    assert legend(draw(small, small))[:4:2] == ["α+, N = 10 (1)", "α+, N = 10 (2)"]
    with pytest.raises(InputError, match="no detectors to choose from"):
        draw(small, curves="α+")


@pytest.mark.parametrize("name", ["fig1", "bounds"])
def test_in_multiples_of_ln_n_the_threshold_is_at_2(name):
    result = edited(shipped(name), lambda row: {"snr_ln_n": row["snr_db"] / 4})
    axes = draw(replace(result, config=result.config | {"snr_ln_n": []})).axes[0]
    assert (verticals(axes), axes.get_xlabel()) == ({"SNR = 2 ln N": 2}, "SNR / ln N")
    assert max(axes.lines[0].get_xdata()) == max(row["snr_ln_n"] for row in result.rows)


@pytest.mark.parametrize(
    ("snrs", "shown"),
    [
        (np.arange(10) / 2, np.arange(10) / 2),
        (np.arange(13) / 2, np.arange(7)),
        (np.arange(12) / 8, np.arange(6) / 4),
        (np.arange(50) / 2, np.arange(9) * 3),
    ],
)
def test_alphas_table_has_a_few_rows_at_round_snrs(snrs, shown):
    rows = [{"n": 10, "snr_db": x, "alpha_plus": 2 + x, "alpha_minus": None} for x in snrs.tolist()]
    table = summary(replace(shipped("fig1"), rows=rows))
    assert [list(line) for line in table.rows] == [
        ["10", f"{x:g}", f"{2 + x:g}", "-"] for x in shown
    ]
    assert table.footnotes == [f"The CSV file has all {len(snrs)} rows."] * (len(snrs) > 10)


def test_ber_vs_alpha_draws_each_budget_its_best_range_and_the_rules():
    result = only(shipped("temperature-10"), snr_db=[4, 10])
    result = edited(result, lambda _: {"matched_filter_ber": 0.01})
    rootless, axes = draw(result).axes
    ml, *swept = only(result, snr_db=[10]).rows
    for k, rows in grouped(swept, "iteration").items():
        assert points(lines(axes)[f"Gibbs, k = {k}"]) == sorted(cells(rows, "alpha", "ber"))
    best = [row for row in swept if row["in_best_range"]]
    assert marked(axes, "o") == sorted(cells(best, "alpha", "ber"))
    ends = [pytest.approx(end(row["alpha"] for row in swept)) for end in (min, max)]
    assert points(lines(axes)["ML"])[::4] == [(end, ml["ber"]) for end in ends]
    assert points(lines(axes)["lower bound (matched filter)"]) == [(end, 0.01) for end in ends]
    exact = next(row["alpha"] for row in swept if row["alpha_rule"] == "exact")
    roots = {"α+": 2.7446, "α−": 1.0738, "α exact": exact}
    assert verticals(axes) == pytest.approx(roots, abs=1e-4)
    assert verticals(rootless) == {"no root: √2": pytest.approx(math.sqrt(2))}
    assert (axes.get_xscale(), title(axes)[-5:]) == ("log", "10 dB")
    assert not verticals(draw(result, curves="ml").axes[0])


@pytest.mark.parametrize("metric", ["ber", "ver"])
def test_ber_vs_alphas_table_has_the_best_temperature_beside_the_papers(metric):
    result = shipped("temperature-10")
    result = replace(result, config=result.config | {"metric": metric})
    curves = grouped(only(result, detector=["gibbs"]).rows, "snr_db", "iteration")
    table = summary(result)
    assert table.header[-3:] == [f"its {metric.upper()}", "α+", f"its {metric.upper()}"]
    for line, ((snr, k), rows) in zip(table.rows, curves.items(), strict=True):
        best = sorted(rows, key=lambda row: row[metric])[0]
        (papers,) = (row for row in rows if row["alpha_rule"] == "optimal")
        good = sorted(row["alpha"] for row in rows if row["in_best_range"])
        assert line[:3] == [f"{snr:g}", "Gibbs", str(k)]
        values = good[0], good[-1], best["alpha"], best[metric], papers["alpha"], papers[metric]
        assert all(map(shows, [*line[3].split(" to "), *line[4:]], values))
    without_rule = summary(edited(result, lambda _: {"alpha_rule": None}))
    assert without_rule.rows[0][-2:] == ["-", "-"]
    assert "'optimal' is not among" in without_rule.footnotes[1]
    assert not any(note.startswith("-:") for note in table.footnotes)


def test_complexity_draws_each_count_near_its_snr_with_its_interval():
    result = only(shipped("table1"), tx=[10], label=["Gibbs, α+", "Sphere"])
    opened = {"macs_high": None, "counted_high": None, "needs_slack": 1}
    closed = {"macs_high": 9e4, "counted_high": 8e4, "needs_slack": 0}
    result = edited(result, lambda row: opened if row["snr_db"] == 14 and row["alpha"] else closed)
    (axes,) = draw(
        replace(result, rows=result.rows[-2:] + result.rows[:-2], seconds_per_vector=[])
    ).axes
    gibbs, sphere = grouped(result.rows, "label").values()
    expected = []
    for text, rows, shift, names in (
        ("Gibbs, α+, by formula", gibbs, -0.1, ("macs", "macs_low", "macs_high")),
        ("Gibbs, α+, as run", gibbs, -0.1, ("counted_macs", "counted_low", "counted_high")),
        ("Sphere", sphere, 0.1, ("macs", "macs_low", "macs_high")),
    ):
        x, y, low, high = np.array(cells(rows, "snr_db", *names), float).T
        assert lines(axes)[text].get_xydata() == pytest.approx(np.c_[x + shift, y])
        expected += zip(x + shift, low, np.where(np.isnan(high), 2.5 * y, high), strict=True)
    assert np.array(bars(axes)) == pytest.approx(np.array(sorted(expected)))
    open_ends = [(13.9, gibbs[-1][name]) for name in ("counted_macs", "macs")]
    assert np.array(marked(axes, "2")) == pytest.approx(np.array(open_ends) * [1, 2.5])
    assert np.array(sorted(text.get_position() for text in axes.texts)) == pytest.approx(
        np.array(open_ends)
    )
    assert (list(axes.get_xticks()), axes.get_yscale()) == ([6, 10, 14], "log")
    assert [
        lines(axes)[f"Gibbs, α+, {way}"].get_linestyle() for way in ("by formula", "as run")
    ] == [":", "-"]


def test_complexity_marks_the_papers_counts_and_what_is_only_a_lower_bound():
    result = only(shipped("table1"), label=["Gibbs, α+", "Sphere"])
    bound = {"macs_is_bound": 1, "macs_high": None}
    result = edited(
        result,
        lambda row: (
            bound if cells([row], "label", "snr_db") == [("Sphere", 14)] else {"macs_is_bound": 0}
        ),
    )
    _, axes = draw(result).axes
    gibbs, sphere = grouped(only(result, tx=[50]).rows, "label").values()
    for text, rows, shift in (("paper: Gibbs", gibbs, -0.3), ("paper: Sphere", sphere, 0.3)):
        papers = [(pytest.approx(x + shift), y) for x, y in cells(rows, "snr_db", "paper_macs")]
        assert all(point in marked(axes, "D") for point in papers), text
    above = [(row["snr_db"] + 0.3, 1.3 * row["paper_macs"]) for row in sphere[:2]]
    assert np.array(marked(axes, 6)) == pytest.approx(np.array([*above, (14.1, sphere[2]["macs"])]))
    assert not [x for x, _ in marked(axes, "2") if x > 14]
    assert title(axes).startswith("50×50")


def test_complexity_leaves_out_a_detector_that_was_not_counted():
    result = only(shipped("table1"), tx=[10], label=["ML", "Sphere"])
    result = edited(result, lambda row: {"macs": None} if row["label"] == "ML" else {})
    with pytest.warns(MimoGibbsWarning, match="for lack of macs: ML"):
        assert legend(draw(result)) == ["Sphere", "paper: Sphere"]
    partly = edited(result, lambda row: {"macs": 9} if row["snr_db"] == 10 else {})
    assert [y for _, y in points(lines(draw(partly).axes[0])["ML"])] == [9]


def test_complexity_keeps_many_curves_within_a_quarter_of_the_step():
    result = only(shipped("table1"), tx=[10], label=["ML"])
    rows = [row | {"label": f"No. {i}"} for i in range(10) for row in result.rows]
    (axes,) = draw(replace(result, rows=rows, seconds_per_vector=[])).axes
    places = [lines(axes)[f"No. {i}"].get_xdata()[0] for i in range(10)]
    assert places == pytest.approx(np.linspace(5.55, 6.45, 10))


def test_complexity_names_only_some_of_many_snrs():
    result = only(shipped("table1"), tx=[10], label=["ML"])
    rows = [result.rows[0] | {"snr_db": snr} for snr in range(10)]
    (axes,) = draw(replace(result, rows=rows, seconds_per_vector=[])).axes
    assert list(axes.get_xticks()) == [0, 2, 4, 6, 8]


BOUNDS = {
    "union_bound": "union bound (10)",
    "ml_ver": "ML, measured",
    "one_flip_ver": "lower bound (one flip)",
    "pi_exact": "E{π}, enumerated",
    "pi_jensen": "Jensen's bound (12e)",
    "pi_saddle": "saddle point (17)",
    "pi_claim": "Lemma V.1's claim",
}


def one_size():
    """One row for the panel of error rates, and one for that of E{π}."""
    firsts = grouped(only(shipped("bounds"), n=[10]).rows, "quantity")
    return replace(shipped("bounds"), rows=[firsts["union_bound"][0], firsts["pi_jensen"][0]])


def test_bounds_draws_each_quantity_in_the_panel_of_its_size_and_snr():
    result = shipped("bounds")
    panels = {title(axes): axes for axes in draw(replace(result, rows=result.rows[::-1])).axes}
    expected_bars = {name: [] for name in panels}
    for row in result.rows:
        name = f"N = {row['n']:,}" + (f", SNR = {row['snr_db']:g} dB" if row["alpha"] else "")
        axes, x = panels[name], row["alpha"] or row["snr_db"]
        drawn = dict(points(lines(axes)[BOUNDS[row["quantity"]]]))
        if row["is_alpha_plus"]:
            assert verticals(axes) == {"α+": x}
        if row["value"] == 0:
            assert x in dict(marked(axes, "v")).keys() - drawn.keys()
        elif axes.get_yscale() == "linear":
            assert drawn[x] == row["log10_value"]
        elif abs(row["log10_value"]) < 30:
            assert drawn[x] == pytest.approx(row["value"], rel=1e-4)
            if row["trials"]:
                expected_bars[name].append((x, max(row["low"], row["value"] / 50), row["high"]))
    for name, axes in panels.items():
        drawn = [bar for bar in bars(axes) if bar[1] > 1e-100]
        assert np.array(drawn) == pytest.approx(np.array(sorted(expected_bars[name])), rel=1e-4)
        assert axes.get_xscale() == ("log" if "SNR" in name else "linear")


@pytest.mark.parametrize(
    ("logarithm", "rates", "laws"),
    [
        (-3, (5e-4, 2), (5e-4, 2)),
        (1, (0.1, 20), (0.1, 2)),
        (9, (0.1, 1e3), (0.1, 2)),
        (-9, (1e-8, 2), None),
    ],
)
def test_bounds_shows_the_range_that_matters_and_else_logarithms(logarithm, rates, laws):
    result = one_size()
    result = edited(result, lambda _: {"log10_value": logarithm})
    first, second = draw(result).axes
    assert first.get_ylim() == pytest.approx(rates)
    assert second.get_ylim() == pytest.approx(laws) if laws else second.get_ylabel()[:3] == "log"
    assert legend(draw(result, result))[:2] == ["union bound (10) (1)", "union bound (10) (2)"]


@pytest.mark.parametrize(("sizes", "columns"), [(1, 2), (3, 3), (5, 4)])
def test_bounds_has_a_column_for_each_size(sizes, columns):
    result = one_size()
    rows = [row | {"n": n} for n in range(10, 10 + sizes) for row in result.rows]
    figure = draw(replace(result, rows=rows))
    assert (figure.axes[0].get_gridspec().ncols, len(figure.axes)) == (columns, 2 * sizes)


def test_bounds_table_has_the_error_rates_and_the_laws_at_alpha_plus():
    result = shipped("bounds")
    shown = [row for row in result.rows if row["is_alpha_plus"] or not row["alpha"]]
    table = summary(result)
    for line, rows in zip(table.rows, grouped(shown, "n", "snr_db", "alpha").values(), strict=True):
        found = dict(zip(table.header, line, strict=True))
        assert (number(found["n"]), number(found["dB"])) == (rows[0]["n"], rows[0]["snr_db"])
        assert all(shows(found[row["quantity"].replace("_", " ")], row["value"]) for row in rows)
    tiny = edited(result, lambda _: {"value": None, "log10_value": -400.2})
    assert "10^-400" in summary(tiny).rows[0]


def test_mixing_draws_the_medians_and_the_censored_at_the_middle_snr_and_size():
    result = only(
        shipped("mixing"), quantity=["arrival"], snr_db=[10, 12, 18], n=[10, 50, 100, 200]
    )
    result = replace(result, rows=result.rows[::-1], seconds_per_vector=[])
    all_axes = draw(result).axes
    cuts = [(only(result, snr_db=[12]), "n", "log"), (only(result, n=[100]), "snr_db", "linear")]
    for (cut, axis, scale), medians, censored in zip(cuts, all_axes, all_axes[2:], strict=False):
        for label, rows in grouped(cut.rows[::-1], "label").items():
            assert points(lines(medians)[label]) == cells(rows, axis, "median")
            shares = [
                (row[axis], pytest.approx(100 * row["censored"] / row["trials"])) for row in rows
            ]
            assert points(lines(censored)[label]) == shares
        limits = cells(cut.rows, axis, "median_low", "median_high", "median")
        assert bars(medians) == sorted((x, low or y, high or y) for x, low, high, y in limits)
        for marker, flag in ((6, "median_is_bound"), ("s", "alpha_fallback")):
            assert marked(medians, marker) == sorted(
                cells(only(cut, **{flag: [1]}).rows, axis, "median")
            )
        values = [row["median"] for row in cut.rows]
        assert medians.get_ylim() == pytest.approx((min(values) / 1.6, max(values) * 2.5))
        assert (medians.get_xscale(), medians.get_xlabel()[0]) == (scale, axis[0].upper())
    assert [title(axes).partition(", ")[2] for axes in all_axes] == ["SNR = 12 dB", "N = 100"] * 2


def test_mixing_takes_the_larger_of_two_middles_and_has_a_panel_for_each_multiple_of_ln_n():
    result = only(shipped("mixing"), quantity=["relaxation"], snr_db=[10, 12], n=[4, 6])
    assert [title(axes).partition(", ")[2] for axes in draw(result).axes] == [
        "SNR = 12 dB",
        "N = 6",
    ]
    multiples = draw(edited(result, lambda row: {"snr_ln_n": row["snr_db"] / 2 - 4}))
    assert [title(axes).partition(", ")[2] for axes in multiples.axes] == [
        "SNR = ln N",
        "SNR = 2 ln N",
    ]


def test_mixings_table_has_each_rows_quantiles_and_the_growth_of_each_curve():
    result = only(shipped("mixing"), quantity=["arrival"], snr_db=[14], n=[10, 25, 50, 400])
    table = summary(result)
    rows = [row for curve in grouped(result.rows, "label").values() for row in curve]
    assert table.header[1] == "dB"
    for line, row in zip(table.rows, rows, strict=True):
        assert list(map(number, line[3:6])) == [row["n"], row["trials"], row["censored"]]
        for cell, name in zip(line[6:], ("q10", "median", "q90"), strict=True):
            assert cell.startswith("> ") == bool(row[f"{name}_is_bound"])
            assert shows(cell.removeprefix("> "), row[name])
    assert table.footnotes[0].startswith("arrival, 14 dB, Gibbs, α+: the median grows as N^")


@pytest.mark.parametrize(
    ("low", "high", "text"), [(10, 30, "12"), (12.3, 12.4, "12.35"), (10, None, "12.3")]
)
def test_mixings_median_has_the_digits_that_its_interval_bears_out(low, high, text):
    cell = {"median": 12.346, "median_is_bound": 0, "median_low": low, "median_high": high}
    result = edited(only(shipped("mixing"), n=[10], snr_db=[14]), lambda _: cell)
    assert summary(result).rows[0][7] == text


def test_mixing_marks_a_median_whose_alpha_has_no_root():
    result = edited(shipped("growth-mixing"), lambda row: {"alpha_fallback": row["n"] == 50})
    at_2_ln_n = only(result, n=[50], snr_ln_n=[2]).rows
    assert marked(draw(result).axes[0], "s") == sorted(cells(at_2_ln_n, "n", "median"))
