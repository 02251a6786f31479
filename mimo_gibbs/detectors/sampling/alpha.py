"""The `alpha` setting: a number, or a rule that depends on the size and the SNR."""

import re
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.values import number, word
from mimo_gibbs.detectors.sampling.plan import cooled
from mimo_gibbs.model.power import is_uneven
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Flags, Floats
from mimo_gibbs.theory.temperature import FALLBACK_ALPHA, alpha_roots, required_beta

RULE_LABELS = {"optimal": "α+", "lower": "α−", "exact": "α exact", "1/snr": "α = 1/SNR"}
_number = number(1e-100, 1e100)
_rule = word("rule for alpha", RULE_LABELS)


def parse_alpha(value: Any) -> float | str:
    is_rule = isinstance(value, str) and re.search(r"[a-z]{4}|snr", value, re.IGNORECASE)
    return _rule(value) if is_rule else _number(value)


Alpha = Annotated[float | str, BeforeValidator(parse_alpha)]


def alpha_label(alpha: float | str) -> str:
    return RULE_LABELS[alpha] if isinstance(alpha, str) else f"α = {alpha:.10g}"


def resolve_alpha(alpha: float | str, n: int, snr: Floats) -> Floats:
    """The value of α at each effective SNR, for `n` real unknowns."""
    return np.nan_to_num(_root_or_value(alpha, n, snr), nan=FALLBACK_ALPHA)


def falls_back(alpha: float | str, n: int, snr: float) -> bool:
    """Whether the rule has no root at this SNR, so that √2 is used."""
    return bool(np.isnan(_root_or_value(alpha, n, np.array(snr))))


def _root_or_value(alpha: float | str, n: int, snr: Floats) -> Floats:
    if not isinstance(alpha, str):
        return np.full(snr.shape, alpha)
    if alpha == "1/snr":
        return np.asarray(1 / np.maximum(snr, 1e-100))
    n = max(n, 2)  # (19) is undefined for one unknown
    if alpha == "exact":
        from mimo_gibbs.theory.bounds import exact_beta  # SciPy is slow to import

        return alpha_roots(snr, exact_beta(n))[1]
    lower, upper = alpha_roots(snr, required_beta(n))
    return lower if alpha == "lower" else upper


class Schedule(NamedTuple):
    """What the key `alpha` means for each problem, (B,). See `Plan` for `heat` and `pace`."""

    alphas: Floats
    heat: Floats
    pace: Floats

    @classmethod
    def flat(cls, alpha: float | str, problems: Problems) -> "Schedule":
        """One α for a whole run, from the mean power of the columns."""
        schedule = cls._make(np.zeros((3, len(problems))))
        schedule.alphas[:] = resolve_alpha(alpha, problems.shape.n, problems.effective_snr)
        return schedule

    @classmethod
    def of(cls, alpha: float | str, problems: Problems) -> "Schedule":
        """On columns of unequal power, a rule cools from the strongest one's α to that of the weak.

        No one α suits them all. A few strong columns settle quickly, so they are cooled quickly.
        """
        alphas, heat, pace = cls.flat(alpha, problems)
        may_anneal = isinstance(alpha, str) and problems.snr is None
        if may_anneal and (uneven := _is_uneven(problems)).any():
            weak, strong = np.quantile(problems.column_snrs[uneven], [0.25, 1], axis=1)
            alphas[uneven] = resolve_alpha(alpha, problems.shape.n, weak)
            strong_columns = (problems.column_snrs[uneven] > 4 * weak[:, None]).sum(axis=1)
            pace[uneven] = 1 / np.clip(8 * strong_columns, 8, 60)
            hottest = resolve_alpha(alpha, problems.shape.n, strong)
            heat[uneven] = 2 * np.log(np.maximum(hottest / alphas[uneven], 1))
        return cls(alphas, heat, pace)

    def by_iteration(self, iterations: int) -> Floats:
        """(B, iterations): the α of each, as the kernels find it."""
        alphas = self.alphas[:, None].repeat(iterations, axis=1)
        if len(hot := np.flatnonzero(self.heat)):
            gone = np.array([cooled(k, self.pace[hot]) for k in range(1, iterations + 1)]).T
            alphas[hot] *= np.exp(self.heat[hot, None] * np.maximum(1 - gone, 0) / 2)
        return alphas

    def without_cooling(self) -> "Schedule":
        return self._replace(heat=0 * self.heat)


def strong_snr(problems: Problems) -> Floats:
    """The effective SNR; but where the columns are uneven, that of the strongest."""
    if problems.snr is not None:
        return problems.effective_snr
    return np.where(_is_uneven(problems), problems.column_snrs.max(axis=1), problems.effective_snr)


def _is_uneven(problems: Problems) -> Flags:
    mean = problems.effective_snr[:, None]
    return is_uneven(problems.column_snrs, mean, problems.shape.rx, problems.axes)
