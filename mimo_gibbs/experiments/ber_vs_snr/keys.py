"""The keys of `ber-vs-snr`."""

from mimo_gibbs.experiments.comparison.keys import Comparison


class BerVsSnr(Comparison):
    name = "ber-vs-snr"
