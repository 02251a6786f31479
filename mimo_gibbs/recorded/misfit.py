"""Noticing that a user's data do not follow y = H s + v.

A large residual may be the detector's fault. So it only prompts tests that sound data pass whatever
the detector.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mimo_gibbs.model.constellation import CONSTELLATIONS
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.recorded.recording import Recording
from mimo_gibbs.recorded.refutation import is_refuted, is_suspect
from mimo_gibbs.recorded.turned import EIGHTH_TURN, TURNING_CURE, turned
from mimo_gibbs.support.arrays import LevelIndices

_MOST_GLANCED_AT = 15
_MOST_WORK = 2**23  # about the multiplications of one factorisation of them all


def misfit(recording: Recording, first: Problems, decided: LevelIndices) -> str | None:
    """A warning, if the first problems of a recording, and the answers to them, call for one."""
    if warning := turned(recording):
        return warning
    recording = replace(recording, prior=None)
    rx, n, _ = first.shape
    glanced = first.part(slice(np.clip(_MOST_WORK // (rx * n * min(rx, n)), 1, _MOST_GLANCED_AT)))
    costs = glanced.cost(decided[: len(glanced)])
    if not is_suspect(glanced, costs) or not is_refuted(glanced):
        return None
    causes = (
        cause
        for cause, other in _alternatives(recording)
        if not is_refuted(other.problems(0, 0, len(glanced)))
    )
    cause = next(causes, None)
    likely = f"They would fit if {cause}. Other" if cause else "Likely"
    return (
        f"the data do not fit y = H s + v: the residual is {np.median(costs) / rx:.3g} "
        f"times noise_var. {likely} causes: the order of the axes, the constellation or the "
        "symbol scale, a conjugated H, a noise_var that is too small, or errors in H"
    )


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
