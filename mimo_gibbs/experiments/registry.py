"""The one table of experiments. A new one is a folder beside this file and a line here.

Each part of a folder is imported only when it is needed, so that `--help` waits for nothing and
a config error waits for neither SciPy nor Matplotlib.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from mimo_gibbs.support.errors import InputError, unknown

if TYPE_CHECKING:
    from mimo_gibbs.experiments.keys import Experiment


class Listing(NamedTuple):
    name: str
    purpose: str
    example: str  # a shipped config
    table_formats: tuple[str, ...] = ()  # in which the summary is written too

    def part(self, module: str) -> ModuleType:
        """Its module `keys`, `measure` or `figure`. The last has `draw` and `summarise`."""
        return import_module(f"{__package__}.{self.name.replace('-', '_')}.{module}")

    @property
    def keys(self) -> "type[Experiment]":
        """The class that is named after the experiment, as `BerVsSnr` is."""
        kind: type[Experiment] = getattr(self.part("keys"), self.name.title().replace("-", ""))
        return kind


_LISTINGS = [
    Listing("alpha", "The temperatures α+ and α− against SNR.", "fig1"),
    Listing("ber-vs-iter", "BER against the sampler's iterations.", "fig3"),
    Listing("ber-vs-snr", "BER against SNR or Eb/N0.", "fig5"),
    Listing("sweep", "An error rate against any one key.", "streams"),
    Listing("complexity", "Multiply-accumulates needed to match ML.", "table1", ("md", "tex")),
    Listing("ber-vs-alpha", "BER against the temperature α.", "temperature-10"),
    Listing("convergence", "Whether a sampler is right, and has mixed.", "convergence"),
    Listing("bounds", "The paper's bounds beside what they bound.", "bounds"),
    Listing("mixing", "How fast the chain mixes, against N and SNR.", "mixing"),
]
EXPERIMENTS = {listing.name: listing for listing in _LISTINGS}


def listing_of(name: str) -> Listing:
    if name not in EXPERIMENTS:
        raise InputError(unknown("experiment", name, EXPERIMENTS))
    return EXPERIMENTS[name]
