"""BER against SNR (Figures 5 and 7), iterations (3, 4 and 6) and α."""

import math

from mimo_gibbs.detectors.sampler import Sampler
from mimo_gibbs.experiments.rows import Point, ber_rows, rounded
from mimo_gibbs.model.link import Link
from mimo_gibbs.report.result import Row, grouped
from mimo_gibbs.settings.detection import BerVsAlpha, BerVsIter, BerVsSnr, Comparison
from mimo_gibbs.simulation.runner import Outcome, Runner
from mimo_gibbs.theory.temperature import alpha_roots, required_beta


def against_snr(settings: BerVsSnr, runner: Runner) -> list[Row]:
    return [row for pair in _measure(settings, runner, False) for row in ber_rows(*pair)]


def against_iterations(settings: BerVsIter, runner: Runner) -> list[Row]:
    return [row for pair in _measure(settings, runner, True) for row in ber_rows(*pair)]


def against_alpha(settings: BerVsAlpha, runner: Runner) -> list[Row]:
    rows = []
    for point, outcome in _measure(settings, runner, True):
        alpha = getattr(point.entry.detector, "alpha", None)
        extras = {"alpha_rule": alpha if isinstance(alpha, str) else None, **_roots(point.link)}
        label = point.entry.label(with_alpha=False)
        rows += [row | extras | {"in_best_range": None} for row in ber_rows(point, outcome, label)]
    swept = (row for row in rows if row["alpha"])
    for curve in grouped(swept, "snr_db", "label", "iteration").values():
        best = min(curve, key=lambda row: row["ber"])
        for row in curve:
            row["in_best_range"] = int(row["ber_low"] <= best["ber_high"])
    return rows


def _roots(link: Link) -> Row:
    roots = alpha_roots(link.effective_snr, required_beta(max(link.shape.n, 2)))
    minus, plus = (None if math.isnan(root) else rounded(float(root)) for root in roots)
    return {"alpha_minus": minus, "alpha_plus": plus}


def _measure(settings: Comparison, runner: Runner, traced: bool) -> list[tuple[Point, Outcome]]:
    points = []
    for link in settings.links:
        for entry in settings.entries_at(link):
            if traced and isinstance(entry.detector, Sampler):
                points.append(Point(link, entry, settings.reported_iterations(entry.detector)))
            else:
                points.append(Point(link, entry))
    outcomes = runner.run([point.task(settings.seed, settings.rule) for point in points])
    return list(zip(points, outcomes, strict=True))
