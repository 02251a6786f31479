"""Small cases that reach every kernel. As a script, it saves their answers in the file named."""

import importlib
import pkgutil
import sys
import warnings
from unittest.mock import patch

import numpy as np

import mimo_gibbs
from mimo_gibbs.detectors.registry import DETECTORS
from mimo_gibbs.detectors.soft import Soft
from mimo_gibbs.kernels import jit
from mimo_gibbs.kernels.linalg import batches

SYSTEMS = [
    {"n": 3, "constellation": "qam16", "snr_db": 12},
    {"n": 6, "constellation": "bpsk", "snr_db": 4},
]
EXTRAS = [
    {
        "n": 24,
        "snr_db": 13,
        "detectors": ["ml", "gibbs", {"name": "gibbs", "order": "permutation"}],
    },
    {"n": 3, "constellation": "qam16", "detectors": {"name": "tempering", "order": "random"}},
    {"n": 2, "constellation": "qam16", "snr_db": 90, "detectors": "tempering", "metric": "gmi"},
    {
        "n": 2,
        "code": {"k": 12, "n": 24, "iterations": 3},
        "snr_db": 0,
        "passes": 2,
        "detectors": "pic",
    },
    {
        "n": 2,
        "code": {"k": 12, "n": 24, "iterations": 3, "decoder": "min-sum"},
        "snr_db": 3,
        "detectors": "lmmse",
    },
]


def answers():
    found = {}
    for system in SYSTEMS:
        data = mimo_gibbs.draw(system, 3)
        prior = np.random.default_rng(0).standard_normal(data["bits"].shape)
        for name, kind in DETECTORS.items():
            options = {"constellation": system["constellation"], "seed": 1, "workers": 1}
            options |= {
                key: 3 for key in ("iterations", "stages", "steps") if key in kind.model_fields
            }
            arguments = data["H"], data["y"], name
            found[f"{name} {system}"] = mimo_gibbs.detect(*arguments, **options)
            if issubclass(kind, Soft):
                found[f"soft {name} {system}"] = mimo_gibbs.llr(*arguments, prior=prior, **options)
    for extra in EXTRAS:
        config = {"experiment": "ber-vs-snr", "snr_db": 10, "trials": 3, "iterations": 3} | extra
        rows = mimo_gibbs.run_experiment(config, workers=1).rows
        found[str(extra)] = [[row["bit_errors"], row["counted_macs"]] for row in rows]
    with patch.multiple(batches, _MOST_PACKED_UNKNOWNS=0, _MOST_PACKED_ENTRIES={"f": 0}):
        found["by LAPACK"] = mimo_gibbs.llr(data["H"], data["y"], "beam")
    return found


def kernels_not_run():
    names = (each.name for each in pkgutil.walk_packages(mimo_gibbs.__path__, "mimo_gibbs."))
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    wrapper = jit.kernel(lambda: None).__code__
    kernels = {
        each.__wrapped__
        for module in modules
        for each in vars(module).values()
        if getattr(each, "__code__", None) is wrapper
    }
    assert kernels
    return kernels - jit._dispatchers.keys()


if __name__ == "__main__":
    warnings.simplefilter("ignore", mimo_gibbs.MimoGibbsWarning)
    np.savez(sys.argv[1], **answers())
    assert not kernels_not_run(), kernels_not_run()
