"""Noticing that a user's data do not follow y = H s + v.

A large residual may be the detector's fault. So it only prompts two tests that sound data pass
whatever the detector: no vector of symbols fits, or y is too strong for H in some direction.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mimo_gibbs.detectors.search.rounds import search_all
from mimo_gibbs.detectors.search.tree import DetectionArrays
from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.model.power import chi_squared_limit
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.recorded.recording import Recording
from mimo_gibbs.recorded.turned import EIGHTH_TURN, TURNING_CURE, turned
from mimo_gibbs.support.arrays import LevelIndices

_GLANCED_AT = 16
_PROBES = 3
_LARGEST_SEARCH = 128


def misfit(recording: Recording, first: Problems, decided: LevelIndices) -> str | None:
    """A warning, if the first problems of a recording, and the answers to them, call for one."""
    if warning := turned(recording):
        return warning
    recording = replace(recording, prior=None)
    glanced = first.part(slice(_GLANCED_AT))
    costs = glanced.cost(decided[:_GLANCED_AT])
    limit = 2 * chi_squared_limit(first.shape.rx)
    suspects = np.flatnonzero(costs > limit)
    if 2 * len(suspects) <= len(costs):
        return None
    probes = suspects[np.argsort(-costs[suspects])[:_PROBES]]
    if not _is_refuted(glanced.part(probes)):
        return None
    causes = [
        cause
        for cause, other in _alternatives(recording)
        if not _is_refuted(other.problems(0, 0, _GLANCED_AT).part(probes))
    ]
    likely = f"They would fit if {causes[0]}. Other" if causes else "Likely"
    return (
        f"the data do not fit y = H s + v: the residual is {np.median(costs) / first.shape.rx:.3g} "
        f"times noise_var. {likely} causes: the order of the axes, the constellation or the "
        "symbol scale, a conjugated H, a noise_var that is too small, or errors in H"
    )


def _is_refuted(probes: Problems) -> bool:
    rx, n, _ = probes.shape
    limit = 2 * chi_squared_limit(rx)
    if n <= _LARGEST_SEARCH:
        found = DetectionArrays.empty(len(probes), n)
        search_all(probes, 50 * n, found)
        if not found.exhausted.any():
            return bool(np.median(probes.cost(found.symbols)) > limit)
    covariance = np.mean(probes.levels**2) * probes.H @ probes.H.mT
    covariance += np.eye(rx) * (1 + 1e-12 * covariance.max())
    whitened = np.einsum(
        "bi,bi->b", probes.y, np.linalg.solve(covariance, probes.y[..., None])[..., 0]
    )
    return bool(np.median(whitened) > limit)


def _alternatives(recording: Recording) -> Iterator[tuple[str, Recording]]:
    H = recording.H
    points = recording.constellation
    if H.shape[1] == H.shape[2]:
        yield "tx came before rx in H (--axes batch,tx,rx)", replace(recording, H=H.mT)
    if np.iscomplexobj(H):
        yield "H were conjugated", replace(recording, H=H.conj())
    # Dense constellations fit almost anything, so they come last.
    names = sorted(CONSTELLATIONS, key=lambda name: CONSTELLATIONS[name].title != points.title)
    denser = [name for name in names if len(CONSTELLATIONS[name].levels) > len(points.levels)]
    yield from _other_constellations(recording, [name for name in names if name not in denser])
    if points.is_complex:
        cause = f"the points were turned by 45° ({TURNING_CURE})"
        yield cause, replace(recording, H=H * EIGHTH_TURN)
    yield from _other_constellations(recording, denser)


def _other_constellations(
    recording: Recording, names: list[str]
) -> Iterator[tuple[str, Recording]]:
    for name in names:
        unit = CONSTELLATIONS[name]
        integer = replace(unit, is_integer=True)
        causes = {
            unit: f"the constellation were {name}, of unit energy",
            integer: f"the symbol scale were ±1, ±3 and so on (constellation {name}-integer)",
        }
        for other, cause in causes.items():
            if other != recording.constellation:
                yield cause, replace(recording, constellation=other)
