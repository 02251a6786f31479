"""One look for each detector, in every figure."""

import math
import re
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.colors import to_hex, to_rgb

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
    "ps.fonttype": 42,
    "svg.hashsalt": "mimo-gibbs",
}


IEEE_RC: dict[Any, Any] = {
    "font.family": "STIXGeneral",  # Times, as shipped with Matplotlib
    "mathtext.fontset": "stix",
    "font.size": 8,
    "legend.fontsize": 8,
    "lines.markersize": 4.2,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "savefig.dpi": 600,
}
_LIGHTEST_IN_PRINT = 0.42


class Look(NamedTuple):
    color: str
    marker: str
    linestyle: str = "-"
    zorder: float = 2

    def for_print(self) -> "Look":
        """This look, dark enough to be seen in greyscale."""
        colour = np.array(to_rgb(self.color))
        lightness = colour @ [0.299, 0.587, 0.114]
        return self._replace(color=to_hex(tuple(colour / max(lightness / _LIGHTEST_IN_PRINT, 1))))


# Colours of Okabe and Ito, and of Paul Tol. The downward triangle is kept for upper bounds.
_OWN_LOOKS = {
    "ML": Look("#000000", "x", "--", zorder=2.2),
    "ZF": Look("#888888", "1", ":"),
    "LMMSE": Look("#56B4E9", "+", "-."),
    "Gibbs, α+": Look("#D55E00", "o", zorder=2.1),
    "Gibbs, marginal": Look("#882255", "h"),
    "Gibbs, α = 1": Look("#0072B2", "s"),
    "Gibbs, α = 1/SNR": Look("#CC79A7", "D"),
}
# For the first curve of each other detector in a figure.
_FAMILY_LOOKS = {
    "Gibbs": _OWN_LOOKS["Gibbs, α+"],
    "Tempering": Look("#009E73", "*"),
    "Mixed Gibbs": Look("#999933", "P"),
    "EP": Look("#CC79A7", "p", "-."),
    "Beam": Look("#332288", "^"),
    "MHGD": Look("#0072B2", "s"),
    "NAG-MCMC": Look("#56B4E9", "D"),
    "Klein": Look("#E69F00", "X"),
    "Langevin": Look("#882255", "<"),
    "K-best": Look("#E69F00", ">"),
    "MMSE-SIC": Look("#8C510A", "2", "-."),
    "MMSE-PIC": Look("#8C510A", "h", "-."),
    "OAMP": Look("#882255", "d", "-."),
    "AMP": Look("#888888", "<", "-."),
    "Sphere": Look("#0072B2", "s"),
    "ML": _OWN_LOOKS["ML"],
    "LMMSE": _OWN_LOOKS["LMMSE"],
}
DASHES = ("-", "--", ":", "-.")
VALUE_COLOURS = ("#332288", "#0072B2", "#009E73", "#999933", "#E69F00", "#D55E00", "#882255")
_GREENS = {"#009E73", "#44AA99", "#117733"}  # too alike for one figure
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
    labels = list(dict.fromkeys(labels))
    chosen = {label: _OWN_LOOKS[label] for label in labels if label in _OWN_LOOKS}
    families = defaultdict(list)
    for label in labels:
        families[re.split(r", | \(", label)[0]].append(label)
    for name, (first, *others) in families.items():
        look = _FAMILY_LOOKS.get(name)
        if look and look.color not in {taken.color for taken in chosen.values()}:
            chosen.setdefault(first, look)
        if look and chosen.get(first) == look and len(others) == 1 and name != "Gibbs":
            chosen.setdefault(others[0], look._replace(linestyle=":"))  # a pair shares a colour
    for label in labels:
        if label not in chosen:
            chosen[label] = _spare(label, chosen.values())
    colours = rcParams["axes.prop_cycle"].by_key().get("color")
    if colours and rcParams["axes.prop_cycle"] != rcParamsDefault["axes.prop_cycle"]:  # of a style
        return {
            label: chosen[label]._replace(color=colours[i % len(colours)])
            for i, label in enumerate(labels)
        }
    return {label: chosen[label] for label in labels}


def _spare(label: str, used: Collection[Look]) -> Look:
    colours = {look.color for look in used}
    alpha = re.fullmatch(r"Gibbs, α = ([\d.]+)", label)
    first = round(2 * math.log2(float(alpha[1]))) if alpha else zlib.crc32(label.encode())
    rotated = [OTHER_LOOKS[(first + i) % len(OTHER_LOOKS)] for i in range(len(OTHER_LOOKS))]
    rotated.sort(
        key=lambda look: (
            look.color in colours or (look.color in _GREENS and bool(_GREENS & colours))
        )
    )
    free = (look._replace(linestyle=dash) for dash in DASHES for look in rotated)
    return next((look for look in free if look not in used), rotated[0])


def own_look(label: str) -> Look:
    return looks([label])[label]


def axis_name(axis: str, config: Mapping[str, Any]) -> str:
    is_per_antenna = axis == "ebn0_db" and config.get("ebn0_at") == "antenna"
    return AXIS_NAMES[axis] + (" per antenna" if is_per_antenna else "")
