"""Which columns of a table are which curves: as the user states, as named, or as they look."""

import re
from typing import NamedTuple

import numpy as np

from mimo_gibbs.readers.curves.tables import Section
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import unknown

_SYNONYMS = {"fer": "bler", "iter": "iteration", "iterations": "iteration"}
_AXES = {"snr": "SNR", "ebn0": "Eb/N0", "esn0": "Es/N0", "iteration": "iterations"}
_METRICS = ("ber", "ser", "ver", "bler", "gmi")
_IMPOSSIBLE, _POSSIBLE, _LIKELY = range(3)
_WAYS = "::columns, ::pairs (x, y, x, y), ::rows, or ::x=COLUMN,y=COLUMN,by=COLUMN"
_QUESTION = f"Say how to read it: after the file's name, write {_WAYS}"


class Wanted(NamedTuple):
    """The axes of the figure, by the names of our own columns."""

    x: str
    y: str


class Layout(NamedTuple):
    name: str
    section: Section
    pairs: list[tuple[int, int]]  # the columns of x and y
    by: int | None = None  # the column that tells the curves apart

    def points(self, x: int, y: int) -> Floats:
        return np.column_stack([self.section.column(x), self.section.column(y)])

    def heading(self, index: int) -> str:
        kind = "row" if self.name == "rows" else "column"
        name = self.section.names[index]
        return f"{name!r}" if name else f"{kind} {index + 1}"


def meaning(name: str) -> str:
    """
    >>> meaning("Eb/No [dB]"), meaning("snr_db"), meaning("FER")
    ('ebn0', 'snr', 'bler')
    """
    letters = re.sub(r"[\W_]", "", name.lower()).removesuffix("db")
    letters = re.sub(r"^(e[bs]n)o$", r"\g<1>0", letters)
    return _SYNONYMS.get(letters, letters)


def choose_layout(section: Section, wanted: Wanted, answer: str) -> Layout:
    """Raises `ValueError` where no reading remains, or several do."""
    if len(section.names) < 2:
        raise ValueError("needs a column of x and at least one of y, but has only one")
    if "=" in answer:
        return _as_stated(section, wanted, answer)
    readings = {"columns": _in_columns, "pairs": _in_pairs, "rows": _in_rows}
    if answer:
        if answer not in readings:
            raise ValueError(f"unknown layout {answer!r}; after the file's name, write {_WAYS}")
        return readings[answer](section, wanted)
    meanings = list(map(meaning, section.names))
    repeats_x = meanings[2:] and meanings[0] and set(meanings[::2]) == {meanings[0]}
    if repeats_x and _likelihood(_in_pairs(section, wanted)) != _IMPOSSIBLE:
        return _in_pairs(section, wanted)
    if repeats_x:
        raise ValueError(f"its pairs of columns are not x and a rate. {_QUESTION}")
    if any(meanings):
        in_columns = _in_columns(section, wanted)
        if meaning(wanted.y) not in meanings and _ignores_numbers(in_columns):
            _rule_out_pairs(section, wanted)
        return in_columns
    return _by_looks(section, wanted)


def _ignores_numbers(layout: Layout) -> bool:
    used = {index for pair in layout.pairs for index in pair}
    return not used.issuperset(_data_columns(layout.section))


def _rule_out_pairs(section: Section, wanted: Wanted) -> None:
    """A column that holds no rates may be the x of the next."""
    in_pairs = _in_pairs(section, wanted)
    if in_pairs.pairs[1:] and _likelihood(in_pairs) == _LIKELY:
        raise ValueError(f"may have one column of x, or one for each curve. {_QUESTION}")


def _by_looks(section: Section, wanted: Wanted) -> Layout:
    first, *others = section.numeric
    layouts = [_grouped(Layout("columns", section, [(first, y) for y in others]))]
    if len(section.numeric) > 2:
        layouts.append(_in_pairs(section, wanted))
    layouts.append(_in_rows(section, wanted))
    best = max(map(_likelihood, layouts))
    likeliest = [layout for layout in layouts if _likelihood(layout) == best]
    if best == _IMPOSSIBLE:
        raise ValueError(f"has no names, and its numbers do not look like rates. {_QUESTION}")
    if likeliest[1:]:
        names = " or in ".join(layout.name for layout in likeliest)
        raise ValueError(f"its curves may lie in {names}. {_QUESTION}")
    return likeliest[0]


def _likelihood(layout: Layout) -> int:
    """Each y must look like a rate, and each x should not."""
    try:
        curves = [layout.points(x, y) for x, y in layout.pairs]
    except ValueError:
        return _IMPOSSIBLE
    if not curves or not all(_may_be_rates(curve[:, 1]) for curve in curves):
        return _IMPOSSIBLE
    has_small_x = any(not (abs(curve[:, 0]) >= 1).any() for curve in curves)
    return _POSSIBLE if has_small_x else _LIKELY


def _may_be_rates(values: Floats) -> bool:
    return not (abs(values) > 1).any()


def _in_pairs(section: Section, _: Wanted) -> Layout:
    columns = _data_columns(section)
    pairs = [] if len(columns) % 2 else list(zip(columns[::2], columns[1::2], strict=True))
    return Layout("pairs", section, pairs)


def _in_rows(section: Section, _: Wanted) -> Layout:
    turned = section.transposed()
    return Layout("rows", turned, [(0, y) for y in range(1, len(turned.names))])


def _in_columns(section: Section, wanted: Wanted) -> Layout:
    x = _x_column(section, wanted)
    return _grouped(Layout("columns", section, [(x, y) for y in _y_columns(section, wanted, x)]))


def _data_columns(section: Section) -> list[int]:
    """Those with numbers, but for the index that pandas writes."""
    columns = section.numeric
    is_unnamed = any(section.names) and section.names[0] in ("", "Unnamed: 0", "index")
    if is_unnamed and len(columns) > 2 and columns[0] == 0:
        index = section.column(0)
        is_next_x = meaning(section.names[1]) in ("x", *_AXES) or not _may_be_rates(
            section.column(columns[1])
        )
        if (index == np.arange(len(index))).all() or is_next_x:
            return columns[1:]
    return columns


def _x_column(section: Section, wanted: Wanted) -> int:
    meanings = list(map(meaning, section.names))
    for name in (meaning(wanted.x), "x"):
        if name in meanings:
            return meanings.index(name)
    for name, known in zip(section.names, meanings, strict=True):
        if known in _AXES and meaning(wanted.x) in _AXES:
            if (known, meaning(wanted.x)) == ("esn0", "snr"):  # the usual name of the same thing
                return section.names.index(name)
            raise ValueError(
                f"its x is {name!r}, but the figure's is {wanted.x}, {_AXES[meaning(wanted.x)]}; "
                f"convert that column, or add ::x={name} to the file's name to draw it as it is"
            )
    return _data_columns(section)[0]


def _y_columns(section: Section, wanted: Wanted, x: int) -> list[int]:
    """That of the figure's metric; or else all that may hold rates, and are of no other metric."""
    meanings = list(map(meaning, section.names))
    if meaning(wanted.y) in meanings:
        return [i for i, name in enumerate(meanings) if name == meaning(wanted.y)]
    others = [i for i in _data_columns(section) if i != x] or [len(meanings) - 1]
    rates = [i for i in others if _may_be_rates(section.column(i)) and i != x]
    if usable := [i for i in rates if meanings[i] not in _METRICS]:
        return usable
    if rates:
        name = section.names[rates[0]]
        raise ValueError(
            f"it holds {name!r}, but the figure shows {wanted.y}; change --metric, or add "
            f"::y={name} to the file's name to draw it as it is"
        )
    raise ValueError(f"has no column of rates, from 0 to 1. {_QUESTION}")


def _grouped(layout: Layout) -> Layout:
    """Where x repeats, the column with the fewest values that tells the repeats apart."""
    section = layout.section
    if not layout.pairs:
        return layout
    used = {index for pair in layout.pairs for index in pair}
    cells = list(zip(*(line.cells for line in section.lines), strict=False))
    x = cells[layout.pairs[0][0]]
    spare = [i for i in range(len(section.names)) if i not in used]
    if "label" in section.names and section.names.index("label") in spare:
        return layout._replace(by=section.names.index("label"))
    telling = [i for i in spare if len(set(zip(cells[i], x, strict=True))) == len(x)]
    repeating = [i for i in telling if len(set(cells[i])) < len(x) and all(cells[i])]
    if len(set(x)) == len(x):  # then only text that repeats can be a name
        repeating = [i for i in repeating if i not in section.numeric and i < layout.pairs[0][0]]
    return layout._replace(by=min(repeating, key=lambda i: len(set(cells[i])), default=None))


def _as_stated(section: Section, wanted: Wanted, answer: str) -> Layout:
    stated: dict[str, list[int]] = {"x": [], "y": [], "by": []}
    for assignment in answer.split(","):
        role, _, name = map(str.strip, assignment.partition("="))
        if role not in stated:
            raise ValueError(unknown("role of a column", role, stated))
        stated[role].append(_column_named(section, name))
    x = stated["x"][0] if stated["x"] else _x_column(section, wanted)
    ys = stated["y"] or [y for y in _y_columns(section, wanted, x) if y not in stated["by"]]
    layout = Layout("columns", section, [(x, y) for y in ys])
    return layout._replace(by=stated["by"][0]) if stated["by"] else _grouped(layout)


def _column_named(section: Section, name: str) -> int:
    """By its name, or by its number from 1."""
    known = {str(i + 1): i for i in range(len(section.names))}
    known |= {each.lower(): i for i, each in enumerate(section.names) if each}
    if name.lower() not in known:
        raise ValueError(unknown("column", name, known))
    return known[name.lower()]
