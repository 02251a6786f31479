"""The outcome of an experiment, and its JSON and CSV forms."""

import csv
import io
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.support.errors import InputError

FORMAT_VERSION = 1
PARTIAL_NOTE = (
    "PARTIAL: the run had not finished. Points are missing, or have fewer trials than asked"
)

Row = dict[str, Any]


@dataclass(frozen=True)
class Result:
    """What `run_experiment` returns and `load_result` reads."""

    experiment: str
    config: dict[str, Any]  # with every default written out
    rows: list[Row]  # those of the CSV; None is an empty cell
    notes: list[str] = field(default_factory=list)  # what to know before quoting the rows
    seconds_per_vector: list[float | None] = field(default_factory=list)  # CPU time, row by row
    snr_definition: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    plugins: list[dict[str, Any]] = field(default_factory=list)  # each one's name, hash and keys
    files: dict[str, str] = field(default_factory=dict)  # a hash of each that the run read


def to_json(result: Result) -> str:
    """Indented, but with one row a line."""
    head = {"format_version": FORMAT_VERSION, **vars(result)}
    del head["rows"], head["seconds_per_vector"]
    rows = ",\n".join(f"    {_json(row)}" for row in result.rows)
    members = [
        _json(head, indent=2).removesuffix("\n}"),
        f'  "seconds_per_vector": {_json(result.seconds_per_vector)}',
        f'  "results": [\n{rows}\n  ]\n}}\n',
    ]
    return ",\n".join(members)


def _json(value: Any, indent: int | None = None) -> str:
    return json.dumps(value, indent=indent, allow_nan=False)


def is_result(path: Path) -> bool:
    """Whether it is meant as the JSON file of a run. A config may be written in JSON too."""
    try:
        return path.suffix.lower() == ".json" and b'"format_version"' in path.read_bytes()
    except OSError:
        return False


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read the JSON file of a run, from this release or any earlier one."""
    try:
        stored = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        beside = Path(path).with_suffix(".json")
        is_other_output = beside != Path(path) and beside.exists()
        cause = f"did you mean {beside}?" if is_other_output else error
        raise InputError(f"{path}: not the JSON file of a run: {cause}") from None
    version = stored.get("format_version") if isinstance(stored, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path}: not the JSON file of a run: it has no format_version number")
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format {version} is from a newer mimo-gibbs; upgrade to read it")
    if stored.get("results") == []:
        raise InputError(f"{path}: damaged result: it has no rows")
    try:
        return TypeAdapter(Result).validate_python(stored | {"rows": stored.get("results")})
    except ValidationError as invalid:
        fault = invalid.errors()[0]
        where = ".".join(map(str, fault["loc"][:3])).replace("rows", "results")
        raise InputError(f"{path}: damaged result: {where}: {fault['msg']}") from None


def to_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _csv_cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e6:
        return int(value)
    return value


def snr_axis(result: Result) -> str:
    """The column in which the config gave its points."""
    return next((key for key in ("ebn0_db", "snr_ln_n") if key in result.config), "snr_db")


def is_of_real_system(row: Row) -> bool:
    """Whether its noise is real.

    Where no column says so, real noise shows in Eb/N0, since it has half the variance.
    """
    if row.get("field"):
        return row["field"] == "real" and not CONSTELLATIONS[row["constellation"]].is_complex
    bits = row["tx"] * CONSTELLATIONS[row["constellation"]].bits_per_symbol
    if row.get("code_k"):
        bits *= row["code_k"] / row["code_n"]
    share_of_complex = 10 ** ((row["ebn0_db"] - row["snr_db"]) / 10) * bits / row["rx"]
    return bool(share_of_complex < 0.75)


def ebn0_convention(rows: Iterable[Row]) -> str:
    """The convention for Eb/N0, in words. Raises `InputError` if the rows have several."""
    places = {row.get("ebn0_at") for row in rows}
    if len(places) > 1:
        raise InputError("these results differ in ebn0_at, so they have no common axis of Eb/N0")
    if places == {"antenna"}:
        return "Eb/N0 at one receive antenna (ebn0_at: antenna)"
    return "Eb/N0 summed over the receive antennas (ebn0_at: array)"


def grouped(rows: Iterable[Row], *columns: str) -> dict[Any, list[Row]]:
    """Rows by the value of one column, or by the tuple of several, in order of appearance."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        key = tuple(row[column] for column in columns)
        groups.setdefault(key if len(key) > 1 else key[0], []).append(row)
    return groups
