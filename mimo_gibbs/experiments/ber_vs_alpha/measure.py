"""A row for each α and budget of iterations."""

import math

from mimo_gibbs.experiments.ber_vs_alpha.keys import BerVsAlpha
from mimo_gibbs.experiments.comparison.points import measured
from mimo_gibbs.experiments.comparison.rows import ber_rows, formula_columns
from mimo_gibbs.model.link import Link
from mimo_gibbs.report.result import Row, grouped
from mimo_gibbs.simulation.execution.runner import Runner
from mimo_gibbs.simulation.measurements.columns import rounded
from mimo_gibbs.theory.temperature import alpha_roots, required_beta


def measure(settings: BerVsAlpha, runner: Runner) -> list[Row]:
    rows = []
    for point, outcome in measured(settings, runner):
        extras = _roots(point.link) | formula_columns(settings, point.link)
        label = point.entry.label(with_alpha=False)
        rows += [row | extras | {"in_best_range": None} for row in ber_rows(point, outcome, label)]
    swept = (row for row in rows if row["alpha"])
    for curve in grouped(swept, "snr_db", "label", "iteration").values():
        best = min(curve, key=lambda row: row[settings.metric])
        for row in curve:
            row["in_best_range"] = int(
                row[f"{settings.metric}_low"] <= best[f"{settings.metric}_high"]
            )
    return rows


def _roots(link: Link) -> Row:
    roots = alpha_roots(link.effective_snr, required_beta(max(link.shape.n, 2)))
    minus, plus = (None if math.isnan(root) else rounded(float(root)) for root in roots)
    return {"alpha_minus": minus, "alpha_plus": plus}
