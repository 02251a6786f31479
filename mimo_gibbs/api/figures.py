"""Figures of saved results."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mimo_gibbs.config.values import SettingError
from mimo_gibbs.experiments.plotting import figure_of, styled
from mimo_gibbs.report.result import Result, load_result
from mimo_gibbs.report.view import View
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning

Saved = Result | str | os.PathLike[str]


def plot(*results: Saved, **options: Any) -> Figure:
    """Draw a result, or overlay several. Save the figure with its `savefig`.

    Args:
        results: each a `Result`, or the path of a run's JSON file.
        metric: `ber`, `ser`, `ver`, `bler`, `gmi`, `excess`, `time` or `macs`.
            With `panels`, it may be a list.
        x: `time` or `macs`, to draw against that.
        curves: the labels or detectors to keep, in this order.
        labels: a mapping from a label or detector to its new text.
        looks: a mapping from a label or detector to its `color`, `marker` or `linestyle`.
        panels: (rows, columns) or "1x3", to set the results side by side with one legend.
        ax: your own Axes to draw into, or one for each panel. Nothing outside them changes.
        xlim, ylim: two numbers, either of which may be None.
        title, size: the title, and the width or (width, height) in inches.
        xlabel, ylabel: the labels of the axes. These, the title and the limits may be lists,
            with one for each panel.
        legend: `below`, `best`, `none`, or a corner such as `lower left`.
        math: True sets $...$ in your own text as mathematics.
        bands: False hides the intervals.
        style: `ieee`, or a Matplotlib style: a name, a file, a mapping or a list of them.
        overlay: CSV files with other people's curves.
        ml_bound: draw the lower bound on ML's vector error rate.
    """
    if not results or not all(isinstance(each, Result | str | os.PathLike) for each in results):
        raise InputError(
            "plot takes one or more results, as in plot(a, b), and no list of them. Each is a "
            "Result or the path of a JSON file"
        )
    named = by_name(results)
    view = parse_view(options)
    with styled(view), blaming(results):
        figure = figure_of(named, view)
        if not view.ax:
            figure.draw_without_rendering()  # makes the ticks while the style holds
    return figure


def parse_view(options: Mapping[str, Any]) -> View:
    try:
        return View.parse(options)
    except SettingError as error:
        raise InputError(": ".join([*map(str, error.location[:1]), str(error)])) from None


def by_name(results: Sequence[Saved]) -> dict[str, Result]:
    """The results, under the shortest names that tell them all apart."""
    numbers = [str(position) for position in range(1, len(results) + 1)]
    paths = [
        Path(number if isinstance(each, Result) else each)
        for number, each in zip(numbers, results, strict=True)
    ]
    choices = [path.stem for path in paths], list(map(str, paths)), numbers
    names = next(names for names in choices if len(set(names)) == len(names))
    return dict(zip(names, map(_loaded, results), strict=True))


def _loaded(saved: Saved) -> Result:
    """A run in progress has only its partial result."""
    if isinstance(saved, Result):
        return saved
    path = Path(saved)
    partial = path.parent / f"{path.stem}.partial.json"
    if partial.exists() and path.exists():
        warnings.warn(f"a run that has not finished has written {partial}", MimoGibbsWarning, 1)
    return load_result(partial if partial.exists() and not path.exists() else path)


@contextmanager
def blaming(results: Sequence[Saved]) -> Iterator[None]:
    """A result that was edited by hand can make drawing fail in any way."""
    try:
        yield
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        files = ", ".join("a Result" if isinstance(each, Result) else str(each) for each in results)
        raise InputError(f"{files}: damaged result ({type(error).__name__}: {error})") from error
