"""What a user should know of a plug-in before the run."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from numbers import Real

from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.iterating import OpenEnded
from mimo_gibbs.detectors.plugins.generator import GeneratorPlugin
from mimo_gibbs.detectors.plugins.plugin import Plugin
from mimo_gibbs.experiments.comparison.entry import Entry
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.errors import RunError

_VECTORS = 16
_OUR_KEYS = (*Detector.model_fields, "each", "llr_from")


def about_plugin(entry: Entry, link: Link) -> Iterator[str]:
    plugin = entry.detector
    if isinstance(plugin, Plugin):
        yield from _about_keys(plugin)
        if isinstance(plugin, GeneratorPlugin) and plugin.averages_states:
            yield about_states(plugin)
        yield from _about_macs(plugin, link)
        yield from _about_answers(plugin, entry.llr_clip, link)


def _about_keys(plugin: Plugin) -> Iterator[str]:
    defaults = plugin.signature_defaults()
    for key, value in plugin.options.items():
        if isinstance(value, list) and isinstance(defaults.get(key), Real):
            yield (
                f"{plugin.target} gets the whole list as its '{key}', though the default is one "
                f"number. For a curve for each value, write each: {{{key}: {value}}}"
            )
        elif key in _OUR_KEYS and not plugin.has_parameter(key):
            yield (
                f"{plugin.target} takes any keyword, so it gets '{key}' itself, and the key does "
                "not do what it does for other detectors"
            )


def about_states(sampler: GeneratorPlugin) -> str:
    chains = sampler.setup.restarts
    if chains == 1:
        return f"the last candidate of each yield of {sampler.target} is taken for its state"
    return (
        f"the last {chains} candidates of each yield of {sampler.target} are taken for its states"
    )


def _about_macs(plugin: Plugin, link: Link) -> Iterator[str]:
    try:
        plugin.declared_amount(link.shape)
    except RunError as error:
        yield f"the attribute macs gives no count, so the MACs are left empty: {error}"


def _about_answers(plugin: Plugin, clip: float | None, link: Link) -> list[str]:
    """This runs it on a few vectors, so it holds for saved counts too."""
    with _examined(link) as problems:
        found = plugin.soft(problems, clip) if clip else plugin.decide(problems)
        return list(found.doubts()) if found.doubts else []
    return []


def depends_on_its_length(detector: OpenEnded, link: Link) -> bool:
    """A generator need not say so, since the shape of `alphas` tells it its length."""
    if detector.is_tuned_to_its_length:
        return True
    if isinstance(detector, GeneratorPlugin):
        with _examined(link) as problems:
            return detector.looks_ahead(problems)
    return False


@contextmanager
def _examined(link: Link) -> Iterator[Problems]:
    """The run will tell of errors and warnings, unless the plug-in works only on the cluster."""
    problems = link.draw("examined", 0, min(_VECTORS, link.shape.chunk)).problems
    with suppress(RunError), warnings.catch_warnings(action="ignore"):
        yield problems
