"""One way to time, for us and for the peers."""

import timeit
from collections.abc import Callable

REPEATS = 5


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    """The fastest of several runs, as other load on the machine only ever adds time."""
    return min(timeit.repeat(work, number=1, repeat=repeats))


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cells)} |")
    print(flush=True)
