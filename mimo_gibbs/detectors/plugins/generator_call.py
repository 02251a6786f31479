"""How a user's generator is called: its keys, and the arguments that follow from them."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import Iterations, word
from mimo_gibbs.detectors.base import LabelParts
from mimo_gibbs.detectors.plugins.blame import blamed
from mimo_gibbs.detectors.plugins.code import has_parameter
from mimo_gibbs.detectors.plugins.forms import Given, as_complex, complex_form, real_form
from mimo_gibbs.detectors.plugins.parameters import (
    Parameters,
    asks_for_alphas,
    is_required,
    sampler_keys,
    sizes_of_constructor,
)
from mimo_gibbs.detectors.plugins.plugin import Plugin
from mimo_gibbs.detectors.plugins.yields import Yields
from mimo_gibbs.detectors.sampling.alpha import Alpha, Schedule
from mimo_gibbs.detectors.sampling.chain import Chain
from mimo_gibbs.detectors.sampling.kept import CANDIDATES, STATES
from mimo_gibbs.detectors.sampling.sampler import ChainCount, Setup
from mimo_gibbs.detectors.sampling.starts import Start
from mimo_gibbs.kernels.random import Draws, subkeys
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Floats, LevelIndices

_PROBED_ITERATIONS = 100
_COMPARED_ITERATIONS = 8


class GeneratorCall(Chain, Plugin):
    """The keys of our samplers, as far as a generator has parameters for them."""

    _instead_of_levels: ClassVar[frozenset[str]] = frozenset(
        {"noise_var", "prior", "seeds", "start", "alpha", "random", "iterations", "restarts"}
    )

    iterations: Iterations = 100
    alpha: Alpha = "optimal"
    start: Start = "random"
    restarts: ChainCount = 1
    llr_from: Annotated[str, BeforeValidator(word("llr_from", [CANDIDATES, STATES]))] = CANDIDATES
    own_keys: tuple[str, ...] = ()  # those of a `Setup` that it has
    own_defaults: dict[str, Any] = {}  # noqa: RUF012  # for them, from its signature
    is_length_stated: bool = False  # in its entry

    @classmethod
    def of(
        cls,
        target: str | Callable[..., Any],
        options: dict[str, Any],
        parameters: Parameters,
    ) -> Self:
        """The sampler that a plug-in names. Raises `ValueError`."""
        keys = sampler_keys(parameters, options)
        defaults = {key: parameters[key].default for key in keys if key in parameters}
        defaults = {k: v for k, v in defaults.items() if isinstance(v, int | float | str)}
        unstated = defaults.keys() - options.keys()
        special = keys if has_parameter(target, "llr_from") else [*keys, "llr_from"]
        found = cls.find(
            target,
            defaults | options,
            special,
            own_keys=tuple(keys),
            own_defaults=defaults,
            is_length_stated="iterations" in options,
        )
        found.model_fields_set.difference_update(unstated)
        return found

    @property
    def setup(self) -> Setup:
        setup = Setup(**{key: getattr(self, key) for key in self.own_keys})
        restarts = self.own_values().get("restarts")  # a key of its own, if it takes no `start`
        if "restarts" not in self.own_keys and isinstance(restarts, int) and restarts > 0:
            return setup._replace(restarts=restarts)
        return setup

    def schedule(self, problems: Problems) -> Schedule:
        if self._asks_for("alphas"):
            return super().schedule(problems)
        return Schedule.flat(self.setup.alpha or 1.0, problems)

    def corrections(self, link: Link) -> Iterator[str]:
        yield from super().corrections(link)
        for name, parameter in sizes_of_constructor(self._loaded).items():
            if name in self.own_keys and getattr(self, name) != parameter.default:
                yield f"its constructor's parameter {name}"
        if (
            "restarts" not in self.own_keys
            and self._asks_for("restarts")
            and self.setup.restarts > 1
        ):
            yield "the default of its parameter restarts"

    @property
    def _constructor_keys(self) -> dict[str, Any]:
        sizes = sizes_of_constructor(self._loaded).keys() & self.own_keys
        return self.options | {name: getattr(self, name) for name in sorted(sizes)}

    @property
    def is_tuned_to_its_length(self) -> bool:
        return self._asks_for("iterations") or "iterations" in self._constructor_keys

    def looks_ahead(self, problems: Problems) -> bool:
        """Whether a shorter run differs from the start of this one, as if cooled over `alphas`."""
        if not self._asks_for("alphas"):
            return False
        length = min(self.iterations // 2, _COMPARED_ITERATIONS)
        shorter = self.model_copy(update={"iterations": length})
        short, long = (
            [yielded.tobytes() for yielded in islice(run._yields(problems), length)]
            for run in (shorter, self)
        )
        return short != long

    def _stated(self) -> dict[str, Any]:
        return super()._stated() | self.model_dump(include={"llr_from"}, exclude_defaults=True)

    def spec(self) -> dict[str, Any]:
        return super().spec() | self.model_dump(include=set(self.own_keys))

    def label_parts(self, details: LabelParts) -> LabelParts:
        defaults = self._defaults() | self.own_defaults
        changed = {
            key: f"{key} = {getattr(self, key)}"
            for key in ("start", "restarts")
            if getattr(self, key) != defaults[key]
        }
        return super().label_parts(details | changed)

    @property
    def can_be_started(self) -> bool:
        return "start" in self.own_keys

    def call(self, problems: Problems, is_soft: bool) -> Floats:
        """What it yields after a few iterations, for a probe to compare."""
        *_, last = islice(self._yields(problems), min(self.iterations, _PROBED_ITERATIONS))
        return last

    @property
    def _weighs_states(self) -> bool:
        return True

    @property
    def _takes_levels_third(self) -> bool:
        is_alphas = list(self._signature.parameters)[2:3] == ["alphas"]
        return super()._takes_levels_third and not (is_alphas and self._asks_for("alphas"))

    def _asks_for(self, name: str) -> bool:
        """`alphas` and `prior` are ours only where a released plug-in cannot have had them."""
        if name == "alphas":
            return asks_for_alphas(self._signature.parameters, self.options)
        is_special = name != "prior" or is_required(self._signature.parameters, name)
        return is_special and super()._asks_for(name)

    def _offered(self, given: Given) -> dict[str, Any]:
        """The values of `alpha` and `start` need the problems, and so are put in later."""
        sizes = {"iterations": self.iterations, "restarts": self.setup.restarts}
        later = {"alpha": None, "alphas": None, "start": None}
        return super()._offered(given) | {"random": Draws(given.seeds.copy())} | sizes | later

    def _yields(self, problems: Problems, start: LevelIndices | None = None) -> Yields:
        is_complex = self._works_in_complex_form(problems.is_complex)
        given = complex_form(problems) if is_complex else real_form(problems)
        positional, named = self._arguments(given)
        schedule = self.schedule(problems)
        if "alpha" in named:
            named["alpha"] = schedule.alphas.copy()
        if self._asks_for("alphas"):
            named["alphas"] = schedule.by_iteration(self.iterations)
        if (starts := self._starts(problems, start)) is not None:
            values = problems.levels[starts]
            named["start"] = as_complex(values, problems) if is_complex else values
        with blamed(self.target):
            generator = self._function(*positional, **named)
        return Yields(self.target, generator, problems, is_complex)

    def _starts(self, problems: Problems, given: LevelIndices | None) -> LevelIndices | None:
        """(B, restarts, n), if it asks for them."""
        if not self.can_be_started:
            return None
        start = self.start_of(problems).symbols if given is None else given
        if start is not None:
            return start[:, None].repeat(self.restarts, axis=1)
        _, n, levels = problems.shape
        uniforms = Draws(subkeys(problems.keys, 0)).uniform(self.restarts, n)
        return (uniforms * levels).astype(np.uint8)
