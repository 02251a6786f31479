"""One look for each detector, in every figure."""

import math
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.colors import to_hex, to_rgb

from mimo_gibbs.report.result import Row, grouped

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
# By detector, for its first curve in a figure.
_FAMILY_LOOKS = {
    "gibbs": _OWN_LOOKS["Gibbs, α+"],
    "tempering": Look("#009E73", "*"),
    "mixed-gibbs": Look("#999933", "P"),
    "ep": Look("#CC79A7", "p", "-."),
    "beam": Look("#332288", "^"),
    "mhgd": Look("#0072B2", "s"),
    "nag-mcmc": Look("#56B4E9", "D"),
    "klein": Look("#E69F00", "X"),
    "langevin": Look("#882255", "<"),
    "kbest": Look("#E69F00", ">"),
    "sic": Look("#8C510A", "2", "-."),
    "pic": Look("#8C510A", "h", "-."),
    "oamp": Look("#882255", "d", "-."),
    "amp": Look("#888888", "<", "-.", zorder=2.15),  # on top of the curves that it equals
    "sphere": Look("#0072B2", "s"),
    "ml": _OWN_LOOKS["ML"],
    "lmmse": _OWN_LOOKS["LMMSE"],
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


def looks(rows: Iterable[Row]) -> dict[str, Look]:
    """The look of each label in a figure.

    It is the label's own look, or else its detector's, or else one that the figure has not used.
    """
    curves = {label: first for label, (first, *_) in grouped(rows, "label").items()}
    chosen = {label: _OWN_LOOKS[label] for label in curves if label in _OWN_LOOKS}
    families = defaultdict(list)
    for label, row in curves.items():
        families[row.get("detector", "gibbs")].append(label)  # `mixing` has only that one
    for detector, labels in families.items():
        chosen = _family_looks(detector, labels, chosen) | chosen
    for label, row in curves.items():
        if label not in chosen:
            chosen[label] = _spare_look(row, chosen.values())
    return _in_colours_of_style({label: chosen[label] for label in curves})


def _family_looks(detector: str, labels: list[str], chosen: dict[str, Look]) -> dict[str, Look]:
    """The detector's look for its first curve, and the same one dotted for the second of a pair."""
    if detector not in _FAMILY_LOOKS:
        return {}
    look = _FAMILY_LOOKS[detector]
    first, *others = labels
    is_free = first not in chosen and look.color not in {taken.color for taken in chosen.values()}
    if not is_free and chosen.get(first) != look:
        return {}
    is_pair = len(others) == 1 and detector != "gibbs"  # the paper's curves have a colour each
    return {first: look, others[0]: look._replace(linestyle=":")} if is_pair else {first: look}


def _spare_look(row: Row, used: Collection[Look]) -> Look:
    """An unused look, in a new colour if there is one. A curve tries the same one first."""
    colours = {look.color for look in used}
    if colours & _GREENS:
        colours |= _GREENS
    first = _preferred_place(row) % len(OTHER_LOOKS)
    in_turn = OTHER_LOOKS[first:] + OTHER_LOOKS[:first]
    in_turn.sort(key=lambda look: look.color in colours)
    candidates = (look._replace(linestyle=dash) for dash in DASHES for look in in_turn)
    return next((look for look in candidates if look not in used), in_turn[0])


def _preferred_place(row: Row) -> int:
    """A number that follows from the curve alone. Temperatures √2 apart get neighbouring ones."""
    alpha = row.get("alpha")
    if alpha and row["label"] == f"Gibbs, α = {alpha:.10g}":
        return round(2 * math.log2(alpha))
    return zlib.crc32(row["label"].encode())


def _in_colours_of_style(chosen: dict[str, Look]) -> dict[str, Look]:
    """These looks, in the colours of the user's Matplotlib style if that has any of its own."""
    cycler = rcParams["axes.prop_cycle"]
    colours = cycler.by_key().get("color")
    if not colours or cycler == rcParamsDefault["axes.prop_cycle"]:
        return chosen
    pairs = zip(chosen.items(), cycle(colours))
    return {label: look._replace(color=colour) for (label, look), colour in pairs}


def own_look(label: str) -> Look:
    """The look of one of the paper's curves."""
    return _in_colours_of_style({label: _OWN_LOOKS[label]})[label]


def axis_name(axis: str, config: Mapping[str, Any]) -> str:
    is_per_antenna = axis == "ebn0_db" and config.get("ebn0_at") == "antenna"
    return AXIS_NAMES[axis] + (" per antenna" if is_per_antenna else "")
