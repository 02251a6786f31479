"""A row for each detector and point."""

from mimo_gibbs.experiments.ber_vs_snr.keys import BerVsSnr
from mimo_gibbs.experiments.comparison.rows import ber_rows, run_points
from mimo_gibbs.report.result import Row
from mimo_gibbs.simulation.runner import Runner


def measure(settings: BerVsSnr, runner: Runner) -> list[Row]:
    return [row for pair in run_points(settings, runner, False) for row in ber_rows(*pair)]
