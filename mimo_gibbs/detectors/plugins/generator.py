"""A user's own sampler: a plug-in that is a generator. Each `yield` ends one iteration.

It yields (B, K, n) candidates, and the answer is then the cheapest so far, as in the paper's
footnote 7. Or it yields (B, n), which is the answer as it is.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from mimo_gibbs.config.values import argument
from mimo_gibbs.detectors.counting import DECLARED, Count
from mimo_gibbs.detectors.history import Report
from mimo_gibbs.detectors.iterating import last_of
from mimo_gibbs.detectors.plugins.generator_call import GeneratorCall
from mimo_gibbs.detectors.plugins.yields import ONLY_ANSWERS, Yields
from mimo_gibbs.detectors.sampling.candidates import Candidates, States
from mimo_gibbs.detectors.sampling.chain import Chain, Path
from mimo_gibbs.detectors.sampling.kept import STATES, Averages, Kept, LeastCosts
from mimo_gibbs.model.problem import Problems, Shape
from mimo_gibbs.support.arrays import Array, LevelIndices
from mimo_gibbs.support.errors import InputError

_STATE_ENTRIES = 2**19  # of all the chains that one call gets


class GeneratorPlugin(GeneratorCall):
    """The same accumulators, defaults and checks as our own samplers have."""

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

    @property
    def _has_soft_output(self) -> bool:
        return True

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
        would_be_cooled = Chain.schedule(self, problems).heat.any()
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
