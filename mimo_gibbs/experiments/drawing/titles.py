"""Titles, which say what all the rows of a panel share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mimo_gibbs.experiments.comparison.notes import detector_of, is_widely_linear
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.report.result import Result, Row, grouped, snr_axis
from mimo_gibbs.report.style import point_name

_CONDITIONS = {
    "csi_error_db": "CSI error {:g} dB",
    "pilots": "{} pilots",
    "user_power_db": "unequal powers",
    "count_streams": "errors of streams {}",
}


def channel_conditions(config: Mapping[str, Any]) -> tuple[str, ...]:
    """What a title says of a result's channel: the settings that all its cases share."""
    channel = dict(config.get("channel") or {})
    for key, values in (config.get("vary") or {}).items():
        block, _, setting = key.partition(".")
        if block == "channel" and len(values) > 1:
            if setting in ("", "name"):
                return ()
            channel.pop(setting, None)
    return tuple(_channel_phrases(channel))


def _channel_phrases(channel: Mapping[str, Any]) -> Iterator[str]:
    if channel.get("name") == "tdl":
        profile = f"-{channel['profile']}" if "profile" in channel else ""
        spread = f" {channel['delay_spread_ns']:g} ns" if "delay_spread_ns" in channel else ""
        yield f"TDL{profile}{spread}"
    at_side = {side: channel.get(f"{side}_correlation") for side in ("rx", "tx")}
    known = {side: value for side, value in at_side.items() if value is not None}
    if any(known.values()) and at_side["rx"] == at_side["tx"]:
        yield f"correlation {at_side['rx']:g}"
    elif any(known.values()):
        yield "correlation " + " and ".join(f"{value:g} at {side}" for side, value in known.items())
    if "k_factor_db" in channel:
        yield f"Rician K = {channel['k_factor_db']:g} dB"


def system(rows: Sequence[Row]) -> str:
    points = [CONSTELLATIONS[name].title for name in grouped(rows, "constellation")]
    title = f"{_size(rows)} {', '.join(points[:3])}".strip()
    return ", ".join([title, *_conditions(rows)])


def point_title(result: Result, rows: Sequence[Row]) -> str:
    axis = snr_axis(result)
    if (value := _shared(rows, axis)) is None:
        return system(rows)
    return f"{system(rows)}, {point_name(axis, value, result.config)}"


def _size(rows: Sequence[Row]) -> str:
    sizes = grouped(rows, "rx", "tx")
    if len(sizes) <= 2:
        return ", ".join(f"{rx}×{tx}" for rx, tx in sizes)
    return "".join(f"{side} = {rows[0][side]}," for side in ("rx", "tx") if _shared(rows, side))


def _conditions(rows: Sequence[Row]) -> Iterator[str]:
    if _shared(rows, "field") == "real":
        yield "real channel"
    filters = [row for row in rows if detector_of(row).is_filter]
    if filters and all(map(is_widely_linear, filters)):
        yield "widely linear filters"
    k = _shared(rows, "code_k")
    n = _shared(rows, "code_n")
    if k and n:
        yield f"LDPC ({k}, {n})"
    yield from _shared(rows, "channel_conditions") or ()
    for name, text in _CONDITIONS.items():
        if (value := _shared(rows, name)) is not None:
            yield text.format(value).replace(" -", " −")


def _shared(rows: Sequence[Row], name: str) -> Any:
    """The value that all rows have, or None."""
    values = {row.get(name) for row in rows}
    return values.pop() if len(values) == 1 else None
