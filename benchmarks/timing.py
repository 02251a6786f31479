"""What the benchmarks share: one way to time, for us and for the peers, and to print."""

import sys
import timeit
from collections.abc import Callable, Iterable
from itertools import chain

PATIENCE = 12.0  # seconds, for each side of a comparison


def seconds(work: Callable[[], object], runs: int = 3, patience: float = PATIENCE) -> float:
    """The fastest of at least `runs` runs and `patience` seconds: other load only adds time."""
    times: list[float] = []
    while len(times) < runs or sum(times) < patience:
        times.append(timeit.timeit(work, number=1))
    return min(times)


def duration(time: float) -> str:
    unit, scale = ("ns", 1e9) if time < 1e-7 else ("µs", 1e6) if time < 0.1 else ("s", 1)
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
