"""Titles, which say what all the rows of a panel share."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from mimo_gibbs.experiments.comparison.notes import is_widely_linear
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import axis_name

_CONDITIONS = {
    "csi_error_db": "CSI error {:g} dB",
    "pilots": "{} pilots",
    "user_power_db": "unequal powers",
    "count_streams": "errors of streams {}",
}


def system(rows: Sequence[Row]) -> str:
    points = [CONSTELLATIONS[name].title for name in grouped(rows, "constellation")]
    title = f"{_size(rows)} {', '.join(points[:3])}".strip()
    return ", ".join([title, *_conditions(rows)])


def point_title(result: Result, rows: Sequence[Row]) -> str:
    axis = snr_axis(result)
    if (decibels := _shared(rows, axis)) is None:
        return system(rows)
    return f"{system(rows)}, {axis_name(axis, result.config)} = {decibels:g} dB"


def _size(rows: Sequence[Row]) -> str:
    sizes = grouped(rows, "rx", "tx")
    if len(sizes) <= 2:
        return ", ".join(f"{rx}×{tx}" for rx, tx in sizes)
    return "".join(f"{side} = {rows[0][side]}," for side in ("rx", "tx") if _shared(rows, side))


def _conditions(rows: Sequence[Row]) -> Iterator[str]:
    if _shared(rows, "field") == "real":
        yield "real channel"
    if any(map(is_widely_linear, rows)):
        yield "widely linear filters"
    k = _shared(rows, "code_k")
    n = _shared(rows, "code_n")
    if k and n:
        yield f"LDPC ({k}, {n})"
    channel = _shared(rows, "channel") or ""
    if found := re.match(r"tdl (?:([ABC]) (\S+ ns))?", channel):
        yield f"TDL-{found[1]} {found[2]}" if found[1] else "TDL"
    if found := re.search(r"(?:kronecker|kHz(?! rx 0 tx 0$)) rx (\S+) tx (\S+)", channel):
        rx, tx = found.groups()
        yield f"correlation {rx}" if rx == tx else f"correlation {rx} at rx and {tx} at tx"
    if found := re.search(r"rician K (\S+)", channel):
        yield f"Rician K = {found[1]} dB"
    for name, text in _CONDITIONS.items():
        if (value := _shared(rows, name)) is not None:
            yield text.format(value)


def _shared(rows: Sequence[Row], name: str) -> Any:
    """The value that all rows have, or None."""
    values = {row.get(name) for row in rows}
    return values.pop() if len(values) == 1 else None
