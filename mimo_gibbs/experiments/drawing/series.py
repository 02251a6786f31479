"""The curves of a figure: one for each detector, and for each value of the varied key."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

from mimo_gibbs.report.canvas import Canvas
from mimo_gibbs.report.entries import Name
from mimo_gibbs.report.look import DASHES, VALUE_COLOURS, Look
from mimo_gibbs.report.result import Row, grouped
from mimo_gibbs.report.table import name_in_case


class Series(NamedTuple):
    name: Name
    look: Look
    rows: list[Row]


class System(NamedTuple):
    """The rows of one value of the varied key, in one result. It has its own lines of theory."""

    rows: list[Row]
    ending: str = ""  # of the names of those lines
    colour: str | None = None

    def points(self, axis: str) -> list[Row]:
        """One row for each place on the axis, in order. Theory is the same in all rows there."""
        return [first for _, (first, *_) in sorted(grouped(self.rows, axis).items())]

    def coloured(self, look: Look) -> Look:
        return look._replace(color=self.colour or look.color)


def systems_of(rows: Sequence[Row], *columns: str) -> list[System]:
    """The systems among these rows. If all agree in these columns, the first stands for all."""
    by_ending: dict[str, list[Row]] = {}
    for row in rows:
        ending = f"{case_of(row)} {row.get('source', '')}".rstrip()
        by_ending.setdefault(ending, []).append(row)
    contents = {
        frozenset(tuple(map(row.get, columns)) for row in own) for own in by_ending.values()
    }
    if len(contents) == 1:
        return [System(next(iter(by_ending.values())))]
    coloured = zip(by_ending.items(), cycle(VALUE_COLOURS))
    return [System(own, ending, colour) for (ending, own), colour in coloured]


def series_of(canvas: Canvas, shown: Sequence[Row], everything: Sequence[Row]) -> list[Series]:
    """The curves among `shown`, each with the look that it has in all panels of the figure."""
    look_of = _looks(canvas, everything)
    curves: dict[tuple[str, str], list[Row]] = {}
    for row in shown:
        curves.setdefault((row["label"], case_of(row)), []).append(row)
    return [Series(Name(*key), look_of[key], rows) for key, rows in curves.items()]


def case_of(row: Row) -> str:
    """The end of a name in the legend."""
    return name_in_case("", row.get("varied"), row.get("value"))


def _looks(canvas: Canvas, rows: Sequence[Row]) -> dict[tuple[str, str], Look]:
    """The colour is the detector's and the line the value's, unless values are too many."""
    by_label = {label: canvas.looks[label] for label in grouped(rows, "label")}
    cases = list(dict.fromkeys(map(case_of, rows)))
    if len(cases) == 1:
        return {(label, cases[0]): look for label, look in by_label.items()}
    if len(by_label) > 1 and len(cases) <= len(DASHES):
        return {
            (label, case): look._replace(linestyle=dash)
            for label, look in by_label.items()
            for case, dash in zip(cases, DASHES, strict=False)
        }
    return {
        (label, case): look._replace(color=colour, linestyle=dash)
        for (label, look), dash in zip(by_label.items(), cycle(DASHES))
        for case, colour in zip(cases, cycle(VALUE_COLOURS))
    }
