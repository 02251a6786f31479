"""Detectors by name. A new one is a module in its family's folder and a line in this list."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from mimo_gibbs.config.values import plain, word
from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.descent import box, las, sdr
from mimo_gibbs.detectors.linear import lmmse, mf, sic, zf
from mimo_gibbs.detectors.message_passing import amp, ep, oamp, pic
from mimo_gibbs.detectors.plugins.code import has_parameter
from mimo_gibbs.detectors.plugins.generator import GeneratorPlugin
from mimo_gibbs.detectors.plugins.parameters import sampler_keys, sampler_parameters
from mimo_gibbs.detectors.plugins.plugin import Plugin
from mimo_gibbs.detectors.sampling import gibbs, mixed_gibbs, tempering
from mimo_gibbs.detectors.search import beam, exhaustive, kbest, ml, sphere
from mimo_gibbs.detectors.soft import with_soft_output
from mimo_gibbs.detectors.solvers import cg, gauss_seidel, neumann
from mimo_gibbs.detectors.stochastic import klein, langevin, mhgd, nag_mcmc

_BUILT_IN: list[type[Detector]] = [
    gibbs.Gibbs,
    zf.ZeroForcing,
    lmmse.Lmmse,
    ml.MaximumLikelihood,
    sphere.Sphere,
    exhaustive.Exhaustive,
    kbest.KBest,
    ep.ExpectationPropagation,
    tempering.Tempering,
    beam.Beam,
    sic.Sic,
    pic.Pic,
    amp.Amp,
    oamp.Oamp,
    mixed_gibbs.MixedGibbs,
    mhgd.Mhgd,
    nag_mcmc.NagMcmc,
    langevin.Langevin,
    klein.Klein,
    mf.MatchedFilter,
    las.Las,
    box.Box,
    sdr.Sdr,
    cg.ConjugateGradients,
    gauss_seidel.GaussSeidel,
    neumann.Neumann,
]
DETECTORS = {detector.name: detector for detector in _BUILT_IN}
_name = word("detector", DETECTORS, mmse="lmmse")


def detector_type(name: str | Callable[..., Any]) -> type[Detector]:
    if callable(name) or ":" in name:
        return Plugin
    if name.endswith(".py"):
        raise ValueError(
            f"name a function in that file, as in '{name.removesuffix('.py')}:sampler'"
        )
    return DETECTORS[_name(name)]


def build_detector(name: str | Callable[..., Any], options: Mapping[str, Any]) -> Detector:
    """The detector of this name, with these keys. Raises `ValueError`."""
    kind = detector_type(name)
    if kind is not Plugin:
        detector = kind.parse(options)
    elif (parameters := sampler_parameters(name)) is None:
        detector = Plugin.find(name, plain(options))
    else:
        detector = GeneratorPlugin.of(name, plain(options), parameters)
    return with_soft_output(detector) if detector.is_marginal else detector


def keys_of(name: str | Callable[..., Any], stated: Collection[str] = ()) -> list[str]:
    """The keys of this detector that we parse.

    A plug-in gets any other as it is. Raises `ValueError`.
    """
    if (kind := detector_type(name)) is not Plugin:
        return list(kind.model_fields)
    if not (parameters := sampler_parameters(name)):
        return []
    return sampler_keys(parameters, stated) + (
        [] if has_parameter(name, "llr_from") else ["llr_from"]
    )


def is_own_key(name: str | Callable[..., Any], key: str) -> bool:
    """Whether this is a plug-in that has such a parameter. Raises `ValueError`."""
    return detector_type(name) is Plugin and has_parameter(name, key)
