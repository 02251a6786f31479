"""Where curves reach a rate, and the gaps between them."""

import numpy as np
import pytest
from conftest import Z, cli, experiment, read_csv, write
from scipy import optimize, special, stats

import mimo_gibbs
from mimo_gibbs import Result
from mimo_gibbs.experiments.gaps.crossing import Curve, crossing
from mimo_gibbs.experiments.gaps.reaches import Question, crossing_of, find_gaps
from mimo_gibbs.experiments.gaps.table import gap_rows
from mimo_gibbs.report.result import to_json
from mimo_gibbs.simulation.statistics.intervals import proportion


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


def test_a_coarse_grid_opens_the_interval_and_says_what_to_add():
    experiment(n=4, channel="identity", snr_db="4:6:22", trials=1e5, detectors="zf", out=".")
    done = cli("compare", "ber-vs-snr.json", "--at", "1e-2", "--out", "gaps.csv")
    (row,) = read_csv("gaps.csv")
    assert float(row["snr_low"]) < 7.334 < float(row["snr_high"])
    assert "add 5.5, 7, 8.5 to snr_db" in " ".join(done.stdout.split())


def test_a_run_in_eb_n0_is_answered_in_eb_n0():
    experiment(n=1, channel="identity", ebn0_db="3:6", trials=1e5, detectors="zf", out=".")
    header, line = cli("compare", "ber-vs-snr.json", "--at", "1e-2").stdout.splitlines()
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
