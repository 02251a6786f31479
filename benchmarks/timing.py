"""One way to time, for us and for the peers."""

import timeit
from collections.abc import Callable


def seconds(work: Callable[[], object], runs: int = 3, patience: float = 4.0) -> float:
    """The fastest of at least `runs` runs and `patience` seconds: other load only adds time."""
    times: list[float] = []
    while len(times) < runs or sum(times) < patience:
        times.append(timeit.timeit(work, number=1))
    return min(times)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cells)} |")
    print(flush=True)
