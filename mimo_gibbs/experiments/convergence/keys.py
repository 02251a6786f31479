"""The keys of `convergence`."""

from collections.abc import Iterator, Sequence
from typing import Any

from mimo_gibbs.config.values import SettingError
from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.plugins.generator import GeneratorPlugin
from mimo_gibbs.detectors.sampling.chain import Chain
from mimo_gibbs.detectors.sampling.sampler import Sampler
from mimo_gibbs.experiments.comparison.entries import Inherited
from mimo_gibbs.experiments.comparison.entry import Entry
from mimo_gibbs.experiments.comparison.examining import about_states
from mimo_gibbs.experiments.comparison.varying import Varying
from mimo_gibbs.model.link import Link

_HIGHEST_SNR = 1e9  # of a receive dimension; above it, costs would overflow their counts
_FOR_ERRORS = ("stop", "metric", "baseline", "limits", "count_streams")


class Convergence(Varying):
    name = "convergence"
    default_detectors = ("gibbs",)

    def entries_at(self, link: Link) -> Sequence[Entry]:
        return [entry for entry in self.entries if isinstance(entry.detector, Chain)]

    def reported_iterations(self, detector: Detector) -> Sequence[int]:
        """It has a row for each from both origins."""
        return range(2 * detector.iterations) if isinstance(detector, Chain) else ()

    def resolved(self) -> dict[str, Any]:
        return {key: value for key, value in super().resolved().items() if key not in _FOR_ERRORS}

    def _idle_keys(self) -> Iterator[str]:
        yield from super()._idle_keys()
        for entry in self.entries:
            if not isinstance(entry.detector, Chain):
                yield f"{_no_chain(entry)}, so it has no rows"

    def _about_plugins(self) -> Iterator[str]:
        """Its answers are of no interest here."""
        samplers = (entry.detector for entry in self.entries)
        return (about_states(each) for each in samplers if isinstance(each, GeneratorPlugin))

    def _inherited(self) -> Inherited:
        return Inherited(self.iterations, adapt=_examined)

    def _check_keys(self) -> None:
        for key in _FOR_ERRORS:
            if getattr(self, key) != type(self).model_fields[key].default:
                cure = "; give 'trials'" if key == "stop" else ""
                raise SettingError(f"convergence counts no errors, so it takes none{cure}", key)

    def _at(self, system: Link, value: float) -> Link:
        link = super()._at(system, value)
        if link.received_energy / link.rx > _HIGHEST_SNR:
            raise SettingError("convergence takes an SNR of at most 90 dB", "snr_db")
        return link

    def _usable_entries(self, systems: list[Link]) -> tuple[Entry, ...]:
        entries = super()._usable_entries(systems)
        if not any(isinstance(entry.detector, Chain) for entry in entries):
            raise SettingError(
                f"needs a chain, such as gibbs, but {_no_chain(entries[0])}", "detectors"
            )
        return entries


def _examined(detector: Detector) -> Detector:
    if detector.is_marginal:
        raise SettingError("convergence watches states, and makes no decisions", "decision")
    return detector.for_convergence() if isinstance(detector, Chain) else detector


def _no_chain(entry: Entry) -> str:
    if isinstance(entry.detector, Sampler):
        return f"{entry.label()} has no Markov chain on the symbols: it draws each candidate afresh"
    return f"{entry.label()} has no Markov chain: it is no sampler"
