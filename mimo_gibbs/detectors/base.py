"""What every detector is: its settings, and one method that solves a batch of problems."""

import math
import re
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.schema import Settings
from mimo_gibbs.config.values import word
from mimo_gibbs.detectors.history import Report
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Flags, Floats, Ints, LevelIndices

DETECTOR_REVISION = "the detector's revision"
parse_decision = word("decision", ["hard", "marginal"])
parse_feedback = word("feedback", ["extrinsic", "posterior"])
LabelParts = dict[str, str]  # the phrases of a label, each under the key that it states
_SIGNS_ONLY = 1.0  # a clip; it changes no sign, and a low one shortens a search


@dataclass(frozen=True)
class Detection:
    symbols: LevelIndices  # (B, n)
    macs: Ints | None = None  # (B,) multiply-accumulates, unless they are in `sweep_macs`
    exhausted: Flags | None = None  # (B,) where a search gave up at its node budget
    llrs: Floats | None = None  # (B, n, bits a level): ln P(1) / P(0), less the prior
    sweep_macs: Ints | None = None  # a sampler's, of the batch: at its start, then by sweep

    @classmethod
    def joined(cls, parts: Sequence["Detection"]) -> "Detection":
        """The detection of a batch, from those of its parts."""

        def whole(name: str) -> Any:
            arrays = [getattr(part, name) for part in parts]
            if arrays[0] is None:
                return None
            return np.sum(arrays, axis=0) if name == "sweep_macs" else np.concatenate(arrays)

        return cls(*(whole(field.name) for field in fields(cls)))


class Detector(Settings):
    """The fields of a subclass are its keys in a config, and its options in `detect`."""

    name: ClassVar[str]
    title: ClassVar[str]
    inherits_iterations: ClassVar[bool] = False  # from the top level of a config
    iterates: ClassVar[bool] = False  # for as long as an experiment likes, as a sampler does
    has_papers_formula: ClassVar[bool] = False  # for the work of an iteration
    has_soft_output: ClassVar[bool] = False
    improves: ClassVar[bool] = False  # each answer in its history costs less than the one before
    uses_equations: ClassVar[bool] = True  # it starts from HᴴH and Hᴴy
    is_filter: ClassVar[bool] = False  # it is named for a linear filter
    is_markov_chain: ClassVar[bool] = False  # it makes local moves from its key `start`
    is_exact: ClassVar[bool] = False  # it returns a vector of least cost
    largest_energy: ClassVar[float] = math.inf  # ‖y‖² / noise_var, up to which that is sure
    prior_revision: ClassVar[int] = 1  # as `revision`, for a correction that only priors can show
    for_posterior: ClassVar[dict[str, Any]] = {}  # the defaults for soft output

    decision: Annotated[str, BeforeValidator(parse_decision)] = "hard"
    feedback: Annotated[str, BeforeValidator(parse_feedback)] = "extrinsic"  # from a decoder
    _is_soft: bool = False  # it comes from `for_soft_output`

    @abstractmethod
    def detect(self, problems: Problems) -> Detection: ...

    def decide(self, problems: Problems) -> Detection:
        """The decisions: those of `detect`, or else each bit by the sign of its LLR."""
        if self.is_marginal:
            return replace(self.soft(problems, _SIGNS_ONLY), llrs=None)
        return self.detect(problems)

    @property
    def is_marginal(self) -> bool:
        return self.decision == "marginal"

    @property
    def finds_ml(self) -> bool:
        return self.is_exact and not self.is_marginal

    @property
    def temperature(self) -> float | str | None:
        """Its key `alpha`, a number or a rule, if it has one."""
        return None

    @property
    def has_own_length(self) -> bool:
        """Whether it inherits `iterations` only from a config that states them."""
        return self._is_soft

    def soft(self, problems: Problems, clip: float) -> Detection:
        """A detection with `llrs`, given `problems.prior`. Call `for_soft_output` first."""
        raise NotImplementedError

    def for_soft_output(self) -> Self:
        """This detector, with the defaults that suit soft output. Raises `ValueError`."""
        if not self.has_soft_output:
            raise ValueError(f"{self.name} has no soft output; ml, beam, ep and tempering have")
        soft = self.with_defaults(self.for_posterior)
        soft._is_soft = True
        return soft

    @property
    def traced_iterations(self) -> int:
        """How many iterations `trace` follows, if any. Marginals are known only at the end."""
        return 0

    @property
    def is_always_traced(self) -> bool:
        """Whether a trace costs so little that every run keeps one, which then serves any other."""
        return False

    def trace(self, problems: Problems, report: Report) -> Detection:
        """Detect, and report how the answers change from one iteration to the next."""
        raise NotImplementedError

    def macs_names(self, shape: Shape) -> tuple[str, ...]:
        """The names of its MACs in the store, the newest first.

        Add one if the work comes to differ.
        """
        return ("macs",)

    def macs_by_iteration(self, shape: Shape, iterations: Floats) -> Floats | None:
        """The work of a vector up to each of these iterations, if a formula gives it."""
        return None

    def macs_per_iteration(self, shape: Shape) -> int:
        """The work of an iteration by the paper's formula, if it `has_papers_formula`."""
        raise NotImplementedError

    def idle_keys(self) -> dict[str, str]:
        """The keys that make no difference beside its other settings, each with the reason."""
        return {}

    def check(self, shape: Shape) -> None:
        """Raise `ValueError`, before any work, for problems that this detector cannot take."""

    def check_system(self, shape: Shape, is_stacked: bool) -> None:
        """Refuse as `check` does, knowing also whether real symbols meet a complex channel."""
        self.check(shape)

    def columns(self) -> dict[str, Any]:
        """The settings that a result shows, besides the label."""
        return self.shared_keys()

    @property
    def uses_genie(self) -> bool:
        return False

    def spec(self) -> dict[str, Any]:
        """This detector as an entry of a config."""
        own = self.model_dump(exclude=set(Detector.model_fields))
        return {"name": self.name, **own, **self.shared_keys()}

    def shared_keys(self) -> dict[str, Any]:
        """The keys that every detector takes, where they are not at their defaults."""
        return self.model_dump(include=set(Detector.model_fields), exclude_defaults=True)

    def identity(self) -> dict[str, Any]:
        """Its settings as the store knows them. Without defaults, so that keys can be added."""
        return {"name": self.name, **self.model_dump(exclude_defaults=True)}

    def revision(self, link: Link) -> int:
        """Raise this, for the links affected, only when a wrong result is corrected."""
        return 1

    def basis(self, link: Link) -> dict[str, Any]:
        """What its counts rest on, besides its settings."""
        return {DETECTOR_REVISION: self.revision(link)}

    def label(self) -> str:
        return joined_label(self.label_parts({}))

    def label_parts(self, details: LabelParts) -> LabelParts:
        """The title, then `details`, then the settings that differ from their defaults."""
        return {"name": self.title, **details, **self._changed_settings()}

    def _changed_settings(self) -> LabelParts:
        in_details = ("alpha", "iterations") if self.inherits_iterations else ()
        defaults = {key: field.default for key, field in type(self).model_fields.items()}
        if self._is_soft:
            defaults |= self.for_posterior
        return {
            key: "marginal" if key == "decision" else f"{key} = {_short(value)}"
            for key, value in self
            if value != defaults[key] and key not in in_details
        }


def joined_label(parts: LabelParts) -> str:
    return ", ".join(parts.values())


def _short(value: object) -> str:
    """
    >>> _short(2_000_000), _short(2500)
    ('2e6', '2500')
    """
    return re.sub(r"(?<=\d)0{4,}$", lambda zeros: f"e{len(zeros[0])}", str(value))
