"""Where curves reach a rate, and the gaps between them."""

import re

import numpy as np
import pytest
from conftest import ROOT, Z, cli, experiment, read_csv, write
from scipy import optimize, special, stats

import mimo_gibbs
from mimo_gibbs import InputError, Result
from mimo_gibbs.config.overrides import apply_override, parse_override
from mimo_gibbs.experiments.gaps.crossing import Curve, crossing
from mimo_gibbs.experiments.gaps.reaches import Question, crossing_of, find_gaps
from mimo_gibbs.experiments.gaps.table import gap_rows, gap_table
from mimo_gibbs.readers.curves.overlays import Overlay
from mimo_gibbs.report.result import to_json
from mimo_gibbs.simulation.statistics.intervals import proportion

pytestmark = pytest.mark.usefixtures("quickly")


def no_fading(db):
    return special.ndtr(-(10 ** (db / 20)))


def waterfall(db):
    return special.ndtr((6 - db) / 0.4)


SHAPES = {
    "no fading": no_fading,
    "one Rayleigh path": lambda db: special.stdtr(2, -(10 ** ((db + 8) / 20))),
    "four paths": lambda db: special.stdtr(8, -(10 ** (db / 20))),
    "an error floor": lambda db: no_fading(db) + 4e-4,
    "a code's blocks": waterfall,
    "a code's bits": lambda db: no_fading(db - 4) * waterfall(db),
}


def intervals(shape, step, trials, runs=80):
    """How far each closed interval reaches below and above the true crossing."""
    rng, reaches = np.random.default_rng(1), []
    for _ in range(runs):
        target = 10 ** rng.uniform(-3, -1.5)
        truth = optimize.brentq(lambda db, target=target: shape(db) - target, -20, 60)
        x = truth + step * (np.arange(-rng.integers(1, 4), rng.integers(1, 4)) + rng.random())
        if trials:
            rates = proportion(trials, rng.binomial(trials, shape(x)))[:3]
        else:
            rates = np.maximum(shape(x), 1e-300) * np.array([[1], [0.999], [1.001]])
        found = crossing(Curve(x, *rates), target)
        if not np.isnan(found[:3]).any():
            reaches.append([truth - found.low, found.high - truth])
    return np.array(reaches).reshape(-1, 2)


@pytest.mark.parametrize("step", [1, 2, 4, 8])
@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.slow
def test_it_covers_at_any_step(name, step):
    """Without trials the rates are exact, so that the shape is all the doubt."""
    reaches = np.vstack([intervals(SHAPES[name], step, trials) for trials in (10**5, None)])
    assert len(reaches) > 20
    assert (reaches >= 0).all(axis=1).mean() >= 0.93


def share_where(line, bulge, target):
    """Where a line between these two ends, plus bulge * s * (1 - s), falls to the target."""
    start, end = line
    return optimize.brentq(lambda s: start + (end - start) * s + bulge * s * (1 - s) - target, 0, 1)


# Logarithms of exact rates at x = 0, 1, 2 and so on, that of the target, and the interval.
# A parabola whose slope changes by c a step bulges by c / 2, and twice that is allowed.
GEOMETRY = {
    "no neighbours": ([-1, -3], -2, (0, 1)),
    "gently steeper": ([0, -1.6, -3.6, -6], -2.6, (1.5, 1 + share_where((-1.6, -3.6), 0.4, -2.6))),
    "gently flatter": ([0, -2.4, -4.4, -6], -3.4, (1 + share_where((-2.4, -4.4), -0.4, -3.4), 1.5)),
    "one side unseen": (
        [0, -2, -4],
        -3,
        [1 + share_where((-2, -4), sign * 0.23 * 2, -3) for sign in (-1, 1)],
    ),
    "under the left segment": ([0, -0.5, -4.5, -20], -0.8, (1.075, 1.6)),
    "under the right segment": ([0, -0.5, -4.5, -20], -2.5, (1.5, 2 - 2 / 15.5)),
    "over the floor": ([0, -4, -8, -8.5], -7.8, (1.6, 1.95)),
    "a waterfall's unseen end": ([0, -0.5, -4.5], -0.8, (1, 1.6)),
    "a floor's unseen start": ([-4, -8, -8.5], -7.8, (0.6, 1)),
}


@pytest.mark.parametrize(("logs", "target", "expected"), GEOMETRY.values(), ids=GEOMETRY)
def test_exact_points_leave_the_room_that_their_neighbours_allow(logs, target, expected):
    rates = np.exp(logs)
    found = crossing(Curve(np.arange(len(logs), dtype=float), rates, rates, rates), np.exp(target))
    assert found.low <= expected[0] < found.low + 0.003
    assert found.high - 0.003 < expected[1] <= found.high


@pytest.mark.parametrize(
    ("limit", "high"), [(-30, 2), (-6.5, 1 + share_where((-2, -4), 0.23 * 2, -3))]
)
def test_a_point_without_errors_shows_only_a_sharp_fall(limit, high):
    rates = np.exp([0, -2, -4, -np.inf])
    found = crossing(Curve(np.arange(4.0), rates, rates, np.exp([0, -2, -4, limit])), np.exp(-3))
    assert found.high == pytest.approx(high, abs=0.003)


def test_the_errors_of_two_points_add_in_quadrature():
    rates = np.exp([0, -2, -4, -6])
    down, up = np.array([[0, 0.1, 0.3, 0], [0, 0.4, 0.2, 0]])
    found = crossing(
        Curve(np.arange(4.0), rates, rates / np.exp(down), rates * np.exp(up)), np.exp(-3)
    )
    low = optimize.brentq(lambda s: 1 - 2 * s - np.hypot(0.1 * (1 - s), 0.3 * s), 0, 1)
    high = optimize.brentq(lambda s: 1 - 2 * s + np.hypot(0.4 * (1 - s), 0.2 * s), 0, 1)
    assert found[1:3] == pytest.approx((1 + low, 1 + high), abs=0.003)


@pytest.mark.parametrize(("error", "is_sharp"), [(0.5, True), (1.2, False)])
def test_a_fall_to_no_errors_is_sharp_only_beyond_the_noise_of_the_middle_point(error, is_sharp):
    """A bend of 2.5 counts that point's error twice, and is sharp if more than 1 is left."""
    rates = np.exp([0, -2, -4, -np.inf])
    highs = np.exp([0, -2, -4 + error, -8.5])
    found = crossing(Curve(np.arange(4.0), rates, rates, highs), np.exp(-2.4))
    gentle = crossing(Curve(np.arange(3.0), rates[:3], rates[:3], highs[:3]), np.exp(-2.4))
    assert (found.high != gentle.high) == is_sharp


def test_a_waterfall_does_not_narrow_the_points_own_intervals():
    rates = np.exp([0, -0.5, -4.5, -20])
    found = crossing(Curve(np.arange(4.0), rates, rates / np.exp(0.4), rates), np.exp(-2.5))
    low = optimize.brentq(lambda s: 2 - 4 * s - 0.4 * np.hypot(1 - s, s), 0, 1)
    assert found.low == pytest.approx(1 + low, abs=0.003)


def test_a_falling_curve_stays_above_its_next_point():
    """So half of that point's doubt is reached half way there."""
    rates = np.exp([0, -2, -4.5])
    curve = Curve(np.array([0, 5, 10.0]), rates, rates / np.exp([0, 0.4, 0]), rates)
    assert crossing(curve, np.exp(-2.2)).low == pytest.approx(2.5, abs=0.01)


def test_no_point_is_advised_beyond_one_without_errors():
    rates = np.array([0.1, 0.012, 0.009, 0])
    found = crossing(Curve(np.arange(4.0), rates, rates / 2, rates + 0.02), 0.01)
    assert np.isnan(found.high)
    assert found.lacks_trials
    assert max(found.wanted, default=0) < 3


def test_a_long_step_with_one_neighbour_shows_nothing_of_the_shape():
    rates = np.exp([0, -2, -4])
    found = crossing(Curve(np.array([0, 5, 10.0]), rates, rates, rates), np.exp(-3))
    assert found[:3] == pytest.approx((7.5, 5, 10), abs=0.02)


@pytest.mark.parametrize("name", ["no fading", "one Rayleigh path", "four paths"])
def test_on_a_fine_grid_it_stays_near_the_sampling_error(name):
    shape = SHAPES[name]
    truth = optimize.brentq(lambda db: shape(db) - 1e-2, -20, 60)
    x = truth + np.arange(-2.5, 3)
    rates = proportion(30_000, np.rint(30_000 * shape(x)))
    found = crossing(Curve(x, *rates[:3]), 1e-2)
    slope = np.log(shape(truth - 0.01) / shape(truth + 0.01)) / 0.02
    at_one_point = 2 * stats.norm.isf(0.025) / np.sqrt(300) / slope
    assert found.high - found.low < 1.1 * at_one_point
    assert not found.wanted


@pytest.mark.slow
def test_a_coarse_grid_opens_the_interval_and_says_what_to_add():
    experiment(n=4, channel="identity", snr_db="4:6:22", trials=1e5, detectors="zf", out=".")
    done = cli("compare", "ber-vs-snr.json", "--at", "1e-2", "--out", "gaps.csv")
    (row,) = read_csv("gaps.csv")
    assert float(row["snr_low"]) < 7.334 < float(row["snr_high"])
    assert "add 5.5, 7, 8.5 to snr_db" in " ".join(done.stdout.split())


@pytest.mark.slow
def test_a_run_in_eb_n0_is_answered_in_eb_n0():
    experiment(n=1, channel="identity", ebn0_db="3:6", trials=1e5, detectors="zf", out=".")
    header, line, *_ = cli("compare", "ber-vs-snr.json", "--at", "1e-2").stdout.splitlines()
    assert "Eb/N0" in header
    _, _, low, _, high, *_ = line.split()
    assert float(low) - 0.1 < 4.323 < float(high) + 0.1


def test_a_gap_reaches_down_by_its_own_lower_limit_and_the_others_upper_one():
    def rows(label, shift, low, high):
        return [
            {"label": label, "detector": label, "snr_db": x, "ebn0_db": x}
            | {"ber": rate, "ber_low": rate * 10**-low, "ber_high": rate * 10**high}
            for x in np.arange(0, 10.1, 0.25)
            for rate in [10 ** (shift - x)]
        ]

    curves = rows("a", 0, low=0.1, high=0.8) + rows("b", 2, low=0.6, high=0.1)
    found = find_gaps({"x": Result("ber-vs-snr", {}, curves)}, Question(1e-4, "a"))
    a, b = (reach.at for reach in found.reaches)
    gap = found.gaps[1]
    assert gap.value == pytest.approx(2)
    assert 2 - gap.low == pytest.approx(np.hypot(6 - b.low, a.high - 4))
    assert gap.high - 2 == pytest.approx(np.hypot(b.high - 6, 4 - a.low))
    assert 2 - gap.low > 0.7 > 0.2 > gap.high - 2


@pytest.mark.slow
def test_several_results_and_a_published_curve_share_one_table():
    """Without fading, QPSK follows the published curve, and BPSK in complex noise gains 3 dB."""
    for name in ("qpsk", "bpsk"):
        config = {"n": 1, "snr_db": "2:10", "trials": 1e5}
        config["channel"] = {"name": "identity", "field": "complex"}
        result = experiment(constellation=name, detectors="zf", **config)
        write(f"{name}.json", to_json(result))
    write("theirs.csv", "SNR,Theory\n" + "".join(f"{x},{no_fading(x)}\n" for x in range(4, 11)))
    question = ["--at", "1e-2", "--overlay", "theirs.csv", "--against", "Theory"]
    cli("compare", "qpsk.json", "bpsk.json", *question, "--out", "gaps.csv")
    rows = read_csv("gaps.csv")
    assert [row["label"] for row in rows] == ["ZF (qpsk)", "ZF (bpsk)", "Theory"]
    for row, gap in zip(rows, (0, -3.0103, 0), strict=True):
        reach = float(row["gap_high"]) - float(row["gap_low"])
        assert abs(float(row["gap_db"]) - gap) <= Z * reach / 3.92 < 0.4


def sampled_curve(rng, label, shift_db, trials):
    """BPSK without fading, which reaches 1e-3 at 9.80 dB."""
    snrs = np.arange(4, 14.1, 2)
    rate = proportion(trials, rng.binomial(trials, stats.norm.sf(10 ** ((snrs - shift_db) / 20))))
    return [
        {
            "label": label,
            "detector": label,
            "snr_db": x,
            "ebn0_db": x,
            "ber": value,
            "ber_low": low,
            "ber_high": high,
        }
        for x, value, low, high in zip(snrs, *rate[:3], strict=True)
    ]


@pytest.mark.parametrize("trials", [20_000, 10**8], ids=["noisy", "limited by interpolation"])
@pytest.mark.slow
def test_the_intervals_of_a_gap_cover(trials):
    rng, covered = np.random.default_rng(1), []
    for _ in range(300):
        rows = sampled_curve(rng, "a", 0, trials) + sampled_curve(rng, "b", -0.9, trials)
        row = gap_rows(
            find_gaps({"x": mimo_gibbs.Result("ber-vs-snr", {}, rows)}, Question(1e-3, "a"))
        )[1]
        if row["gap_db"] is None:  # the next point had no errors
            continue
        covered.append(
            [row["gap_low"] <= -0.9 <= row["gap_high"], row["snr_low"] <= 8.8998 <= row["snr_high"]]
        )
    assert len(covered) > 250
    assert np.mean(covered, axis=0).min() >= 0.93


def test_a_crossing_is_never_extrapolated():
    curve = sampled_curve(np.random.default_rng(1), "a", 0, 20_000)
    assert curve[-1]["ber"] == 0
    assert np.isnan([crossing_of(curve, "ber", target).value for target in (0.2, 1e-6)]).all()


@pytest.mark.slow
def test_compare_finds_a_known_gap():
    config = {
        "n": 1,
        "channel": "identity",
        "snr_db": "4:1:12",
        "trials": 100_000,
        "detectors": "zf",
    }
    experiment("sweep", vary={"user_power_db": [[0], [-2]]}, out=".", **config)
    done = cli("compare", "sweep.json", "--at", "1e-2", "--against", "zf", "--out", "gaps.csv")
    rows = read_csv("gaps.csv")
    assert list(rows[0])[:5] == ["label", "snr_db", "gap_db", "gap_low", "gap_high"]
    for row, exact in zip(rows, (7.334, 9.334), strict=True):
        assert (
            abs(float(row["snr_db"]) - exact)
            < Z * (float(row["snr_high"]) - float(row["snr_low"])) / 3.92
        )
    assert "never extrapolated" in cli("compare", "sweep.json", "--at", "1e-9").stdout
    assert (
        "did you mean 'ZF'"
        in cli("compare", "sweep.json", "--at", ".1", "--against", "ZFF", code=2).stderr
    )
    assert max(map(len, done.stdout.splitlines())) <= 80


AT_1E_2 = 20 * np.log10(stats.norm.isf(1e-2))  # where BPSK without fading reaches that rate


def exact(label, loss_db=0, rx=1, step=0.25, **case):
    """Rows of real BPSK without fading that needs `loss_db` more, with intervals of 1%."""
    system = {"tx": 1, "rx": rx, "constellation": "bpsk"}
    varied = [{"varied": key, "value": value} for key, value in case.items()] or [{}]
    return [
        {"label": label, "detector": label.lower(), **system, **varied[0]}
        | {"snr_db": x, "ebn0_db": x + 10 * np.log10(rx / 2)}
        | {"ber": rate, "ber_low": 0.99 * rate, "ber_high": 1.01 * rate}
        for x in np.arange(0, 16.1, step)
        for rate in [no_fading(x - loss_db)]
    ]


def compared(against=None, *, at=1e-2, overlay=None, **curves):
    """Each keyword is a result, or its rows."""
    results = {
        name: each if isinstance(each, Result) else Result("ber-vs-snr", {}, each)
        for name, each in curves.items()
    }
    overlays = (Overlay(write("t.csv", overlay)),) if overlay else ()
    return find_gaps(results, Question(at, against, overlays=overlays))


def column(found, name):
    return pytest.approx([row[name] for row in gap_rows(found)], abs=0.005)


def notes(found):
    return " ".join(gap_table(found).footnotes)


def test_each_value_has_its_own_reference():
    rows = exact("ML", 0, pilots=8) + exact("ZF", 1, pilots=8)
    rows += exact("ML", 3, pilots=4) + exact("ZF", 5, pilots=4)
    found = compared("ml", a=rows)
    assert column(found, "snr_db") == list(AT_1E_2 + np.array([0, 1, 3, 5]))
    assert column(found, "gap_db") == [0, 1, 0, 2]
    assert gap_rows(found)[2]["gap_high"] == 0
    assert [line[:2] for line in gap_table(found).rows[1:3]] == [["8", "ZF"], ["4", "ML"]]
    assert "varied" not in gap_rows(found)[0]
    assert not notes(found)


def test_results_are_paired_by_value_and_not_by_position():
    ours = exact("ZF", 0, pilots=8) + exact("ZF", 3, pilots=4)
    theirs = exact("ZF", 4, pilots=4) + exact("ZF", 6, pilots=2) + exact("ZF", 2, pilots=8)
    found = compared("ZF (a)", a=ours, b=theirs)
    assert column(found, "gap_db") == [0, 0, 1, None, 2]
    assert "ZF (b) has no gap" in notes(found)
    with pytest.raises(InputError, match=r"one of the labels 'ZF \(a\)', 'ZF \(b\)'"):
        compared("ZF", a=ours, b=theirs)


def test_equal_values_of_different_keys_are_no_pair():
    by_seed = exact("ZF", 1, seed=3) + exact("ZF", 2, seed=4)
    by_pilots = exact("ZF", 5, pilots=3) + exact("ZF", 4, pilots=4)
    with pytest.raises(InputError, match="names 2 curves, and none varies pilots"):
        compared("ZF (a)", a=by_seed, b=by_pilots)
    assert "own value, among ZF (a); ZF (b)" in notes(compared("zf", a=by_seed, b=by_pilots))
    found = compared("ML", a=by_seed, b=by_pilots, c=exact("ML"))
    assert column(found, "gap_db") == [1, 2, 5, 4, 0]
    assert [row["varied"] for row in gap_rows(found)[1:]] == ["seed", "pilots", "pilots", None]
    assert [line[0] for line in gap_table(found).rows[1::2]] == ["seed = 4", "pilots = 4"]
    assert "=" not in gap_table(found).rows[-1][0]
    assert column(compared("zf", a=by_seed, c=exact("ML")), "gap_db") == [0, 0, None]


@pytest.mark.parametrize(("axis", "gap"), [("snr_db", 1), ("ebn0_db", 1 + 10 * np.log10(4))])
def test_the_first_result_sets_the_axis_of_the_gaps(axis, gap):
    found = compared("A", a=Result("ber-vs-snr", {axis: []}, exact("A")), b=exact("B", 1, rx=4))
    assert column(found, "gap_db") == [0, gap]
    assert column(found, "snr_db") == [AT_1E_2, AT_1E_2 + 1]
    assert column(found, "ebn0_db") == [AT_1E_2 - 3.0103, AT_1E_2 + 4.0103]
    assert "Those in SNR and in Eb/N0 differ" in notes(found)


def test_a_sweep_over_the_snr_is_one_curve_and_iterations_count_by_their_last():
    swept = [row | {"varied": "snr_db", "value": row["snr_db"]} for row in exact("A")]
    iterated = exact("B", 5) + exact("B", 2)
    found = compared("A", a=Result("sweep", {}, swept), b=Result("ber-vs-iter", {}, iterated))
    assert column(found, "gap_db") == [0, 2]
    assert "value" not in gap_rows(found)[0]


def test_results_of_other_metrics_or_experiments():
    assert "ber of every curve, also in b" in notes(
        compared(a=exact("A"), b=Result("ber-vs-snr", {"metric": "bler"}, exact("B")))
    )
    with pytest.raises(InputError, match="a has no bler"):
        compared(a=Result("ber-vs-snr", {"metric": "bler"}, exact("A")))
    with pytest.raises(InputError, match="b is a result of ber-vs-alpha"):
        compared(a=exact("A"), b=Result("ber-vs-alpha", {}, exact("B")))


@pytest.mark.filterwarnings("ignore:.*took 'ZF' for ber")
def test_a_published_curve_may_have_the_name_of_one_of_ours():
    points = "".join(f"{x},{no_fading(x - 2)}\n" for x in np.arange(6, 12, 0.25)) + "20,0"
    found = compared("ZF (overlay)", a=exact("ZF"), overlay="SNR,ZF\n" + points)
    assert column(found, "gap_db") == [-2, 0]
    with pytest.raises(InputError, match="its x is 'Es/N0'"):
        compared(a=exact("ZF"), overlay="Es/N0,BER\n" + points)


def test_the_table_says_what_it_could_not_find():
    assert "never extrapolated" in notes(compared(a=exact("A"), b=exact("B", 20)))
    barely = compared(a=exact("A"), at=0.999 * no_fading(0))
    assert gap_table(barely).rows[0][2].startswith("? to ")
    assert "beyond the points" in notes(barely)
    assert "add 2, 4, 6 to snr_db" in notes(compared(a=exact("A", step=8)))


def with_limits(rows, snr_db, **limits):
    return [row | limits if row["snr_db"] == snr_db else row for row in rows]


def test_a_point_far_from_the_crossing_does_not_widen_its_interval():
    rows = exact("A", step=1)
    doubtful = with_limits(rows, 16, ber=0.0, ber_low=0.0, ber_high=0.3)
    doubtful = with_limits(doubtful, 13, ber_high=0.3)
    doubtful = with_limits(doubtful, 0, ber_low=1e-5)
    assert compared(a=doubtful).reaches[0].at == compared(a=rows).reaches[0].at


def run_of(rng, config):
    """BPSK without fading, each point run to a number of trials or of errors."""
    rows = []
    for x in sorted(config["snr_db"]):
        stop = config.get("stop") or {"max_trials": config["trials"]}
        goal = stop.get("min_errors", np.inf)
        if "rel_error" in stop:
            goal = (2 / stop["rel_error"]) ** 2
        trials = round(min(stop["max_trials"], goal / no_fading(x)))
        rate = proportion(trials, rng.binomial(trials, no_fading(x)))
        cells = dict(zip(("ber", "ber_low", "ber_high"), map(float, rate), strict=False))
        rows.append({"label": "A", "detector": "a", "snr_db": x, "ebn0_db": x} | cells)
    return compared(a=Result("ber-vs-snr", config, rows))


def followed(config, advice):
    config = dict(config)
    for assignment in re.findall(r"--set (\S+?)[.,]?(?: |$)", advice):
        key, value = parse_override(assignment)
        apply_override(config, key, float(value))
    for added in re.findall(r"add (.*) to snr_db", advice):
        config["snr_db"] = [*config["snr_db"], *map(float, added.split(", "))]
    return config


FINE = [4, 5, 6, 7, 8, 9]
LACKING = {
    "trials": ({"snr_db": FINE, "trials": 3000}, "--set trials=12000.", "add"),
    "errors": ({"snr_db": FINE, "stop": {"min_errors": 40, "max_trials": 10**6}}, "=160", "add"),
    "a cap": ({"snr_db": FINE, "stop": {"min_errors": 999, "max_trials": 3000}}, "=12000", "add"),
    "a goal": ({"snr_db": FINE, "stop": {"rel_error": 0.3, "max_trials": 10**6}}, "=0.15", "add"),
    "points": ({"snr_db": [4, 10], "trials": 10**6}, "add 5.5, 7, 8.5 to", "--set"),
    "both": ({"snr_db": [4, 9], "trials": 5000}, "trials=20000, and add 5.25, ", "?"),
    "a lower point": ({"snr_db": [7.32, 7.57, 7.82], "trials": 10**6}, "add 7.07 to", "--set"),
    "a higher point": ({"snr_db": [6.85, 7.1, 7.35], "trials": 10**6}, "add 7.6 to", "--set"),
    "a point with errors": ({"snr_db": [4, 16], "trials": 10**5}, "add 7, 10, 13 to", "--set"),
    "any errors": ({"snr_db": [4, 11], "trials": 200}, "trials=800, and add 5.75, ", "?"),
}


@pytest.mark.parametrize(("config", "cure", "no_cure"), LACKING.values(), ids=LACKING)
def test_advice_names_what_is_lacking_and_following_it_narrows_the_interval(config, cure, no_cure):
    rng = np.random.default_rng(1)
    widths = []
    fitting = 0
    for _ in range(15):
        before = run_of(rng, config)
        advice = "".join(note for note in gap_table(before).footnotes if "To narrow" in note)
        fitting += cure in advice and no_cure not in advice
        both = (found.reaches[0].at for found in (before, run_of(rng, followed(config, advice))))
        widths.append([np.nan_to_num(at.high - at.low, nan=np.inf) for at in both])
    assert fitting > 7
    before, after = np.median(widths, axis=0)
    assert after < 0.7 * before


def test_advice_is_in_the_keys_of_each_run():
    """Gaps stay in dB where the SNR was given as c ln N."""
    rows = [row | {"snr_ln_n": 10 ** (row["snr_db"] / 10) / 2} for row in exact("A", step=8)]
    by_ln_n = Result("ber-vs-snr", {"snr_ln_n": []}, rows)
    swept = [row | {"varied": "ebn0_db", "value": 0} for row in exact("B", rx=20, step=8)]
    found = compared(a=by_ln_n, b=Result("sweep", {}, swept))
    assert gap_table(found).header[1] == "SNR (dB)"
    assert "A (a): add 0.7924, 1.256, 1.991 to snr_ln_n" in notes(found)
    assert "B (b): add 12, 14, 16 to ebn0_db" in notes(found)


def test_a_varied_number_of_trials_is_not_to_be_set():
    rows = [row | {"ber_low": row["ber"] / 2} for row in exact("A", trials=50)]
    assert notes(compared(a=Result("sweep", {"trials": 50}, rows))).endswith(": run more trials.")


@pytest.mark.parametrize("sign", [1, -1])
def test_the_interval_of_a_gmi_reaches_as_far_as_its_limits_do(sign):
    """The GMI lacks 10^(−x / 10) at x dB, so its limits, shifted by known dB, give the ends."""
    early, late = (1.5, 0.25)[::sign]
    rows = [
        {"label": "A", "detector": "a", "snr_db": x, "ebn0_db": x, "ber": 0.1}
        | {
            f"gmi{ending}": 1 - 10 ** ((shift - x) / 10)
            for ending, shift in (("", 0), ("_low", late), ("_high", -early))
        }
        for x in np.arange(5, 15.1, 0.25)
    ]
    found = compared(a=Result("ber-vs-snr", {"metric": "gmi"}, rows), at=0.9).reaches[0].at
    assert found.value == pytest.approx(10)
    # Two points together may know a little more than one, up to √2.
    assert early / 2**0.5 <= 10 - found.low <= early + 0.01
    assert late / 2**0.5 <= found.high - 10 <= late + 0.01


def test_doubts_about_the_shape_add_up_in_a_gap():
    found = compared("A", a=exact("A"), b=exact("B", 1, step=8))
    a, b = (reach.at for reach in found.reaches)
    assert found.gaps[1][1:3] == pytest.approx((b.low - a.high, b.high - a.low))
    assert found.gaps[1].low < 1 < found.gaps[1].high
    from_the_coarse_curve = compared("B", a=exact("A"), b=exact("B", 1, step=8)).gaps[0]
    assert from_the_coarse_curve[1:3] == pytest.approx((a.low - b.high, a.high - b.low))


def test_a_table_with_two_conventions_for_ebn0_names_that_of_each_row():
    per_antenna = [row | {"ebn0_at": "antenna"} for row in exact("ZF")]
    rows = gap_rows(compared(a=exact("ZF"), b=per_antenna))
    assert [row["ebn0_at"] for row in rows] == ["array", "antenna"]
    assert "ebn0_at" not in gap_rows(compared(a=exact("ZF")))[0]


def test_compare_repeats_that_a_search_gave_up():
    starved = {"name": "sphere", "max_nodes": 20}
    result = experiment(n=12, snr_db=[0, 4], trials=50, detectors=[starved])
    notes = find_gaps({"a": result}, Question(0.2)).notes
    assert notes == result.notes
    assert "not exact ML" in notes[0]


@pytest.mark.filterwarnings("ignore::mimo_gibbs.MimoGibbsWarning")
def test_more_points_are_not_advised_for_someone_elses_curve():
    result = experiment(n=2, snr_db=[0, 20], trials=500, detectors="zf")
    theirs = Overlay(write("theirs.csv", "SNR,Theirs\n0,0.4\n20,0.01"))
    advice = gap_table(find_gaps({"a": result}, Question(0.1, overlays=(theirs,)))).footnotes[-1]
    assert advice.startswith("To narrow the interval of ZF: ")


@pytest.mark.filterwarnings("ignore::mimo_gibbs.MimoGibbsWarning")
def test_no_convention_for_ebn0_is_claimed_for_someone_elses_curve():
    result = experiment(n=2, snr_db=[0, 20], ebn0_at="antenna", trials=500, detectors="zf")
    theirs = Overlay(write("theirs.csv", "SNR,Theirs\n0,0.4\n20,0.01"))
    rows = gap_rows(find_gaps({"a": result}, Question(0.1, overlays=(theirs,))))
    assert [row["ebn0_at"] for row in rows] == ["antenna", None]


def test_a_point_that_the_floor_skipped_is_not_asked_for_again():
    coded = ROOT / "figures" / "coded-16x16-qam16.json"
    advice = " ".join(cli("compare", coded, "--at", 0.03).stdout.split())
    assert "lower stop.floor" in advice
    assert "to snr_db" not in advice


def test_a_floor_that_skipped_nothing_is_not_blamed():
    stop = {"max_trials": 500, "floor": 0.008}
    result = experiment(n=2, snr_db=[0, 20], stop=stop, detectors="zf")
    advice = gap_table(find_gaps({"a": result}, Question(0.1))).footnotes[-1]
    assert "to snr_db" in advice
    assert "floor" not in advice


def test_one_snr_is_named_as_the_reason_for_no_crossing():
    assert "a has only one SNR" in notes(compared(a=exact("A", step=20)))
    assert "only one SNR" not in notes(compared(a=exact("A")))


def test_the_column_of_values_is_headed_by_their_key():
    assert gap_table(compared(a=exact("A", pilots=8))).header[0] == "pilots"
    assert gap_table(compared(a=exact("A", pilots=8), b=exact("A", seed=8))).header[0] == "value"


def test_a_reference_that_never_reaches_the_rate_has_no_gap_from_itself():
    assert column(compared("A", a=exact("A", loss_db=30)), "gap_db") == [None]


def test_advice_on_trials_says_what_its_option_is_for():
    rows = [row | {"ber_low": row["ber"] / 2} for row in exact("A")]
    found = compared(a=Result("ber-vs-snr", {"trials": 50}, rows))
    assert notes(found).endswith(": run more trials, with --set trials=200.")
