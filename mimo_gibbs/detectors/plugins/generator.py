"""A user's own sampler: a plug-in that is a generator. Each `yield` ends one iteration.

It yields (B, K, n) candidates, and the answer is then the cheapest so far, as in the paper's
footnote 7. Or it yields (B, n), which is the answer as it is.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import Iterations, argument, word
from mimo_gibbs.detectors.base import LabelParts
from mimo_gibbs.detectors.counting import DECLARED, Count
from mimo_gibbs.detectors.history import Report
from mimo_gibbs.detectors.iterating import last_of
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
from mimo_gibbs.detectors.plugins.yields import ONLY_ANSWERS, Yields
from mimo_gibbs.detectors.sampling.alpha import Alpha, Schedule
from mimo_gibbs.detectors.sampling.candidates import Candidates, States
from mimo_gibbs.detectors.sampling.chain import Chain, Path
from mimo_gibbs.detectors.sampling.kept import CANDIDATES, STATES, Averages, Kept, LeastCosts
from mimo_gibbs.detectors.sampling.sampler import ChainCount, Setup
from mimo_gibbs.detectors.sampling.starts import Start
from mimo_gibbs.kernels.random import Draws, subkeys
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Array, Floats, LevelIndices
from mimo_gibbs.support.errors import InputError

_STATE_ENTRIES = 2**19  # of all the chains that one call gets
_PROBED_ITERATIONS = 100


class GeneratorPlugin(Chain, Plugin):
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
        found = cls.find(target, defaults | options, special)
        found.model_fields_set.difference_update(unstated)
        known = {"own_keys": tuple(keys), "own_defaults": defaults}
        return found.model_copy(update=known | {"is_length_stated": "iterations" in options})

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

    @property
    def has_own_length(self) -> bool:
        return "iterations" in self.own_defaults | (self.soft_defaults() if self._is_soft else {})

    @property
    def llr_source(self) -> str:
        return self.llr_from

    def soft_defaults(self) -> dict[str, Any]:
        """A default in its signature comes first, except that states need α = 1."""
        ours = set(self.own_keys) - (self.own_defaults.keys() - {"alpha"})
        return {key: value for key, value in super().soft_defaults().items() if key in ours}

    def check_priors(self) -> None:
        if self.llr_from == STATES and not self._asks_for("prior"):
            raise ValueError(
                f"{self.target} never sees the priors, so its states are not drawn from the "
                "posterior. Give it a parameter 'prior' without a default, or use llr_from: "
                "candidates"
            )

    def idle_keys(self) -> dict[str, str]:
        return {} if self._is_soft else {"llr_from": "gives no LLRs here"}

    def _stated(self) -> dict[str, Any]:
        return super()._stated() | self.model_dump(include={"llr_from"}, exclude_defaults=True)

    @property
    def _has_soft_output(self) -> bool:
        return True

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

    def part_size(self, shape: Shape) -> int:
        entries = self.setup.restarts * shape.n
        if self._asks_for("alphas"):
            entries = max(entries, self.iterations // 8)  # they are read but once
        return max(_STATE_ENTRIES // entries, 1)

    def explore(self, problems: Problems, report: Report | None, is_soft: bool) -> Kept:
        yields = self._yields(problems)
        candidates = Candidates(problems, is_soft)
        evidence: LeastCosts | Averages | None = None
        if is_soft and self.llr_from == STATES:
            answers, evidence = candidates.best, self._average(problems, yields)
        else:
            _, answers = last_of(self._answers(yields, candidates, is_soft), report)
            evidence = candidates.evidence() if is_soft else None
        if is_soft and not yields.has_candidates:
            raise InputError(f"{self.target} has no soft output, since {ONLY_ANSWERS}")
        doubts = partial(self._doubts, problems, yields)
        return Kept(answers, self._macs(problems, yields.count), evidence, doubts)

    def _answers(
        self, yields: Yields, candidates: Candidates, is_soft: bool
    ) -> Iterator[LevelIndices]:
        for symbols in islice(yields.symbols(), self.iterations):
            if symbols.ndim == 3 or is_soft:
                candidates.offer(symbols.reshape(len(symbols), -1, symbols.shape[-1]))
            yield candidates.best if symbols.ndim == 3 else symbols

    def _average(self, problems: Problems, yields: Yields) -> Averages:
        if problems.prior is not None and problems.prior.any():
            argument("llr_from", None, lambda _: self.check_priors())
        states = States(problems, self.schedule(problems).alphas)
        for chains in islice(yields.states(self.setup.restarts), self.iterations):
            states.offer(chains, is_counted=yields.count > self.burn_in)
        if yields.count <= self.burn_in:
            raise InputError(
                f"{self.target} ended after {yields.count:,} of {self.iterations:,} iterations, "
                "before any state was averaged; give it the key 'iterations'"
            )
        return states.evidence()

    def path(self, problems: Problems, start: LevelIndices | None) -> Path:
        """Each problem shows another of its chains, so that a fault in any is seen."""
        chains = self.setup.restarts
        shown = np.arange(len(problems)), (problems.keys % np.uint64(chains)).astype(np.intp)
        starts = self._starts(problems, start)
        later = islice(self._yields(problems, start).states(chains), self.iterations)
        return Path(None if starts is None else starts[shown], (states[shown] for states in later))

    @property
    def can_be_started(self) -> bool:
        return "start" in self.own_keys

    @property
    def has_hidden_state(self) -> bool:
        return bool(getattr(self._function, "has_hidden_state", False))

    def _doubts(self, problems: Problems, yields: Yields) -> Iterator[str]:
        yield from yields.doubts()
        is_length_its_own = self.is_tuned_to_its_length or self._asks_for("alphas")
        if not (is_length_its_own or self.is_length_stated) and yields.is_cut_short():
            yield (
                f"{self.target} was still yielding when it was stopped after {self.iterations:,} "
                "iterations. Give it as many as it needs, with the key 'iterations' in its entry"
            )
        would_be_cooled = super().schedule(problems).heat.any()
        if would_be_cooled and not self._asks_for("alphas"):
            yield (
                f"the columns of H have unequal power, so gibbs is cooled from one α to another, "
                f"but {self.target} runs at one. To get the same schedule, it must take the "
                "parameter 'alphas', with a column for each iteration"
            )

    def _macs(self, problems: Problems, iterations: int) -> Array | None:
        """The work that the generator's attribute `macs` declares, and that of its start."""
        if not (declared := self._declared(problems.shape, restarts=self.setup.restarts)):
            return None
        totals = np.zeros(self.iterations + 1)
        totals[: iterations + 1] = [declared(iterations=k) for k in range(iterations + 1)]
        macs = len(problems) * np.diff(np.maximum.accumulate(totals), prepend=0)
        macs[0] += self.start_of(problems).macs
        return macs[None]

    def count(self, shape: Shape) -> Count:
        return Count(DECLARED, names=("sweep_macs",))

    def declared_amount(self, shape: Shape) -> None:
        """Those of a generator depend on when it ends."""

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
