"""Where the excess of a detector without iterations stands among the iterations."""

from collections.abc import Sequence

from mimo_gibbs.report.result import Row


def placed_excesses(rows: Sequence[Row]) -> list[Row]:
    """Such an excess is over the baseline's last iteration, so it holds at no other."""
    lasts = {_point(row): row["iteration"] for row in rows if row.get("excess") is None}
    return [
        row | {"iteration": lasts.get(_point(row))} if _is_level_excess(row) else row
        for row in rows
    ]


def _is_level_excess(row: Row) -> bool:
    return row["iteration"] is None and row.get("excess") is not None


def _point(row: Row) -> tuple[float, str]:
    return row["snr_db"], str(row.get("value"))
