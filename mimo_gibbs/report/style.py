"""One look for each detector, in every figure."""

import math
import re
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

COLUMN_INCHES = 3.5  # of an IEEE two-column page
AXIS_NAMES = {"snr_db": "SNR", "ebn0_db": "$E_b/N_0$"}
RC: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "savefig.dpi": 250,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.hashsalt": "mimo-gibbs",
}


class Look(NamedTuple):
    color: str
    marker: str
    linestyle: str = "-"
    zorder: float = 2


# Colours of Okabe and Ito, and of Paul Tol. The downward triangle is kept for upper bounds.
_OWN_LOOKS = {
    "ML": Look("#000000", "x", "--", zorder=2.2),
    "ZF": Look("#888888", "1", ":"),
    "LMMSE": Look("#56B4E9", "+", "-."),
    "Gibbs, α+": Look("#D55E00", "o", zorder=2.1),
    "Gibbs, α = 1": Look("#0072B2", "s"),
    "Gibbs, α = 1/SNR": Look("#CC79A7", "D"),
    "Tempering, α+": Look("#009E73", "*"),
    "EP": Look("#CC6677", "p", "-."),
}
OTHER_LOOKS = [
    Look("#882255", "h"),
    Look("#44AA99", "d"),
    Look("#117733", "^"),
    Look("#999933", "P"),
    Look("#E69F00", ">"),
    Look("#AA4499", "X"),
    Look("#332288", "<"),
]


def looks(labels: Iterable[str]) -> dict[str, Look]:
    """A look follows from its label alone, unless another label in the figure has taken it."""
    dashes = ["-", "--", ":", "-."]
    chosen: dict[str, Look] = {}
    for label in dict.fromkeys(labels):
        fixed_alpha = re.fullmatch(r"Gibbs, α = ([\d.]+)", label)
        first = (
            round(2 * math.log2(float(fixed_alpha[1])))
            if fixed_alpha
            else zlib.crc32(label.encode())
        )
        rotated = [OTHER_LOOKS[(first + i) % len(OTHER_LOOKS)] for i in range(len(OTHER_LOOKS))]
        free = (look._replace(linestyle=dash) for dash in dashes for look in rotated)
        spare = next((look for look in free if look not in chosen.values()), rotated[0])
        chosen[label] = _OWN_LOOKS.get(label, spare)
    return chosen


def own_look(label: str) -> Look:
    return looks([label])[label]
