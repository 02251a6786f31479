"""One detector on a user's own problems."""

import secrets
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mimo_gibbs.api.misfit import misfit
from mimo_gibbs.config.values import SettingError
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.model.recording import Recording
from mimo_gibbs.report.table import Table
from mimo_gibbs.simulation.error_counts import count_errors
from mimo_gibbs.simulation.statistics import bit_error_rate, proportion
from mimo_gibbs.simulation.tally import Tally
from mimo_gibbs.support.arrays import Flags, LevelIndices
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning
from mimo_gibbs.support.threads import Threads, usable_cores

_SMALLEST_PIECE = 16


def usable_detector(name: str, options: Mapping[str, Any], recording: Recording) -> Detector:
    try:
        detector = build_detector(name, options)
        recording.shape.check()
        detector.check(recording.shape)
    except ValueError as error:
        keys = error.location if isinstance(error, SettingError) else ()
        raise InputError(": ".join([*map(str, keys), str(error)])) from None
    if detector.uses_genie:
        raise InputError("the genie radius needs the sent vector, so it exists only in experiments")
    return detector


def detect_all(
    detector: Detector, recording: Recording, seed: int | None, workers: int | None
) -> tuple[LevelIndices, Flags]:
    """The decisions, and where a search gave up."""
    count = len(recording.y)
    if not count:
        return np.empty((0, recording.shape.n), np.uint8), np.empty(0, bool)
    seed = secrets.randbits(64) if seed is None else seed
    piece = min(recording.shape.chunk, max(_SMALLEST_PIECE, -(-count // 256) * 16))

    doubts: list[str | None] = []

    def solve(start: int) -> Detection:
        problems = recording.problems(seed, start, start + piece)
        detection = detector.detect(problems)
        if not start:
            doubts.append(misfit(recording, problems, detection.symbols))
        return detection

    starts = range(0, count, piece)
    with Threads(min(workers or usable_cores(), len(starts))) as threads:
        parts = [future.result() for future in [threads.submit(solve, start) for start in starts]]
    for doubt in filter(None, doubts):
        warnings.warn(doubt, MimoGibbsWarning, stacklevel=3)
    exhausted = np.concatenate(
        [np.zeros(len(p.symbols), bool) if p.exhausted is None else p.exhausted for p in parts]
    )
    if exhausted.any():
        warnings.warn(
            f"{detector.name} ran out of its node budget on {exhausted.sum():,} of {count:,} "
            f"vectors, first on {np.flatnonzero(exhausted)[:10].tolist()}; those answers may not "
            "be ML. Raise max_nodes",
            MimoGibbsWarning,
            stacklevel=3,
        )
    return np.concatenate([part.symbols for part in parts]), exhausted


def error_rates(recording: Recording, sent: LevelIndices, detected: LevelIndices) -> Table:
    tally, bits = Tally(), recording.H.shape[2] * recording.constellation.bits_per_symbol
    tally.add("trials", len(sent))
    count_errors(sent, detected, tally)
    wrong_bits, wrong_vectors = tally.total("bit_errors"), tally.total("vector_errors")
    rates = [
        ("BER", wrong_bits, len(sent) * bits, bit_error_rate(tally, bits)),
        ("VER", wrong_vectors, len(sent), proportion(len(sent), wrong_vectors)),
    ]
    lines = [
        [name, f"{rate.value:.6g}", f"{rate.low:.3g} to {rate.high:.3g}", str(errors), str(total)]
        for name, errors, total, rate in rates
    ]
    caveat = "The intervals take the vectors as independent: they are conditional on any reused H."
    return Table(["rate", "value", "95% interval", "errors", "out of"], lines, [caveat])
