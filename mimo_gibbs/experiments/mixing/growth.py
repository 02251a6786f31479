"""How a median grows with N: the straight line through its logarithm against ln N."""

from collections.abc import Sequence

import numpy as np

from mimo_gibbs.report.result import Row, grouped
from mimo_gibbs.simulation.measurements.columns import rounded
from mimo_gibbs.simulation.statistics.intervals import CONFIDENCE


def snr_column(rows: Sequence[Row]) -> str:
    """The column that stays the same along a curve against N."""
    return "snr_ln_n" if all(row.get("snr_ln_n") for row in rows) else "snr_db"


def curves_of(rows: Sequence[Row]) -> dict[tuple[str, float, str], list[Row]]:
    return grouped(rows, "quantity", snr_column(rows), "label")


def uncensored(curve: Sequence[Row]) -> list[Row]:
    return [row for row in curve if not row["median_is_bound"]]


def exponent_columns(curve: Sequence[Row]) -> Row:
    """The line's slope and its interval, which are empty for fewer than three sizes.

    The interval is Student's, from the scatter about the line. So it also widens if the growth is
    no power of N.
    """
    from scipy import stats  # slow to import

    known = uncensored(curve)
    names = ["exponent", "exponent_low", "exponent_high"]
    if len({row["n"] for row in known}) < 3:
        return dict.fromkeys(names)
    sizes, medians = np.log([[row["n"], row["median"]] for row in known]).T
    line, covariance = np.polyfit(sizes, medians - medians[0], 1, cov=True)
    reach = stats.t.ppf((1 + CONFIDENCE) / 2, len(known) - 2) * np.sqrt(covariance[0, 0])
    ends = line[0], line[0] - reach, line[0] + reach
    return {name: rounded(float(end)) for name, end in zip(names, ends, strict=True)}
