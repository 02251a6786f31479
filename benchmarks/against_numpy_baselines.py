"""The baselines of massive MIMO: `against_numpy_baselines.py [speed|growth]...`, on one thread."""

import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
import numpy_baselines as scripts
from numpy_baselines import Array
from threadpoolctl import threadpool_limits
from timing import chosen, duration, print_table, race

import mimo_gibbs
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.model.problem import Problems

Script = Callable[[Array, Array, Array], Array]

SCRIPTS: dict[str, list[Script]] = {
    "las": [scripts.las],
    "box": [scripts.box],
    "sdr": [scripts.sdr_by_gradient, scripts.sdr_by_coordinates],
    "cg": [partial(scripts.cg, is_formed=each) for each in (False, True)],
    "gauss-seidel": [scripts.gauss_seidel],
    "neumann": [partial(scripts.neumann, is_formed=each) for each in (False, True)],
}
SYSTEMS = [(64, 16, "qam16", 8), (50, 50, "bpsk", 10), (256, 64, "qam16", 8)]
ENTRIES = 2**22  # of all the matrices of one timing


def drawn(rx: int, tx: int, constellation: str, snr_db: float, count: int) -> dict[str, Array]:
    config = {"rx": rx, "tx": tx, "constellation": constellation, "snr_db": snr_db}
    return mimo_gibbs.draw(config, count)


def ours(name: str, data: dict[str, Array], constellation: str) -> Callable[[], Array]:
    given = {"constellation": constellation, "seed": 1, "workers": 1}
    return partial(mimo_gibbs.detect, data["H"], data["y"], name, **given)


def unchecked(name: str, data: dict[str, Array], levels: Array) -> Callable[[], object]:
    """The detector on a script's terms: with its tolerance, and without checks of the input."""
    keys = {"tolerance": scripts.TOLERANCES[name]} if name in scripts.TOLERANCES else {}
    problems = Problems(data["H"], data["y"], levels, np.arange(len(data["y"]), dtype=np.uint64))
    size = problems.shape.chunk * problems.axes
    detect = build_detector(name, keys).detect
    return lambda: [
        detect(problems.part(slice(i, i + size))) for i in range(0, len(problems), size)
    ]


def in_pieces(script: Script, H: Array, y: Array, levels: Array, size: int) -> Array:
    starts = range(0, len(y), size)
    return np.concatenate([script(H[i : i + size], y[i : i + size], levels) for i in starts])


def best_script(name: str, data: dict[str, Array], levels: Array) -> Callable[[], Array]:
    """NumPy gets the script and the size of batch that suit it, and arrays in its precision."""
    H, y = (scripts.parts(data[key]).astype(levels.dtype) for key in "Hy")
    if np.iscomplexobj(data["H"]):
        H, y = (array.view(np.result_type(levels.dtype, np.complex64)) for array in (H, y))
    choices = product(SCRIPTS[name], (len(y) // share for share in (4, 16, 64)))
    works = [partial(in_pieces, script, H, y, levels, size) for script, size in choices if size]
    return works[np.argmin(race(*works, patience=0, runs=1 if name == "sdr" else 2))]


def speed_rows() -> Iterator[list[str]]:
    for name, (rx, tx, constellation, snr_db) in product(SCRIPTS, SYSTEMS):
        count = ENTRIES // (rx * tx * (8 if name == "sdr" else 1))
        data = drawn(rx, tx, constellation, snr_db, count)
        levels = CONSTELLATIONS[constellation].levels
        works = [ours(name, data, constellation)]
        works += [best_script(name, data, levels.astype(kind)) for kind in ("f8", "f4")]
        rates = " / ".join(f"{np.mean(abs(work() - data['s']) > 0.1):.4f}" for work in works)
        own, double, single, bare = race(*works, unchecked(name, data, levels), patience=1)
        ratios = (f"{ratio:.1f}x" for ratio in (double / own, single / own, double / bare))
        yield [f"`{name}`", f"{rx}x{tx}", duration(own / count), *ratios, rates]


def speed() -> None:
    ratios = ["against double", "against single", "on its terms, against double"]
    header = ["detector", "size", "ours", *ratios, "SER of the three"]
    print_table(header, speed_rows())


def peak_bytes(work: Callable[[], object]) -> int:
    work()  # compiles
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def growth_rows() -> Iterator[list[str]]:
    small, large = drawn(64, 16, "qam16", 8, 1024), drawn(640, 160, "qam16", 8, 8)
    for name in SCRIPTS:
        many = [ours(name, data, "qam16") for data in (small, large)]
        times = np.divide(race(*many, patience=1), [1024, 8])
        firsts = ({key: data[key][:1] for key in "Hy"} for data in (small, large))
        sizes = [
            peak_bytes(unchecked(name, data, CONSTELLATIONS["qam16"].levels)) for data in firsts
        ]
        yield [f"`{name}`", f"{times[1] / times[0]:.0f}x", f"{sizes[1] / sizes[0]:.0f}x"]


def growth() -> None:
    """At ten times the size, H and HᴴH take 100 times the room, and forming HᴴH 1000 the work."""
    print_table(["from 64x16 to 640x160", "time of a vector", "memory"], growth_rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore", mimo_gibbs.MimoGibbsWarning)  # that neumann diverges
    with threadpool_limits(1):
        for section in chosen(speed, growth):
            section()
