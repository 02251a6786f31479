"""Whether rows that were just computed agree with the published ones."""

import math
from collections.abc import Callable
from pathlib import Path

from mimo_gibbs.errors import InputError
from mimo_gibbs.report.result import Row
from mimo_gibbs.verify.evidence import Verdict, ber_interval, macs_interval, read_rows

_IDENTIFYING = ("label", "n", "snr_db", "iteration")
_Agree = Callable[[Row, Row], bool]


def same_roots(ours: Row, published: Row) -> bool:
    return all(
        math.isclose(ours[root] or 0, published[root] or 0)
        for root in ("alpha_plus", "alpha_minus")
    )


def same_ber(ours: Row, published: Row) -> bool:
    return ber_interval(ours).overlaps(ber_interval(published))


def same_macs(ours: Row, published: Row) -> bool:
    return macs_interval(ours).overlaps(macs_interval(published))


def agreement(rows: list[Row], path: Path, agree: _Agree) -> Verdict:
    published = {_key(row): row for row in read_rows(path)}
    try:
        odd = [r for r in rows if _key(r) not in published or not agree(r, published[_key(r)])]
    except (ArithmeticError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: a column is missing or is not numbers: {error}") from None
    measured = f"{len(rows) - len(odd):,} do"
    if odd:
        named = (f"{name} {odd[0][name]}" for name in _IDENTIFYING if odd[0].get(name) is not None)
        measured += f"; not {', '.join(named)}"
    return Verdict(f"agreement with {path.name}", f"{len(rows):,} rows agree", measured, not odd)


def _key(row: Row) -> tuple[object, ...]:
    return tuple(row.get(name) for name in _IDENTIFYING)
