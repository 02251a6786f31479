"""Which columns of a table are which curves, and what about that is a guess."""

from collections.abc import Iterator
from typing import NamedTuple

from mimo_gibbs.readers.curves.headings import AXES, QUANTITIES, meaning, words
from mimo_gibbs.readers.curves.tables import Column, transposed
from mimo_gibbs.support.errors import unknown

_ARRANGEMENTS = ("columns", "pairs", "rows")
_IMPOSSIBLE, _POSSIBLE, _LIKELY = range(3)

Pairs = list[tuple[Column, Column]]


class Wanted(NamedTuple):
    """The axes of the figure, by the names of our own columns."""

    x: str
    y: str
    is_real: bool = False  # on a real system, no convention makes Es/N0 our SNR
    is_swept: bool = False  # our own files then have x under `value`


class Layout(NamedTuple):
    pairs: Pairs  # x and y
    keys: list[Column]  # what tells the curves of one pair apart
    doubts: list[str]


def choose_layout(table: list[Column], wanted: Wanted, answer: str) -> Layout:
    """The one reading of a table. Raises `ValueError` where no reading remains, or several do."""
    parts = [part.strip() for part in answer.split(",") if part]
    is_arranged = bool(parts) and parts[0] in _ARRANGEMENTS
    arrangement = parts.pop(0) if is_arranged else _arrangement(table, bool(parts))
    table = transposed(table) if arrangement == "rows" else table
    xs, ys, by = _stated(table, parts)
    table = _without_index(table)
    numeric = [column for column in table if column.has_numbers and column not in by]
    if len(numeric) < 2:
        raise ValueError("needs a column of x and at least one of y, but has only one, or none")
    if arrangement == "pairs" and not xs + ys:
        pairs = _in_pairs(numeric)
        if not is_arranged:
            _x_column(numeric[:1], wanted)  # refuses another axis
            pairs = [(x, y) for x, y in pairs if _y_columns([y], wanted)]
    else:
        x = xs[0] if xs else _x_column(numeric, wanted)
        pairs = [(x, y) for y in ys or _y_columns([y for y in numeric if y is not x], wanted)]
        if not answer and pairs[1:] and _likelihood(_in_pairs(numeric)) == _LIKELY:
            raise ValueError("may have one column of x, or one for each curve")
    if not pairs:
        raise ValueError(_why_no_rates(numeric[1:], wanted))
    spare = [each for each in table if any(each.texts) and not any(each in pair for pair in pairs)]
    keys = by or _keys(spare, *pairs[0])
    # Who states y has chosen among the numbers, but other words may still tell curves apart.
    unused = [each for each in spare if each not in keys and not (ys and each.has_numbers)]
    doubts = [f"took {key} to tell the curves apart" for key in keys if not by]
    doubts += _guesses(pairs, wanted, stated=xs + ys)
    doubts += [f"left out {', '.join(map(str, unused))}"] if unused else []
    return Layout(pairs, keys, doubts)


def _why_no_rates(columns: list[Column], wanted: Wanted) -> str:
    if scaled := [each for each in columns if each.meaning == "rescaled" and not each.unit]:
        return f"{scaled[0]} is on a scale of its own; convert it, or state it to draw it as it is"
    reason = f"has no rates from 0 to 1 that may be {wanted.y}, as --metric asks"
    if any(each.meaning == wanted.y and not each.unit for each in columns):
        reason += "; if they are in per cent, write (%) after the column's name"
    return reason


def _guesses(pairs: Pairs, wanted: Wanted, stated: list[Column]) -> Iterator[str]:
    for pair in pairs:
        for column, name in zip(pair, (wanted.x, wanted.y), strict=True):
            if column.meaning != meaning(name) and column not in stated:
                yield f"took {column} for {name}"


def _stated(table: list[Column], assignments: list[str]) -> list[list[Column]]:
    """The columns that the user gave as x, as y and as keys, by name or by number."""
    known = {str(column.number): column for column in table}
    known |= {column.name.lower(): column for column in table if column.name}
    stated: dict[str, list[Column]] = {"x": [], "y": [], "by": []}
    for assignment in assignments:
        role, _, name = map(str.strip, assignment.partition("="))
        if role not in stated:
            raise ValueError(unknown("layout or role", role, [*_ARRANGEMENTS, *stated]))
        if name.lower() not in known:
            raise ValueError(unknown("column", name, known))
        stated[role].append(known[name.lower()])
    if stated["x"][1:]:
        raise ValueError("give only one x")
    return list(stated.values())


def _without_index(table: list[Column]) -> list[Column]:
    """pandas writes the numbers of the rows first, unless x is its index."""
    if table[2:] and table[0].name in ("", "Unnamed: 0", "index") and table[1].name:
        is_count = table[0].texts == list(map(str, range(len(table[0].texts))))
        if is_count or (table[1].has_numbers and not table[1].may_be_rates):
            return table[1:]
    return table


def _arrangement(table: list[Column], is_stated: bool) -> str:
    """A table without names is read in the one way that makes each y a rate, and no x."""
    names = [column.name.lower() for column in table]
    if table[1:] and not any(names) and meaning(table[0].texts[0]) in AXES:
        return "rows"
    if is_stated or len(table) < 2:
        return "columns"
    if any(names):
        return "pairs" if names[0] and names[2:] and len(set(names[::2])) == 1 else "columns"
    columns = [column for column in table if column.has_numbers]
    rows = transposed(table)
    likelihoods = {
        "columns": _likelihood([(columns[0], y) for y in columns[1:]]),
        "pairs": _likelihood(_in_pairs(columns) if columns[2:] else []),
        "rows": _likelihood([(rows[0], y) for y in rows[1:]]),
    }
    best = max(likelihoods.values())
    if best == _IMPOSSIBLE:
        raise ValueError("has no names, and its numbers do not look like rates")
    likeliest = [name for name in likelihoods if likelihoods[name] == best]
    if likeliest[1:]:
        raise ValueError(f"its curves may lie in {' or in '.join(likeliest)}")
    return likeliest[0]


def _likelihood(pairs: Pairs) -> int:
    if not pairs or not all(y.may_be_rates for _, y in pairs):
        return _IMPOSSIBLE
    return _LIKELY if all(x.largest >= 1 for x, _ in pairs) else _POSSIBLE


def _in_pairs(columns: list[Column]) -> Pairs:
    return [] if len(columns) % 2 else list(zip(columns[::2], columns[1::2], strict=True))


def _x_column(columns: list[Column], wanted: Wanted) -> Column:
    """The one named for the figure's axis, in dB if there are two; or else the first."""
    axis = meaning(wanted.x)
    names = ["value", axis, "x"] if wanted.is_swept else [axis, "x"]
    for name in [*names, "esn0"] if axis == "snr" and not wanted.is_real else names:
        if named := [column for column in columns if column.meaning == name]:
            return max(named, key=lambda column: "db" in column.heading.lower())
    x = next((each for each in columns if each.meaning in AXES and axis in AXES), columns[0])
    if x.meaning in (*AXES, *QUANTITIES) or (axis in AXES and x.name and x.largest < 1):
        raise ValueError(
            f"its x is {x}, but the figure's is {wanted.x}, {AXES.get(axis, axis)}; convert or add "
            f"that column, or add ::x={x.name} to the file's name to draw it as it is"
        )
    return x


def _y_columns(columns: list[Column], wanted: Wanted) -> list[Column]:
    """The columns named for the metric; and other rates, unless the headings name quantities."""
    rates = [column for column in columns if column.may_be_rates]
    named = [column for column in rates if column.meaning == wanted.y]
    if exact := [column for column in named if words(column.bare_name) in (wanted.y, "fer")]:
        return exact
    others = [each for each in columns if each.meaning in QUANTITIES and each.meaning != wanted.y]
    plain = named if named and others else [column for column in rates if column not in others]
    return plain or [column for column in rates if column.meaning == "rescaled" and column.unit]


def _keys(spare: list[Column], x: Column, y: Column) -> list[Column]:
    """Our own `label`; or what tells the repeats of x apart; or words that repeat before y."""
    rows = len(x.texts)
    if labels := [column for column in spare if column.name == "label"]:
        return labels
    keys = [column for column in spare if all(column.texts) and len(set(column.texts)) < rows]
    if len(set(x.texts)) == rows:
        return [key for key in keys if not key.has_numbers and key.number < y.number]
    telling = [key for key in keys if len(set(zip(key.texts, x.texts, strict=True))) == rows]
    return sorted(telling, key=lambda key: len(set(key.texts)))[:1]
