"""The one path from a result to its files and its summary."""

import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import matplotlib.style

from mimo_gibbs.experiments.registry import listing_of
from mimo_gibbs.report.result import Result, Row, to_csv, to_json
from mimo_gibbs.report.style import RC
from mimo_gibbs.report.table import Table
from mimo_gibbs.support.errors import InputError
from mimo_gibbs.support.files import replace_files

# Without a date, the same result gives the same file.
IMAGE_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


def summary(result: Result) -> Table:
    table: Table = listing_of(result.experiment).part("figure").summarise(result)
    return table


def output_names(experiment: str, stem: str) -> list[str]:
    tables = listing_of(experiment).table_formats
    return [f"{stem}.{suffix}" for suffix in ("csv", "json", "png", "pdf", *tables)]


def write_outputs(result: Result, folder: Path, stem: str) -> None:
    files = {name: _content(result, name) for name in output_names(result.experiment, stem)}
    replace_files(folder, files)


def _content(result: Result, name: str) -> bytes:
    suffix = name.rpartition(".")[2]
    if suffix in IMAGE_METADATA:
        return render(result, suffix)
    if suffix in ("md", "tex"):
        table = summary(result)
        return (table.markdown() if suffix == "md" else table.latex()).encode()
    return (to_csv(result.rows) if suffix == "csv" else to_json(result)).encode()


def render(result: Result, image_format: str) -> bytes:
    image = io.BytesIO()
    with matplotlib.style.context(["default", RC]):
        figure = listing_of(result.experiment).part("figure").draw(result)
        figure.savefig(image, format=image_format, metadata=IMAGE_METADATA[image_format])
    return image.getvalue()


def overlay(results: Mapping[str, Result]) -> Result:
    """One result that holds the curves of all, each labelled with the name of its source."""
    first, *others = results.values()
    if not others:
        return first
    if any(other.experiment != first.experiment for other in others):
        kinds = ", ".join(f"{name} is {result.experiment}" for name, result in results.items())
        raise InputError(f"only results of one experiment can be overlaid, but {kinds}")
    rows = [_from_source(row, name) for name, result in results.items() for row in result.rows]
    return replace(first, rows=rows, seconds_per_vector=[])


def _from_source(row: Row, name: str) -> Row:
    label = {"label": f"{row['label']} ({name})"} if "label" in row else {}
    return row | label | {"source": f"({name})"}
