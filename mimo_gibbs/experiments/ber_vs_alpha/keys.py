"""The keys of `ber-vs-alpha`."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from mimo_gibbs.config.schema import optional
from mimo_gibbs.config.values import (
    MAX_ITERATIONS,
    SettingError,
    several,
    whole,
)
from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.iterating import traced_iterations
from mimo_gibbs.detectors.sampling.alpha import resolve_alpha
from mimo_gibbs.experiments.comparison.entries import parse_alphas
from mimo_gibbs.experiments.comparison.entry import Entry
from mimo_gibbs.experiments.comparison.keys import Comparison
from mimo_gibbs.model.link import Link

Budgets = Annotated[tuple[int, ...], BeforeValidator(several(whole(1, MAX_ITERATIONS)))]


class BerVsAlpha(Comparison):
    name = "ber-vs-alpha"
    default_detectors = ("ml", "gibbs")

    iterations: Budgets = (10, 30, 100)  # type: ignore[assignment]
    alpha: Annotated[tuple[float | str, ...] | None, optional(parse_alphas)] = None

    def entries_at(self, link: Link) -> Sequence[Entry]:
        """A sampler without an α of its own is run at each α of the sweep."""
        centre = resolve_alpha("optimal", link.shape.n, np.array(link.effective_snr))
        grid = [float(f"{centre * 2 ** (step / 5):.3g}") for step in range(-7, 6) if step]
        # On uneven columns a rule is no single α, so it has no place on the axis.
        rules: list[float | str] = (
            ["optimal", "exact"] if link.is_even else [float(f"{centre:.3g}")]
        )
        alphas: Sequence[float | str] = self.alpha or [*grid, *rules]
        return [
            swept
            for entry in self.entries
            for swept in (map(entry.at_alpha, alphas) if _is_swept(entry) else [entry])
        ]

    def reported_iterations(self, detector: Detector) -> Sequence[int]:
        if not detector.temperature or not (length := traced_iterations(detector)):
            return ()
        return sorted({min(budget, length) for budget in self.iterations})

    def caveats(self) -> Iterator[str]:
        yield from super().caveats()
        yield from self._about_lengths("give 'iterations' one value for each run")

    def _idle_keys(self) -> Iterator[str]:
        yield from super()._idle_keys()
        if self.alpha and not any(map(_is_swept, self.entries)):
            yield "'alpha' has no effect, since every sampler states its own"
        has_budgets = "iterations" in self.model_fields_set and len(self.iterations) > 1
        for entry in self.entries:
            if has_budgets and entry.takes_top_level_iterations and entry.detector.is_marginal:
                yield (
                    f"all but the largest of 'iterations' have no effect on {entry.name}, "
                    "whose marginals are known only at the end"
                )

    def _spec(self, entry: Entry) -> dict[str, Any]:
        return entry.spec(with_alpha=not _is_swept(entry))

    @model_validator(mode="after")
    def _check_has_sampler(self) -> Self:
        if not any(entry.detector.temperature for entry in self.entries):
            raise SettingError("needs a sampler that has an α to vary, such as gibbs", "detectors")
        if self._baseline and _is_swept(self._baseline):
            raise SettingError("must be a detector whose α is not varied", "baseline")
        if not self.links[0].is_even and any(isinstance(alpha, str) for alpha in self.alpha or ()):
            raise SettingError(
                "on columns of unequal power a rule is no single α; give numbers", "alpha"
            )
        return self


def _is_swept(entry: Entry) -> bool:
    return bool(entry.detector.temperature) and "alpha" not in entry.detector.model_fields_set
