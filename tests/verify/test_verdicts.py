"""Each verdict, on made-up rows just inside and just outside its claim."""

import csv
from bisect import bisect_left
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from mimo_gibbs.model.link import Link
from mimo_gibbs.verify import agreement, calibration, evidence, paper
from mimo_gibbs.verify.evidence import Interval, Verdict

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quickly")]

TRIALS = 10**7
TAIL = 1e-4 / 20_000 / 2  # the false-alarm rate, shared among the two ends of all intervals
WIDENING = stats.norm.isf(TAIL) / stats.norm.isf(0.025)
BAD = TRIALS // 3


def row(errors, **cells):
    """Of one bit a trial, so that its interval is Clopper and Pearson's."""
    ber = errors / TRIALS
    counts = {"trials": TRIALS, "bits": TRIALS, "bit_errors": errors, "vector_errors": errors}
    rate = {"ber": ber, "ber_se": (ber * (1 - ber) / (TRIALS - 1)) ** 0.5}
    return {"tx": 10, "snr_db": 10} | counts | rate | cells


def low(errors):
    return special.betaincinv(errors, TRIALS - errors + 1, TAIL)


def high(errors):
    return special.betaincinv(errors + 1, TRIALS - errors, 1 - TAIL)


def fewest_errors(end, above):
    return bisect_left(range(TRIALS), True, lo=1, key=lambda errors: end(errors) > above)


def as_good_as(ml_ber):
    return 1.05 * ml_ber + 1e-5


def test_the_interval_of_a_row_is_the_manuals_at_the_shared_miss_rate():
    counts = np.array([0, 0, 7, 1, 0, 3, 0, 0, 8, 2, 0, 5])
    x = counts / 16
    cells = {"trials": 12, "bits": 192, "bit_errors": 26, "vector_errors": 6}
    b = x @ x / x.sum()
    ends = []
    for u, level in ((0, TAIL), (b + (1 - b) / 7**0.5, 1 - TAIL)):
        m, v = np.append(x, u).mean(), np.append(x, u).var() / 14
        c = m * (1 - m) / v - 1
        ends.append(stats.beta.ppf(level, c * m, c * (1 - m)))
    found = evidence.ber_interval(cells | {"ber": x.mean(), "ber_se": stats.sem(x)})
    assert found == pytest.approx(ends)


def test_a_95_percent_interval_is_widened_to_the_shared_miss_rate():
    found = evidence.widened({"macs": 100, "macs_high": 103}, "macs")
    assert found == pytest.approx((100 - 3 * WIDENING, 100 + 3 * WIDENING))


@pytest.mark.parametrize(
    ("ends", "expected"),
    [((0, 1.9), False), ((0, 2), True), ((2.2, 2.4), True), ((3, 4), True), ((3.1, 4), False)],
)
def test_intervals_overlap_if_they_share_a_point(ends, expected):
    assert Interval(2, 3).overlaps(Interval(*ends)) == expected


def convergence(zf=90_000, lmmse=50_000, ml=1000, at_30=2000, last=1000, cold=BAD):
    gibbs = [*[BAD] * 29, at_30, *[2000] * 9, last]
    rows = [row(zf, label="ZF"), row(lmmse, label="LMMSE"), row(ml, label="ML")]
    rows += [row(e, label="Gibbs, α+", iteration=k) for k, e in enumerate(gibbs, 1)]
    rows += [row(e, label="Gibbs, α = 1/SNR") for e in (1, cold)]
    return list(paper.convergence(rows))


def failed(verdicts):
    return [each.claim.removeprefix("N = 10, 10 dB: ") for each in verdicts if not each.holds]


def test_gibbs_must_be_clearly_below_each_filter_after_30_iterations():
    edge = fewest_errors(high, above=low(50_000))
    assert failed(convergence(at_30=edge - 1)) == []
    assert failed(convergence(at_30=edge)) == ["Gibbs passes LMMSE"]
    assert failed(convergence(at_30=edge, zf=50_000, lmmse=90_000)) == ["Gibbs passes ZF"]


def test_the_iteration_at_which_gibbs_passes_a_filter_is_shown():
    shown = [each.measured for each in convergence(at_30=50_000)[:2]]
    assert shown == ["at k = 30", "at k = 31"]
    assert convergence(zf=500)[0].measured == "never"


def test_gibbs_must_not_end_clearly_above_ml():
    edge = fewest_errors(low, above=as_good_as(high(1000)))
    assert failed(convergence(last=edge - 1)) == []
    assert failed(convergence(last=edge)) == ["Gibbs reaches ML by k = 40"]


def test_the_cold_chain_must_end_clearly_above_lmmse():
    edge = fewest_errors(low, above=high(50_000))
    assert failed(convergence(cold=edge)) == []
    assert failed(convergence(cold=edge - 1)) == ["α = 1/SNR stalls above LMMSE"]


def best_temperature(errors_by_step):
    rows = [
        row(errors_by_step.get(step, BAD), alpha=4 * 1.25**step, alpha_plus=4, iteration=30)
        for step in range(-3, 4)
    ]
    return paper.best_temperature(rows)


@pytest.mark.parametrize("step", range(-3, 4))
def test_the_best_temperature_must_be_alpha_plus_or_a_neighbour(step):
    verdict = best_temperature({step: 1000})
    assert verdict[1:] == ("3.20 to 5.00", f"{4 * 1.25**step:.2f}", step in (-1, 0, 1))


def test_a_far_temperature_counts_as_the_best_only_if_it_clearly_is():
    edge = fewest_errors(low, above=high(1000))
    assert best_temperature({3: 1000, 0: edge - 1}).holds
    assert not best_temperature({3: 1000, 0: edge}).holds


def gibbs_cost(k, before=BAD, after=100):
    """The paper gives 10,900 MACs here, and an iteration takes 200."""
    rows = [row(before if i < k else after, detector="gibbs", iteration=i) for i in range(1, 141)]
    return paper.gibbs_cost([row(1000, detector="ml"), *rows])


@pytest.mark.parametrize("k", [21, 22, 136, 137])
def test_the_cost_of_gibbs_must_be_within_a_factor_of_the_papers(k):
    holds = 10_900 / 2.5 <= 200 * k <= 10_900 * 2.5
    assert gibbs_cost(k)[1:] == ("4.4e+03 to 2.7e+04", f"{200 * k:.1e}", holds)


def test_a_chain_that_never_reaches_ml_costs_more_than_its_whole_run():
    assert gibbs_cost(999)[2:] == ("over 2.8e+04", False)


def test_gibbs_is_too_soon_or_too_late_only_if_it_clearly_is():
    soon = fewest_errors(high, above=as_good_as(low(1000)))
    late = fewest_errors(low, above=as_good_as(high(1000)))
    assert [gibbs_cost(50, before=errors).holds for errors in (soon - 1, soon)] == [False, True]
    assert [gibbs_cost(50, after=errors).holds for errors in (late - 1, late)] == [True, False]


@pytest.mark.parametrize(("ours", "holds"), [(2.64, 0), (2.66, 1), (2.74, 1), (2.76, 0)])
def test_a_stated_temperature_must_match_to_its_printed_digits(monkeypatch, ours, holds):
    monkeypatch.setattr(paper, "alpha_plus", lambda *_: ours)
    assert next(paper.stated_temperatures())[1:] == ("2.7", f"{ours:.4f}", holds)


def test_two_bers_agree_until_their_intervals_part():
    edge = fewest_errors(low, above=high(1000))
    assert agreement.same_ber(row(edge - 1), row(1000))
    assert not agreement.same_ber(row(edge), row(1000))
    assert not agreement.same_ber(row(1000), row(edge))


@pytest.mark.parametrize("apart", [-1.01, -0.99, 0.99, 1.01])
@pytest.mark.parametrize(
    ("same", "name"), [(agreement.same_macs, "macs"), (agreement.same_tilted_ber, "ber")]
)
def test_two_means_agree_until_their_widened_intervals_part(same, name, apart):
    ours = 100 + apart * (2 + 3) * WIDENING
    rows = {name: ours, f"{name}_high": ours + 2}, {name: 100, f"{name}_high": 103}
    assert same(*rows) == (abs(apart) < 1)


@pytest.mark.parametrize("root", ["alpha_plus", "alpha_minus"])
def test_each_root_must_agree_and_so_must_its_absence(root):
    roots = {"alpha_plus": 2.5, "alpha_minus": 1.1}
    assert agreement.same_roots(roots | {root: None}, roots | {root: None})
    for other in (None, roots[root] + 1e-6):
        assert not agreement.same_roots(roots, roots | {root: other})
        assert not agreement.same_roots(roots | {root: other}, roots)


def test_rows_are_matched_by_their_place_and_the_first_odd_one_is_named():
    published = [row(1000 * k, label="A", iteration=k) for k in (3, 2, 1)]
    with Path("old.csv").open("w", newline="") as file:
        csv.writer(file).writerows([published[0], *(each.values() for each in published)])
    ours = [row(e, label="A", iteration=k) for k, e in enumerate([1000, 9000, 3000, 4000, 1], 1)]
    verdict = agreement.agreement(ours, Path("old.csv"), agreement.same_ber)
    assert verdict[1:] == ("5 rows agree", "2 do; not label A, snr_db 10, iteration 2", False)
    verdict = agreement.agreement(published, Path("old.csv"), agreement.same_ber)
    assert verdict[1:] == ("3 rows agree", "3 do", True)


@pytest.mark.parametrize("apart", [-1.01, -0.99, 0.99, 1.01])
def test_a_rare_ber_must_reach_the_sum_over_all_flips(apart):
    patterns = [bin(pattern).count("1") for pattern in range(1, 2**5)]
    exact = np.dot(patterns, stats.t.sf(np.sqrt(np.array(patterns) * 100), 5)) / 5
    ber = exact * (1 + apart * 0.01 * WIDENING)
    cells = {"tx": 5, "snr_db": 20, "ber": ber, "ber_high": ber + 0.01 * exact}
    assert calibration.rare_errors(cells)[1:] == (f"{exact:.3e}", f"{ber:.3e}", abs(apart) < 1)


@pytest.mark.parametrize("apart", [-1.05, -0.95, 0.95, 1.05])
def test_the_snr_of_draws_must_be_within_the_spread_of_two_chi_squared_means(apart):
    link, vectors = Link(4, 4, 10), 5000
    problems, _, noise = link.draw(1, 0, vectors)
    measured = 10 * np.log10(((problems.y - noise) ** 2).sum() / (noise**2).sum())
    reach = stats.norm.isf(TAIL) * np.sqrt(2 * (2 / 4) / vectors) * 10 / np.log(10)
    misstated = SimpleNamespace(
        draw=link.draw,
        chunk=2048,
        tx=4,
        constellation=link.constellation,
        snr_db=measured + apart * reach,
    )
    verdict = calibration.plain_draws(misstated, 1, vectors)
    assert verdict[2:] == (f"{measured:.3f} dB", abs(apart) < 1)


def test_the_report_marks_the_verdicts_that_fail():
    text = evidence.report([Verdict("one", "a", "b", True), Verdict("two", "c", "d", False)]).text()
    lines = [line.split() for line in text.splitlines()]
    assert ["one", "a", "b", "pass"] in lines
    assert ["two", "c", "d", "FAIL"] in lines
