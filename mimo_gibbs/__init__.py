"""MIMO detection experiments, after "Near-Optimal Detection in MIMO Systems using Gibbs Sampling".

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from mimo_gibbs.support.errors import InputError, MimoGibbsWarning, RunError
from mimo_gibbs.support.version import __version__

__all__ = [
    "InputError",
    "MimoGibbsWarning",
    "Result",
    "RunError",
    "__version__",
    "alpha_minus",
    "alpha_plus",
    "detect",
    "draw",
    "gaussian_integral",
    "llr",
    "load_result",
    "plot",
    "run_experiment",
]

if _TYPE_CHECKING:
    from mimo_gibbs.api.figures import plot
    from mimo_gibbs.api.functions import detect, llr, run_experiment
    from mimo_gibbs.api.training import draw
    from mimo_gibbs.report.result import Result, load_result
    from mimo_gibbs.theory.bounds import gaussian_integral
    from mimo_gibbs.theory.temperature import alpha_minus, alpha_plus

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "detect": "api.functions",
    "run_experiment": "api.functions",
    "llr": "api.functions",
    "draw": "api.training",
    "plot": "api.figures",
    "Result": "report.result",
    "load_result": "report.result",
    "gaussian_integral": "theory.bounds",
    "alpha_minus": "theory.temperature",
    "alpha_plus": "theory.temperature",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
