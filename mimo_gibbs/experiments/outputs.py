"""The one path from a result to its files and its summary."""

from pathlib import Path

from mimo_gibbs.experiments.comparison.summary import with_conventions
from mimo_gibbs.experiments.registry import listing_of
from mimo_gibbs.report.result import Result, to_csv, to_json
from mimo_gibbs.report.table import FORMATS, Table
from mimo_gibbs.report.view import View
from mimo_gibbs.support.files import replace_files


def summary(result: Result) -> Table:
    return with_conventions(listing_of(result.experiment).part("figure").summarise(result), result)


def output_names(experiment: str, stem: str) -> list[str]:
    tables = listing_of(experiment).table_formats
    return [f"{stem}.{suffix}" for suffix in ("csv", "json", "png", "pdf", *tables)]


def write_outputs(result: Result, folder: Path, stem: str, only_json: bool = False) -> None:
    files = {f"{stem}.json": to_json(result).encode()}
    if not only_json:
        files[f"{stem}.csv"] = to_csv(result.rows).encode()
        for suffix in listing_of(result.experiment).table_formats:
            files[f"{stem}.{suffix}"] = FORMATS[f".{suffix}"](summary(result)).encode()
        for suffix, image in render(result, View(), "png", "pdf").items():
            files[f"{stem}.{suffix}"] = image
    replace_files(folder, files)


def render(result: Result, view: View, *formats: str) -> dict[str, bytes]:
    from mimo_gibbs.experiments.plotting import figure_of, styled  # Matplotlib is slow to import
    from mimo_gibbs.report.images import image_of

    with styled(view):
        figure = figure_of({"": result}, view)
        images = {}
        for image_format in formats:
            images[image_format] = image_of(figure, image_format)
            figure.set_layout_engine("none")  # it is settled, and takes most of the time
    return images
