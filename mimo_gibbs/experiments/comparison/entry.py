"""One curve of a comparison."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mimo_gibbs.detectors.base import Detector, LabelParts, joined_label
from mimo_gibbs.detectors.iterating import Budgeted
from mimo_gibbs.detectors.sampling.alpha import alpha_label
from mimo_gibbs.detectors.sampling.sampler import Sampler
from mimo_gibbs.model.link import Link

_NEAR_ONE = 1.25  # a factor on α that tuning may ask for


@dataclass(frozen=True)
class Entry:
    """One curve: a detector, and how the experiment presents and limits it."""

    detector: Detector
    position: int = 0  # in the list as it was written
    given_label: str | None = None
    max_trials: int | None = None
    details: LabelParts = field(default_factory=dict)  # where it departs from the top level
    shares_label: bool = False  # with the other values of α in its list
    listed: LabelParts = field(default_factory=dict)  # for the other options given as lists
    listed_keys: tuple[str, ...] = ()  # those options
    llr_clip: float | None = None
    passes: int | None = None
    stated: frozenset[str] = frozenset()  # the keys that the entry itself gives

    @property
    def name(self) -> str:
        return str(self.detector.spec()["name"])

    @property
    def curve(self) -> str:
        """Equal for the entries whose points at several SNRs form one curve, whatever its label."""
        return repr((self.position, self.detector.identity(), self.llr_clip, self.passes))

    def label(self, with_alpha: bool = True) -> str:
        return joined_label(self.label_parts(with_alpha))

    def label_parts(self, with_alpha: bool = True) -> LabelParts:
        temperature = self.detector.temperature
        alpha = {"alpha": alpha_label(temperature)} if with_alpha and temperature else {}
        if self.given_label is None:
            parts = self.detector.label_parts(alpha | self.details)
            return parts | {key: part for key, part in self.listed.items() if key not in parts}
        parts = {"name": self.given_label, **(alpha if self.shares_label else {}), **self.listed}
        if self.detector.uses_genie and "radius" not in parts and "genie" not in self.given_label:
            parts[next(reversed(parts))] += " (genie)"
        return parts

    @property
    def takes_top_level_iterations(self) -> bool:
        detector = self.detector
        return isinstance(detector, Budgeted) and "iterations" not in {
            *self.stated,
            *detector.idle_keys(),
        }

    def follows_iterations(self, top_level: int) -> bool:
        """Whether it takes them, or states the same, as each entry of a result's config does."""
        states_the_same = (
            isinstance(self.detector, Budgeted) and self.detector.iterations == top_level
        )
        is_idle = "iterations" in self.detector.idle_keys()
        return self.takes_top_level_iterations or (states_the_same and not is_idle)

    def idle_keys(self, link: Link) -> Iterator[str]:
        """A warning for each that it states in vain."""
        idle = self.detector.idle_keys()
        if (self.passes or 1) == 1:
            idle["feedback"] = "has no second pass"
        if not link.is_stacked:
            idle["widely_linear"] = "does not meet real symbols on a complex channel"
        fields = type(self.detector).model_fields
        for key, reason in idle.items():
            if (
                key in self.stated & fields.keys()
                and getattr(self.detector, key) != fields[key].default
            ):
                yield f"'{key}' has no effect on {self.label()}, which {reason}"

    def tempered_llrs(self) -> Iterator[str]:
        """A warning if its LLRs come from states that are far from the posterior's."""
        sampler = self.detector
        if self.llr_clip and isinstance(sampler, Sampler) and sampler.averages_states:
            alpha = sampler.temperature or 1.0
            if isinstance(alpha, str) or not 1 / _NEAR_ONE <= alpha <= _NEAR_ONE:
                yield (
                    f"the LLRs of {self.label()} are averages over its states, which stand for the "
                    "posterior only at α = 1. At another they are too small or too large"
                )

    @property
    def family(self) -> str | None:
        """The label that it shares with the other values of its lists, if it was given one."""
        return self.given_label if self.listed and not self.shares_label else None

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
            "label": (self.given_label or self.listed) and self.label(with_alpha),
            "max_trials": self.max_trials,
            "llr_clip": self.llr_clip,
            "passes": self.passes,
        }
        return spec | {key: value for key, value in extras.items() if value}


def family_spec(members: Sequence[Entry], specs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """One entry of a config, with lists, from those of a family's members."""
    keys = members[0].listed_keys
    shared = {key: value for key, value in specs[0].items() if key not in keys}
    lists = {key: list({repr(spec[key]): spec[key] for spec in specs}.values()) for key in keys}
    own_keys = getattr(members[0].detector, "options", {})
    each = {key: lists.pop(key) for key in keys if key in own_keys}
    return shared | lists | ({"each": each} if each else {}) | {"label": members[0].family}
