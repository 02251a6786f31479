"""The usual look of each detector, and Matplotlib's settings."""

import math
import zlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from mimo_gibbs.report.look import COLOURS, Look, is_new_colour
from mimo_gibbs.report.result import Row, grouped

AXIS_NAMES = {"snr_db": "SNR", "ebn0_db": "$E_b/N_0$", "snr_ln_n": "SNR / ln N"}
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

DETECTOR_LOOKS = {
    "ml": Look("#000000", "x", "--", zorder=2.2),
    "zf": Look("#888888", "1", ":"),
    "lmmse": Look("#56B4E9", "+", "-."),
    "gibbs": Look("#D55E00", "o", zorder=2.1),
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
    "pic": Look("#8C510A", "s", "-."),
    "oamp": Look("#882255", "d", "-."),
    "amp": Look("#888888", "<", "-.", zorder=2.15),  # on top of the curves that it equals
    "sphere": Look("#0072B2", "s"),
    "las": Look("#AA4499", "D", "--"),
    "box": Look("#117733", "s", "--"),
    "sdr": Look("#332288", ">", "--"),
    "cg": Look("#009E73", "<", "-."),
    "gauss-seidel": Look("#E69F00", "s", "-."),
    "neumann": Look("#882255", "^", "-."),
}
# The curves of the paper, by the rule or the value of α.
_GIBBS_LOOKS = {
    "optimal": DETECTOR_LOOKS["gibbs"],
    1: Look("#0072B2", "s"),
    "1/snr": Look("#CC79A7", "D"),
}
_MARGINAL_GIBBS = Look("#882255", "d")
_BASELINES = ("ml", "zf", "lmmse")
OTHER_LOOKS = [
    Look("#882255", "*"),
    Look("#44AA99", "d"),
    Look("#117733", "^"),
    Look("#999933", "P"),
    Look("#E69F00", ">"),
    Look("#AA4499", "X"),
    Look("#332288", "<"),
]


def looks(rows: Iterable[Row]) -> dict[str, Look]:
    """The usual look of each label in a figure. It follows from the rows, never from the text.

    The paper's curves choose first, then each detector's first curve, and then the rest.
    """
    # `mixing` has no column for its one detector.
    curves = {
        label: {"detector": "gibbs"} | first
        for label, (first, *_) in grouped(rows, "label").items()
    }
    chosen: dict[str, Look] = {}

    def give(row: Row, look: Look) -> None:
        chosen[row["label"]] = look.unlike(chosen.values())

    for row in curves.values():
        if (look := _papers_look(row)) and is_new_colour(look.color, chosen.values()):
            give(row, look)
    for detector, (row, *_) in grouped(curves.values(), "detector").items():
        if row["label"] not in chosen and (look := DETECTOR_LOOKS.get(detector)):
            give(row, _in_new_colour(look, chosen.values()))
    for row in curves.values():
        if row["label"] not in chosen:
            give(row, _spare_look(row, chosen.values()))
    return {label: chosen[label] for label in curves}


def _papers_look(row: Row) -> Look | None:
    if row["detector"] != "gibbs":
        return DETECTOR_LOOKS[row["detector"]] if row["detector"] in _BASELINES else None
    if row.get("decision") == "marginal":
        return _MARGINAL_GIBBS
    return _GIBBS_LOOKS.get(row.get("alpha_rule") or row["alpha"])


def _spare_look(row: Row, used: Collection[Look]) -> Look:
    """A look in a new colour, if there is one. A curve always tries the same one first."""
    first = _preferred_place(row) % len(OTHER_LOOKS)
    in_turn = OTHER_LOOKS[first:] + OTHER_LOOKS[:first]
    unused = (look for look in in_turn if is_new_colour(look.color, used))
    return next(unused, None) or _in_new_colour(in_turn[len(used) % len(in_turn)], used)


def _preferred_place(row: Row) -> int:
    """A number that follows from the curve alone. Temperatures √2 apart get neighbouring ones."""
    if row.get("alpha") and not row.get("alpha_rule"):
        return round(2 * math.log2(row["alpha"]))
    return zlib.crc32(row["detector"].encode())


def _in_new_colour(look: Look, used: Collection[Look]) -> Look:
    unused = (colour for colour in (look.color, *COLOURS) if is_new_colour(colour, used))
    return look._replace(color=next(unused, look.color))


def axis_name(axis: str, config: Mapping[str, Any]) -> str:
    is_per_antenna = axis == "ebn0_db" and config.get("ebn0_at") == "antenna"
    return AXIS_NAMES[axis] + (" per antenna" if is_per_antenna else "")


def axis_label(axis: str, config: Mapping[str, Any]) -> str:
    return axis_name(axis, config) + ("" if axis == "snr_ln_n" else " (dB)")


def point_name(axis: str, value: float, config: Mapping[str, Any]) -> str:
    if axis == "snr_ln_n":
        return "SNR = ln N" if value == 1 else f"SNR = {value:g} ln N"
    return f"{axis_name(axis, config)} = {value:g} dB"
