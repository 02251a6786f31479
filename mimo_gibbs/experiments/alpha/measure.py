"""The roots at each size and SNR."""

import math

from mimo_gibbs.experiments.alpha.keys import Alpha
from mimo_gibbs.report.result import Row
from mimo_gibbs.simulation.execution.runner import Runner
from mimo_gibbs.theory.temperature import alpha_minus, alpha_plus


def measure(settings: Alpha, _: Runner) -> list[Row]:
    return [
        {
            **place.columns(),
            "alpha_plus": _cell(alpha_plus(place.n, place.snr_db, settings.zeta)),
            "alpha_minus": _cell(alpha_minus(place.n, place.snr_db, settings.zeta)),
        }
        for place in settings.places
    ]


def _cell(root: float) -> float | None:
    return None if math.isnan(root) else float(f"{root:.12g}")
