"""The `detectors` list of a config."""

from dataclasses import dataclass, replace
from typing import Any

from mimo_gibbs.config.schema import canonical_key, split_name
from mimo_gibbs.config.values import SettingError, as_list, located, several, text, trial_count
from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.registry import build_detector, detector_type
from mimo_gibbs.detectors.sampling.alpha import alpha_label, parse_alpha
from mimo_gibbs.detectors.sampling.sampler import Sampler

MAX_ENTRIES = 1000
parse_alphas = several(parse_alpha)


@dataclass(frozen=True)
class Entry:
    """One curve: a detector, and how the experiment presents and limits it."""

    detector: Detector
    position: int = 0  # in the list as it was written
    given_label: str | None = None
    max_trials: int | None = None
    details: tuple[str, ...] = ()  # for the label, besides α
    shares_label: bool = False  # with the other values of α in its list

    @property
    def name(self) -> str:
        return str(self.detector.spec()["name"])

    def label(self, with_alpha: bool = True) -> str:
        detector = self.detector
        alpha = (
            [alpha_label(detector.alpha)] if with_alpha and isinstance(detector, Sampler) else []
        )
        if self.given_label is None:
            return detector.label(*alpha, *self.details)
        label = ", ".join([self.given_label, *(alpha if self.shares_label else [])])
        return f"{label} (genie)" if detector.uses_genie and "genie" not in label else label

    def stands_for(self, listed: "Entry") -> bool:
        """Whether this is `listed`, or `listed` at an α that the experiment has chosen."""
        is_free = "alpha" not in listed.detector.model_fields_set
        return self == listed or (is_free and replace(self, detector=listed.detector) == listed)

    def at_alpha(self, alpha: float | str) -> "Entry":
        return replace(self, detector=self.detector.model_copy(update={"alpha": alpha}))

    def spec(self, with_alpha: bool = True) -> dict[str, Any]:
        spec = self.detector.spec()
        if not with_alpha:
            del spec["alpha"]
        extras = {
            "label": self.given_label and self.label(with_alpha),
            "max_trials": self.max_trials,
        }
        return spec | {key: value for key, value in extras.items() if value}


def parse_entries(given: Any, iterations: int) -> tuple[Entry, ...]:
    """`iterations` goes to the detectors that take it and do not have their own."""
    entries: dict[str, Entry] = {}
    for position, item in enumerate(as_list(given)):
        with located(position):
            for entry in _expand(item, position, iterations):
                twin = entries.setdefault(entry.label(), entry)
                if twin.spec() != entry.spec():
                    raise ValueError(f"another detector has the label {entry.label()!r} too")
                if len(entries) > MAX_ENTRIES:
                    raise ValueError(f"there are more than {MAX_ENTRIES:,} detectors")
    return tuple(entries.values())


def _expand(item: Any, position: int, iterations: int) -> list[Entry]:
    name, options = split_name(item)
    kind = detector_type(name)
    label = _take(options, "label", text)
    max_trials = _take(options, "max_trials", trial_count)
    alphas = _take(options, "alpha", parse_alphas) if issubclass(kind, Sampler) else None
    if kind.inherits_iterations and "iterations" not in map(canonical_key, options):
        options["iterations"] = iterations
    detector = build_detector(name, options)
    own = getattr(detector, "iterations", iterations) if kind.inherits_iterations else iterations
    details = (f"k = {own}",) if own != iterations else ()
    entry = Entry(detector, position, label, max_trials, details, len(alphas or ()) > 1)
    return [entry.at_alpha(alpha) for alpha in alphas] if alphas else [entry]


def _take(options: dict[str, Any], key: str, parse: Any) -> Any:
    spellings = [spelling for spelling in options if canonical_key(spelling) == key]
    if len(spellings) > 1:
        raise SettingError("this key is given twice", key)
    with located(key):
        return parse(options.pop(spellings[0])) if spellings else None
