"""What a plug-in answers on a few fixed vectors. If that changes, its saved counts are stale.

A hash misses whatever the plug-in finds by itself, such as a file that it opens. The probe misses
a change too small to alter these answers. So the store uses both.
"""

import math
from dataclasses import replace

import numpy as np

from mimo_gibbs.detectors.plugins.plugin import Plugin
from mimo_gibbs.kernels import random
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.support.arrays import Floats
from mimo_gibbs.support.errors import RunError

Sketch = list[float] | None  # None if the answers do not repeat

_VECTORS = 16
_TELLING_SNR = 16.0  # effective; at a much higher one, all good detectors agree
_PROJECTIONS = 8
_TOLERANCE = 1e-4  # of a sketch: single precision on another processor stays within it


class Prober:
    """The sketches of one run, each made once, however many rows share a baseline."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, str, bool], tuple[Plugin, Sketch]] = {}

    def sketch(self, plugin: Plugin, link: Link, is_soft: bool) -> Sketch:
        key = id(plugin), repr((link.identity(), link.channel.basis())), is_soft
        if key not in self._known:  # the plug-in is kept, so that no other gets its id
            self._known[key] = plugin, _probe(plugin, link, is_soft)
        return self._known[key][1]


def _probe(plugin: Plugin, link: Link, is_soft: bool) -> Sketch:
    excess_db = 10 * math.log10(max(link.effective_snr / _TELLING_SNR, 1))
    noisier = replace(link, snr_db=link.snr_db - round(excess_db))
    try:
        first = _sketch(plugin, [link, noisier], is_soft)
        second = _sketch(plugin, [link, noisier], is_soft)
    except RunError:  # the run will say why, unless the plug-in works only on the cluster
        return None
    return first if may_be_same(first, second) else None


def may_be_same(one: Sketch, other: Sketch) -> bool:
    return one is None or other is None or np.allclose(one, other, rtol=0, atol=_TOLERANCE)


def _sketch(plugin: Plugin, links: list[Link], is_soft: bool) -> list[float]:
    """Random projections of the answers, which are first squeezed to at most about 10."""
    answers = [
        plugin.call(problems, is_soft).ravel()
        for link in links
        for problems in _problems(link, is_soft)
    ]
    squeezed = np.arcsinh(np.concatenate(answers))
    weights = _normal("weights", _PROJECTIONS, len(squeezed))
    return [round(float(each), 6) for each in weights @ squeezed / math.sqrt(len(squeezed))]


def _problems(link: Link, is_soft: bool) -> list[Problems]:
    """The problems of a probe. With soft output, they come a second time with priors."""
    problems = link.draw("probe", 0, min(_VECTORS, link.shape.chunk)).problems
    if not is_soft:
        return [problems]
    shape = problems.shape
    prior = _normal("prior", len(problems), shape.n * shape.level_bits)
    return [problems, replace(problems, prior=prior.reshape(len(problems), shape.n, -1))]


def _normal(purpose: str, rows: int, columns: int) -> Floats:
    return random.draw_rows(random.vector_keys(f"probe {purpose}", 0, rows), 0, columns)[1]
