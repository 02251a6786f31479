"""A user's generator while it runs: what it yields, checked and in the real form."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mimo_gibbs.detectors.plugins.blame import answer_checked, blamed
from mimo_gibbs.detectors.plugins.doubts import about_estimates, may_end
from mimo_gibbs.detectors.plugins.forms import as_real
from mimo_gibbs.model.problem import Problems, nearest_levels
from mimo_gibbs.readers.arrays.numbers import finite_numbers
from mimo_gibbs.support.arrays import Array, Floats, LevelIndices
from mimo_gibbs.support.errors import InputError
from mimo_gibbs.support.threads import stop_if_abandoned

ONLY_ANSWERS = "it yields only answers, (B, n), and no candidates, (B, K, n)"
_NO_MORE = object()


class Yields(Iterator[Floats]):
    """Each is (B, K, n) for candidates, or (B, n) for an answer. There is at least one."""

    def __init__(
        self, name: str, generator: Iterator[Any], problems: Problems, is_complex: bool
    ) -> None:
        self.count = 0
        self.has_candidates = False
        self._name = name
        self._generator = generator
        self._problems = problems
        self._is_complex = is_complex
        self._latest = np.empty(0)

    def __next__(self) -> Floats:
        stop_if_abandoned()
        with blamed(self._name):
            yielded = next(self._generator, _NO_MORE)
        if yielded is _NO_MORE and self.count:
            raise StopIteration
        self.count += 1
        with answer_checked(self._name):
            estimates = self._checked(yielded)
        self._latest = as_real(estimates, self._problems) if self._is_complex else estimates
        self.has_candidates |= estimates.ndim == 3
        return self._latest

    def symbols(self) -> Iterator[LevelIndices]:
        return (nearest_levels(self._problems.levels, estimates) for estimates in self)

    def states(self, chains: int) -> Iterator[LevelIndices]:
        """The last candidates of each yield, which are taken for the states of its chains."""
        for symbols in self.symbols():
            if symbols.ndim == 2:
                raise InputError(f"{self._name} shows no states, since {ONLY_ANSWERS}")
            if symbols.shape[1] < chains:
                raise InputError(
                    f"{self._name} has {chains} restarts, so each yield must end with that many "
                    f"states, but one has {symbols.shape[1]}"
                )
            yield symbols[:, -chains:]

    def doubts(self) -> Iterator[str]:
        return about_estimates(self._name, self._problems, self._latest)

    def is_cut_short(self) -> bool:
        """Whether it would go on, though it is not endless. This takes another yield."""
        with blamed(self._name):
            return may_end(self._generator) and next(self._generator, _NO_MORE) is not _NO_MORE

    def _checked(self, yielded: Any) -> Array:
        if yielded is _NO_MORE:
            raise InputError("it ended without yielding anything")
        what = f"what it yielded in iteration {self.count}"
        estimates = finite_numbers(yielded, what)
        if np.iscomplexobj(estimates) and not self._is_complex:
            raise InputError(f"{what} is complex. For the complex form, set form: complex")
        batch, _, tx = self._problems.channel.shape
        n = tx if self._is_complex else self._problems.shape.n
        shape = estimates.shape
        if len(shape) not in (2, 3) or (shape[0], shape[-1]) != (batch, n) or not estimates.size:
            raise InputError(
                f"{what} has the shape {shape}; expected ({batch}, K, {n}) for K candidates, or "
                f"({batch}, {n}) for the answer"
            )
        return estimates
