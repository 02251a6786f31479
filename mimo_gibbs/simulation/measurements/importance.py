"""Errors too rare to wait for: draw only channels and noise that could cause one.

An answer s′ that costs no more than the sent s implies the pairwise event of `theory.pairs`. Each
trial picks (s, s′) in proportion to that event's probability, draws H and v given the event, and
counts a hit if the detector returns exactly s′. A rate is then the union bound times the mean of
the hits' errors: the estimator of Karp and Luby.

A detector that is not exact has search failures too. They are counted on plain draws, and added.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.kernels import random
from mimo_gibbs.model.constellation import bit_errors, symbol_errors
from mimo_gibbs.model.link import Link, Sample
from mimo_gibbs.model.problem import Problems, native_vectors
from mimo_gibbs.simulation.measurements.columns import Counted
from mimo_gibbs.simulation.measurements.error_counts import Assessment, ErrorCounts
from mimo_gibbs.simulation.measurements.judging import Verdicts, judge
from mimo_gibbs.simulation.measurements.trials import Trials
from mimo_gibbs.simulation.statistics.intervals import Estimate, proportion
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Floats, LevelIndices
from mimo_gibbs.theory.pairs import Pairs


class Tilted(NamedTuple):
    sample: Sample
    rival: LevelIndices


def check_link(link: Link) -> None:
    """Raise `ValueError` where the law of a pairwise error is not known."""
    if departure := link.departure_from_iid():
        raise ValueError(
            f"importance sampling needs {departure}: only there is the probability of a pairwise "
            "error known exactly"
        )


def pairs_of(link: Link) -> Pairs:
    """The pairwise errors. Where the two axes of QAM are separate problems, those of one axis."""
    (rx, n, levels) = link.shape
    parts = _parts(link)
    return _shared(Pairs(n // parts, levels, rx // parts, link.effective_snr * parts / rx))


@lru_cache(maxsize=8)
def _shared(pairs: Pairs) -> Pairs:
    """One object for equal ones, so that its tables are made once."""
    return pairs


def _parts(link: Link) -> int:
    """A real channel carries the two axes of QAM as separate problems."""
    return 2 if link.constellation.is_complex and link.channel.field == "real" else 1


def union_bounds(link: Link) -> tuple[float, float]:
    """The union bounds on ML's VER and its BER."""
    pairs = pairs_of(link)
    is_known = math.isfinite(pairs.union_bound)
    return _parts(link) * pairs.union_bound, pairs.bit_bound if is_known else math.inf


def is_worthwhile(link: Link, detector: Detector) -> bool:
    """A tilted trial is worth 1 / (the union bound) plain ones; an inexact detector needs both."""
    if detector.finds_ml:
        return union_bounds(link)[0] < 1
    return _parts(link) == 1 and union_bounds(link)[0] < 0.5


@dataclass(frozen=True)
class RareErrors(ErrorCounts):
    name = "rare errors"
    method = "importance"

    def assess(self, trials: Trials) -> Assessment:
        link = trials.link
        sample, rival = trials.once("tilted", lambda: draw_tilted(trials))
        result = Assessment()
        answers = self.spend(self.detector.decide, self.as_told(sample), result).symbols
        result.verdicts = _hits(sample.sent, rival, answers, _parts(link), link.constellation.axes)
        result.other_counts.add("search_failures", 0)
        if not self.detector.finds_ml:
            self._add_failures(trials.sample, result)
        return result

    def _add_failures(self, plain: Sample, result: Assessment) -> None:
        verdicts = judge(plain, self.detector.decide(self.as_told(plain)).symbols)
        failures = verdicts.pop("search_failures")
        result.verdicts |= {f"failure_{name}": v * failures for name, v in verdicts.items()}
        result.other_counts.add("plain_vector_errors", verdicts["vector_errors"].sum())
        result.other_counts.add("search_failures", failures.sum())

    def is_void(self, tally: Tally) -> bool:
        """A search that gives up has errors that no pairwise event explains."""
        return self.detector.finds_ml and tally.total("exhausted") > 0

    def estimate(self, metric: str, counted: Counted) -> Estimate:
        hits = self.mean(metric, counted).times(union_bounds(counted.link)[0])
        if self.detector.finds_ml:
            return hits
        return hits.plus(self.mean(metric, counted, "failure_"))

    def ml_bound(self, counted: Counted) -> Estimate:
        tally, link, iterations = counted
        hits = proportion(tally.trials, tally.up_to("vector_errors", iterations))
        return hits.times(union_bounds(link)[0])

    def wrong_trials(self, tally: Tally, iterations: ArrayLike = math.inf) -> Floats:
        """Hits say nothing about search failures, so an inexact detector must wait for errors."""
        name = "vector_errors" if self.detector.finds_ml else "plain_vector_errors"
        return tally.up_to(name, np.asarray(iterations))


def draw_tilted(trials: Trials) -> Tilted:
    link = trials.link
    pairs = pairs_of(link)
    purpose = f"tilted {link.point(trials.seed)}"
    numbers = np.arange(trials.start, trials.stop)
    uniforms, _ = random.draw_rows(random.keys_of(f"pairs {purpose}", numbers), 2 * pairs.n + 3, 0)
    problems, sent, _ = link.transmit(purpose, numbers)
    noise = problems.y - _apply(problems.H, problems.levels[sent])

    part = (uniforms[:, :1] * _parts(link)).astype(int)
    place = np.arange(len(sent))[:, None], part * pairs.n + np.arange(pairs.n)
    rival = sent.copy()
    sent[place], rival[place] = pairs.draw(uniforms[:, 2:])
    H, noise = _tilt(problems, noise, sent - rival.astype(float), pairs, uniforms[:, 1])
    tilted = problems.with_real_form(H, _apply(H, problems.levels[sent]) + noise)
    native_noise = native_vectors(noise / math.sqrt(problems.axes), problems.is_complex)
    return Tilted(Sample(tilted, sent, native_noise), rival)


def _tilt(
    problems: Problems, noise: Floats, steps: Floats, pairs: Pairs, uniforms: Floats
) -> tuple[Floats, Floats]:
    """Condition H and v on the pairwise event, changing them only along the step d.

    With r = ‖Hd‖ in its standard deviations and z the noise against Hd, the event is that z > 0
    and r² / (r² + z²) is small. That ratio has a beta law, and r² + z² is independent of it.
    """
    from scipy.special import betaincinv  # SciPy is slow to import

    H = problems.H
    distance = (steps**2).sum(axis=1)
    direction = steps / np.sqrt(distance)[:, None]
    image = _apply(H, direction)
    length = np.linalg.norm(image, axis=1)
    r = length * (problems.levels[1] - problems.levels[0]) / 2 / math.sqrt(pairs.energy)
    z = -(noise * image).sum(axis=1) / length
    ratio = betaincinv(pairs.m / 2, 0.5, uniforms * 2 * pairs.chance(distance))
    stretch = np.sqrt((r**2 + z**2) * ratio) / r - 1
    noise = noise - ((np.sqrt((r**2 + z**2) * (1 - ratio)) - z) / length)[:, None] * image

    directions = [direction]
    if problems.is_complex:  # and along i × d, which keeps H the real form of a complex matrix
        real, imaginary = np.split(direction, 2, axis=1)
        directions.append(np.hstack([-imaginary, real]))
    basis = np.stack(directions, axis=2)
    return H + (stretch[:, None, None] * (H @ basis)) @ basis.mT, noise


def _hits(
    sent: LevelIndices, rival: LevelIndices, answers: LevelIndices, parts: int, axes: int
) -> Verdicts:
    """What is wrong in each trial whose answer is the rival.

    With separate axes, a symbol or vector that is wrong in both is charged to the first.
    """
    on_first_axis = np.arange(sent.shape[1]) < sent.shape[1] // parts
    is_flipped = sent != rival
    is_of_first_axis = (is_flipped & on_first_axis).any(axis=1, keepdims=True)
    on_rivals_axis = on_first_axis == is_of_first_axis
    is_hit = ((answers == rival) | ~on_rivals_axis).all(axis=1)

    # The answer as far as it is charged already, and then with the rival's errors too.
    earlier = np.where(on_first_axis & ~is_of_first_axis, answers, sent)
    both = np.where(is_flipped, rival, earlier)
    new_symbols = symbol_errors(sent, both, axes) - symbol_errors(sent, earlier, axes)
    return {
        "bit_errors": np.where(is_hit, bit_errors(sent, rival), 0),
        "symbol_errors": np.where(is_hit, new_symbols, 0),
        "vector_errors": (is_hit & (earlier == sent).all(axis=1)).astype(np.int64),
    }


def _apply(H: Floats, vectors: Floats) -> Floats:
    return np.asarray((H @ vectors[..., None])[..., 0])
