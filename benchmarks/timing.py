"""What the benchmarks share: one way to time, for us and for the peers, and to print."""

import sys
import timeit
from collections.abc import Callable, Iterable
from itertools import chain

PATIENCE = 4.0  # seconds, for each side of a comparison


_UNITS = ("ns", 1e9), ("µs", 1e6), ("ms", 1e3), ("s", 1)


def seconds(work: Callable[[], object], runs: int = 3, patience: float = PATIENCE) -> float:
    """The fastest of at least `runs` runs and `patience` seconds: other load only adds time."""
    times: list[float] = []
    while len(times) < runs or sum(times) < patience:
        times.append(timeit.timeit(work, number=1))
    return min(times)


def race(*works: Callable[[], object], runs: int = 3, patience: float = PATIENCE) -> list[float]:
    """The `seconds` of each, taken in turns so that all meet the same load."""
    turns: list[list[float]] = []
    while len(turns) < runs or sum(map(sum, turns)) < patience:
        turns.append([timeit.timeit(work, number=1) for work in works])
    return [min(times) for times in zip(*turns, strict=True)]


def duration(time: float) -> str:
    unit, scale = next(each for each in _UNITS if time * each[1] < 1000 or each[0] == "s")
    return f"{float(f'{time * scale:.3g}'):,g} {unit}"


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    for cells in chain([header, ["---"] * len(header)], rows):
        print(f"| {' | '.join(cells)} |", flush=True)
    print(flush=True)


def chosen(*sections: Callable[..., None]) -> list[Callable[..., None]]:
    """Those that the command line names, or else all."""
    known = {section.__name__: section for section in sections}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown section {unknown.pop()}; choose from {', '.join(known)}")
    return [known[name] for name in sys.argv[1:] or known]
