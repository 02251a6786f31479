"""The stochastic searches beside NumPy versions, on one thread and the same 16-QAM vectors."""

from collections.abc import Callable
from functools import partial

import numpy as np
import numpy_searches
from numpy_searches import Array
from threadpoolctl import threadpool_limits
from timing import duration, print_table, race, seconds

import mimo_gibbs

SEARCHES = {
    "mhgd": (numpy_searches.mhgd, {}),
    "nag-mcmc": (numpy_searches.nag_mcmc, {}),
    "klein": (numpy_searches.klein, {}),
    "langevin": (numpy_searches.langevin, {"stages": 10, "steps": 20}),
}
LEVELS = np.array([-3, -1, 1, 3]) / 10**0.5


def in_pieces(
    search: Callable[..., Array], data: dict[str, Array], dtype: type, size: int
) -> Array:
    found = []
    for start in range(0, len(data["y"]), size):
        H, y = (data[name][start : start + size].astype(dtype) for name in "Hy")
        noise_var = H.shape[2] / np.linalg.norm(H, axis=(1, 2)) ** 2
        gain = np.sqrt(noise_var)[:, None]
        found.append(search(H * gain[..., None], y * gain, noise_var, LEVELS.astype(gain.dtype)))
    return np.concatenate(found)


def row(name: str, n: int) -> list[str]:
    """NumPy gets the size of batch that suits it best."""
    search, keys = SEARCHES[name]
    count = (1024 if name == "langevin" else 8192) // n
    data = mimo_gibbs.draw({"n": n, "constellation": "qam16", "snr_db": 18}, count)
    given = {"constellation": "qam16", "seed": 1, "workers": 1}
    works = [partial(mimo_gibbs.detect, data["H"], data["y"], name, **given, **keys)]
    for dtype in (np.complex128, np.complex64):
        sizes = (partial(in_pieces, search, data, dtype, size // n) for size in (256, 1024, 4096))
        works.append(min(sizes, key=lambda work: seconds(work, runs=1, patience=0)))
    rates = " / ".join(f"{np.mean(abs(work() - data['s']) > 0.1):.3f}" for work in works)
    ours, *theirs = race(*works, patience=1.5)
    ratios = (f"{time / ours:.1f}x" for time in theirs)
    return [f"`{name}`", f"{n}x{n}", duration(ours / count), *ratios, rates]


if __name__ == "__main__":
    header = ["search", "size", "ours", "against double", "against single", "SER of the three"]
    with threadpool_limits(1):
        print_table(header, (row(name, n) for name in SEARCHES for n in (6, 16, 32)))
