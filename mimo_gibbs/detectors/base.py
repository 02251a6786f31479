"""What every detector is: its settings, and one method that solves a batch of problems."""

import math
import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.schema import Settings
from mimo_gibbs.config.values import word
from mimo_gibbs.detectors.counting import Count
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Array, Flags, Floats, LevelIndices

DETECTOR_REVISION = "the detector's revision"
parse_decision = word("decision", ["hard", "marginal"])
parse_feedback = word("feedback", ["extrinsic", "posterior"])
Doubts = Callable[[], Iterable[str]]
LabelParts = dict[str, str]  # the phrases of a label, each under the key that it states


@dataclass(frozen=True)
class Detection:
    symbols: LevelIndices  # (B, n)
    macs: Array | None = None  # (B,); or rows that add up to the batch's start and iterations
    exhausted: Flags | None = None  # (B,) where a search gave up at its node budget
    llrs: Floats | None = None  # (B, n, bits a level): ln P(1) / P(0), less the prior
    doubts: Doubts | None = None  # about a plug-in's answers; it takes time to ask

    @classmethod
    def joined(cls, parts: Sequence["Detection"]) -> "Detection":
        """The detection of a batch, from those of its parts."""

        def whole(name: str) -> Any:
            arrays = [getattr(part, name) for part in parts]
            return None if arrays[0] is None else np.concatenate(arrays)

        arrays = (whole(field.name) for field in fields(cls) if field.name != "doubts")
        return replace(cls(*arrays), doubts=parts[0].doubts)


class Shortfall(NamedTuple):
    """What to say where a detector has set `Detection.exhausted`."""

    cause: str = "ran out of its node budget"
    effect: str = "not exact ML"
    cure: str = "Raise max_nodes"
    mark: str = "node budget hit: not ML"  # in a legend


class Detector(Settings):
    """The fields of a subclass are its keys in a config, and its options in `detect`.

    What only some detectors can do is in `Soft`, `Iterating` and `Sampler`.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    uses_equations: ClassVar[bool] = True  # it starts from HᴴH and Hᴴy
    is_filter: ClassVar[bool] = False  # it is named for a linear filter
    is_exact: ClassVar[bool] = False  # it returns a vector of least cost
    largest_energy: ClassVar[float] = math.inf  # ‖y‖² / noise_var, up to which that is sure
    shortfall: ClassVar[Shortfall] = Shortfall()

    decision: Annotated[str, BeforeValidator(parse_decision)] = "hard"
    feedback: Annotated[str, BeforeValidator(parse_feedback)] = "extrinsic"  # from a decoder

    @abstractmethod
    def detect(self, problems: Problems) -> Detection: ...

    def decide(self, problems: Problems) -> Detection:
        """The decisions that its key `decision` asks for."""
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

    def count(self, shape: Shape) -> Count:
        return Count()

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
        defaults = self._defaults()
        return {
            key: "marginal" if key == "decision" else f"{key} = {_short(value)}"
            for key, value in self
            if value != defaults[key]
        }

    def _defaults(self) -> dict[str, Any]:
        return {key: field.default for key, field in type(self).model_fields.items()}


def joined_label(parts: LabelParts) -> str:
    return ", ".join(parts.values())


def _short(value: object) -> str:
    """
    >>> _short(2_000_000), _short(2500)
    ('2e6', '2500')
    """
    return re.sub(r"(?<=\d)0{4,}$", lambda zeros: f"e{len(zeros[0])}", str(value))
