"""Whether the SNR is what a config says, to well within 0.1 dB.

Both checks work from the decibels alone, and share no formula with the draws.
"""

import math

import numpy as np
from scipy import special

from mimo_gibbs.model.link import Link
from mimo_gibbs.report.result import Row
from mimo_gibbs.verify.evidence import STANDARD_ERRORS, Interval, Verdict, widened


def rare_errors(row: Row) -> Verdict:
    """Check importance sampling.

    With ±1 symbols, w flips win when a Student t variable exceeds √(w SNR). ML's BER is at most the
    sum over all flips. At this SNR, two that win together are far rarer.
    """
    n = row["tx"]
    snr = 10 ** (row["snr_db"] / 10)
    flips = np.arange(1, n + 1)
    exact = float(
        (special.comb(n, flips) * flips / n * special.stdtr(n, -np.sqrt(flips * snr))).sum()
    )
    claim = f"N = {n}, {row['snr_db']:g} dB: ML's BER by importance sampling"
    return Verdict(
        claim,
        f"{exact:.3e}",
        f"{row['ber']:.3e}",
        widened(row, "ber").overlaps(Interval(exact, exact)),
    )


def plain_draws(link: Link, seed: int, vectors: int) -> Verdict:
    """The power of H s over that of the noise, in vectors as every experiment draws them."""
    powers = []
    for start in range(0, vectors, link.chunk):
        problems, sent, _ = link.draw(seed, start, min(start + link.chunk, vectors))
        signal = np.einsum("bij,bj->bi", problems.H, problems.levels[sent])
        powers.append([(signal**2).sum(axis=1), ((problems.y - signal) ** 2).sum(axis=1)])
    both = np.hstack(powers)
    means = both.mean(axis=1)
    measured = 10 * math.log10(means[0] / means[1])
    relative_error = math.sqrt((both.var(axis=1) / means**2).sum() / vectors)
    reach = STANDARD_ERRORS * relative_error * 10 / math.log(10)
    return Verdict(
        f"N = {link.tx}, {link.constellation.title}: the SNR of plain draws",
        f"{link.snr_db:g} ± {reach:.3f} dB",
        f"{measured:.3f} dB",
        abs(measured - link.snr_db) <= reach,
    )
