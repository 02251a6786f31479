"""One detector on a user's own problems."""

import secrets
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mimo_gibbs.config.values import SettingError
from mimo_gibbs.detectors.base import Detection, Detector
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.detectors.soft import Soft, with_soft_output
from mimo_gibbs.kernels.simd import padded
from mimo_gibbs.model.channels.flaws import zero_warnings
from mimo_gibbs.model.constellation import Constellation, bit_errors, symbol_errors
from mimo_gibbs.model.problem import Problems
from mimo_gibbs.readers.arrays.matrices import Matrices
from mimo_gibbs.recorded.misfit import misfit
from mimo_gibbs.recorded.recording import Recording
from mimo_gibbs.report.table import Table, interval
from mimo_gibbs.simulation.measurements.judging import add_verdicts
from mimo_gibbs.simulation.measurements.registry import METRICS
from mimo_gibbs.simulation.statistics.intervals import Bursts
from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.support.arrays import Flags, LevelIndices
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning
from mimo_gibbs.support.files import replace_files
from mimo_gibbs.support.threads import Threads, result_of, usable_cores

_FORMAT_VERSION = 1  # of the arrays that `save` writes
_PIECES_A_WORKER = 4  # so that all finish together


def usable_detector(
    name: str | Callable[..., Any],
    options: Mapping[str, Any],
    recording: Recording,
    soft: bool = False,
) -> Detector:
    try:
        detector = build_detector(name, options)
        detector = with_soft_output(detector) if soft else detector
        recording.shape.check()
        detector.check_system(recording.shape, recording.is_stacked)
    except ValueError as error:
        keys = error.location if isinstance(error, SettingError) else ()
        raise InputError(": ".join([*map(str, keys), str(error)])) from None
    if detector.uses_genie:
        raise InputError("the genie radius needs the sent vector, so it exists only in experiments")
    return detector


def detect_all(
    detector: Detector,
    recording: Recording,
    seed: int | None,
    workers: int | None,
    clip: float | None = None,
) -> Detection:
    """The decisions, and where a search gave up. With a `clip`, the LLRs too."""
    count = len(recording.y)
    n = recording.shape.n
    if not count:
        llrs = np.empty((0, n, recording.shape.level_bits))
        return Detection(np.empty((0, n), np.uint8), exhausted=np.empty(0, bool), llrs=llrs)
    seed = secrets.randbits(64) if seed is None else seed
    workers = workers or usable_cores()
    shares = _PIECES_A_WORKER * workers if workers > 1 else 1
    piece = min(recording.shape.chunk * recording.constellation.axes, padded(-(-count // shares)))
    doubts: list[str | None] = [*zero_warnings(Matrices((recording.H,)))]

    def solve(start: int) -> Detection:
        problems = recording.problems(seed, start, start + piece)
        recording.check(problems, detector.uses_equations)
        if clip and isinstance(detector, Soft):
            detection = detector.soft(problems, clip)
        else:
            detection = detector.decide(problems)
        if not start:
            doubts.extend(detection.doubts() if detection.doubts else ())
            doubts.append(misfit(recording, problems, detection.symbols))
        doubts.append(_beyond_precision(detector, problems))
        return replace(detection, doubts=None)  # which hold on to the problems

    starts = range(0, count, piece)
    with Threads(min(workers, len(starts))) as threads:
        futures = [threads.submit(solve, start) for start in starts]
        found = Detection.joined(list(map(result_of, futures)))
    if found.exhausted is None:
        found = replace(found, exhausted=np.zeros(count, bool))
    doubts.append(_gave_up(detector, np.asarray(found.exhausted)))
    for doubt in dict.fromkeys(filter(None, doubts)):
        warnings.warn(doubt, MimoGibbsWarning, stacklevel=3)
    return found


def _gave_up(detector: Detector, exhausted: Flags) -> str | None:
    if not exhausted.any():
        return None
    cause, effect, cure, _ = detector.shortfall
    return (
        f"{detector.name} {cause} on {exhausted.sum():,} of {len(exhausted):,} vectors, first on "
        f"{np.flatnonzero(exhausted)[:10].tolist()}; those answers may be {effect}. {cure}"
    )


def _beyond_precision(detector: Detector, problems: Problems) -> str | None:
    limit = detector.largest_energy
    y = problems.received
    if np.isinf(limit) or np.vecdot(y, y).real.max() <= limit:
        return None
    return (
        f"‖y‖² is over {limit:g} times noise_var, so the noise is lost in the rounding of "
        f"{detector.name}. It may not be ML where candidates lie close; use sphere there"
    )


def save(found: Detection, points: Constellation, path: Path) -> None:
    arrays: dict[str, Any] = {
        "format_version": _FORMAT_VERSION,
        "s_hat": points.symbols(found.symbols),
        "bits": points.bits(found.symbols),
        "exhausted": found.exhausted,
    }
    if found.llrs is not None:
        arrays["llr"] = points.by_symbol(found.llrs)
    replace_files(path.parent, {path.name: partial(np.savez, **arrays)})


def error_rates(recording: Recording, sent: LevelIndices, detected: LevelIndices) -> Table:
    points = recording.constellation
    tx = recording.H.shape[2]
    wrong_bits = bit_errors(sent, detected)
    verdicts = {
        "bit_errors": wrong_bits,
        "symbol_errors": symbol_errors(sent, detected, points.axes),
        "vector_errors": np.sign(wrong_bits),
    }
    tally = Tally()
    tally.add("trials", len(sent))
    add_verdicts(tally, verdicts)
    lines = []
    for metric, size in (("ber", tx * points.bits_per_symbol), ("ver", 1), ("ser", tx)):
        title, counted = METRICS[metric][:2]
        value, low, high, _ = map(float, Bursts.of(tally, counted, size).rate())
        counts = tally.total(counted), len(sent) * size
        lines.append([title, f"{value:.6g}", interval(low, high), *map(str, counts)])
    caveat = "The intervals take the vectors as independent, and any reused H as given."
    return Table(["rate", "value", "95% interval", "errors", "out of"], lines, [caveat])
