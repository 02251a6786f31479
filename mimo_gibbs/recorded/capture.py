"""A file of the user's own H, y and noise_var, as a `Recording`."""

import warnings
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mimo_gibbs.model.constellation import Constellation
from mimo_gibbs.model.problem import nearest_levels
from mimo_gibbs.readers.arrays.axes import BATCH, RX, TX, Reading, Roles, choose_reading
from mimo_gibbs.readers.arrays.files import ArrayFile, Variable, naming
from mimo_gibbs.readers.arrays.matrices import Matrices, as_covariances, as_vectors, spread
from mimo_gibbs.readers.arrays.numbers import shape_text
from mimo_gibbs.recorded.real_form import REAL_FORM_WARNING, ComplexSystem, complex_system
from mimo_gibbs.recorded.recording import Recording, checked_prior
from mimo_gibbs.recorded.turned import EIGHTH_TURN, TURNING_CURE
from mimo_gibbs.recorded.whitening import is_hermitian, whitened
from mimo_gibbs.support.arrays import Array, Flags, LevelIndices
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning

VARIABLES = ("H", "y", "s", "noise_var", "noise_cov", "prior")
_ELSEWHERE = {"y": ", or give its file with --y", "noise_var": ", or give E|v|² with --noise-var"}


class Directions(NamedTuple):
    """What the user says about a file."""

    y_path: Path | None = None
    noise_var: float | None = None  # in place of the file's
    axes: Roles | None = None
    names: Mapping[str, str] = {}  # the file's, for any of `VARIABLES`
    with_prior: bool = False


class _Source(NamedTuple):
    file: ArrayFile
    names: Mapping[str, str]

    @classmethod
    def open(cls, path: Path, role: str, names: Mapping[str, str]) -> "_Source":
        return cls(ArrayFile.open(path, names.get(role, role)), names)

    def has(self, role: str) -> bool:
        return role in self.names or (bool(self.file.parts(role)) and not self._taker(role))

    def read(self, role: str) -> Variable:
        way_out = f"Name it with --var {role}=NAME{_ELSEWHERE.get(role, '')}"
        if role not in self.names and (taker := self._taker(role)):
            raise InputError(
                f"{self.file.path}: '{role}' is read as {taker}, so {role} is missing. {way_out}"
            )
        return self.file.read(self.names.get(role, role), way_out)

    def _taker(self, role: str) -> str | None:
        """The role to which the user has given the variable that bears this role's name."""
        own = set(self.file.parts(role))
        takers = (other for other, name in self.names.items() if own & set(self.file.parts(name)))
        return next(takers, None)


def read_recording(
    path: Path, constellation: Constellation, given: Directions
) -> tuple[Recording, LevelIndices | None]:
    """The problems in a file, and what was sent if the file says."""
    names = dict(given.names)
    names_in_y_file = {"y": names.pop("y", "y")} if given.y_path else {}
    source = _Source.open(path, "H", names)
    H = source.read("H")
    y_source = _Source.open(given.y_path, "y", names_in_y_file) if given.y_path else source
    y = y_source.read("y").whole()
    s = source.read("s").whole() if source.has("s") else None
    variances, covariances = _noise(source, given.noise_var)
    with naming(path):
        system, reading, doubts = _arrange(H, y, s, variances, given.axes, source.file.is_matlab)
        if joined := complex_system(system, constellation, covariances is not None):
            system = joined
            doubts.append(REAL_FORM_WARNING)
        for doubt in doubts:
            warnings.warn(f"{path}: {doubt}", MimoGibbsWarning, stacklevel=1)
        matrices, y, s, variances = system
        sent = None if s is None else _sent_levels(s.reshape(-1, s.shape[2]), constellation)
        H_rows = matrices.take(np.arange(len(matrices)))
        y_rows = y.reshape(-1, y.shape[2])
        if covariances is not None:
            H_rows, y_rows = whitened(H_rows, y_rows, _in_rows(covariances, reading, y.shape[1]))
        prior = None
        if given.with_prior and source.has("prior"):
            shape = len(y_rows), H_rows.shape[2], constellation.bits_per_symbol
            prior = checked_prior(source.read("prior").whole(), shape)
        return Recording(H_rows, y_rows, variances, constellation, prior), sent


def _noise(source: _Source, stated_variance: float | None) -> tuple[Array, Array | None]:
    """The variances, and the covariances if those are to be used."""
    if stated_variance is not None:
        return np.array(stated_variance), None
    if not source.has("noise_cov"):
        return source.read("noise_var").whole(), None
    if source.has("noise_var") and "noise_cov" not in source.names:
        warnings.warn(
            f"{source.file.path} has both noise_var and noise_cov, and noise_var is used; "
            "choose the other with --var noise_cov=noise_cov",
            MimoGibbsWarning,
            stacklevel=1,
        )
        return source.read("noise_var").whole(), None
    return np.array(1.0), source.read("noise_cov").whole()


def _in_rows(covariances: Array, reading: Reading, vectors_each: int) -> Array:
    """(count, rx, rx), from the batch axes of H or y, or from one batch axis at either end.

    Where axes have equal lengths, only the right reading is Hermitian. An array that fits in no
    way is returned as it is, for `whitened` to refuse.
    """
    rx = reading.size(RX)
    ways = [
        way for way in as_covariances(covariances, reading) if way.shape[1] in (1, vectors_each)
    ]
    if covariances.ndim == 3:
        ends = covariances, np.moveaxis(covariances, -1, 0)
        ways += [way for way in ends if way.shape[1:] == (rx, rx)]
    if not ways:
        return covariances
    chosen = next((way for way in ways if is_hermitian(way).all()), ways[0]).reshape(-1, rx, rx)
    if len(chosen) in (1, reading.size(BATCH), reading.size(BATCH) * vectors_each):
        return chosen
    numbers = spread(np.arange(len(chosen)), reading, vectors_each, "noise_cov")
    return chosen if numbers is None else chosen[numbers]


def _arrange(
    H: Variable, y: Array, s: Array | None, variances: Array, axes: Roles | None, is_matlab: bool
) -> tuple[ComplexSystem, Reading, list[str]]:
    """The system, with y and s as (matrices, vectors for each, length), and what was guessed."""
    reading, guess = _reading_that_fits(H, y, s, axes, is_matlab)
    doubts = [guess] if guess else []
    (received, sent), *others = _ways_to_read(y, s, reading)
    is_ambiguous = any(not np.array_equal(other, received) for other, _ in others)
    is_settled = axes and len(received) == 1
    if is_ambiguous and not is_settled:
        side = "before" if reading.roles[0] == "batch" else "after"
        doubts.append(
            f"two axes of y, {shape_text(y.shape)}, could count a matrix's vectors; that axis is "
            f"guessed to come just {side} the antennas. If not, swap the two"
        )
    variances = _for_each_vector(variances, reading, received)
    return ComplexSystem(Matrices.of(H, reading), received, sent, variances), reading, doubts


def _reading_that_fits(
    H: Variable, y: Array, s: Array | None, axes: Roles | None, is_matlab: bool
) -> tuple[Reading, str | None]:
    """The roles of H's axes, and a warning if guessed. One vector for each matrix is likeliest."""

    def fits_one_to_one(reading: Reading) -> bool:
        return any(1 in received.shape[:2] for received, _ in _ways_to_read(y, s, reading))

    def fits_at_all(reading: Reading) -> bool:
        return bool(_ways_to_read(y, s, reading))

    for fits in (fits_one_to_one, fits_at_all):
        reading, guess = choose_reading(H, axes, is_matlab, fits, "--axes")
        if reading:
            return reading, guess
    named = {"H": H.values, "y": y, "s": s}.items()
    shapes = ", ".join(f"{key} is {shape_text(a.shape)}" for key, a in named if a is not None)
    raise InputError(
        f"mismatched shapes: {shapes}. y must have the axes of H without tx, and s those "
        "without rx, as in H (B, rx, tx), y (B, rx), s (B, tx); both may have one more, for "
        "several vectors a matrix. State the roles of H's axes with --axes"
    )


def _ways_to_read(y: Array, s: Array | None, reading: Reading) -> list[tuple[Array, Array | None]]:
    """Each way to read y, with each way to read s that has as many vectors."""
    if s is None:
        return [(received, None) for received in as_vectors(y, reading, RX)]
    pairs = product(as_vectors(y, reading, RX), as_vectors(s, reading, TX))
    return [(received, sent) for received, sent in pairs if received.shape[1] == sent.shape[1]]


def _for_each_vector(variances: Array, reading: Reading, received: Array) -> Array:
    """Variances that have batch axes of H or y, as one row. Others are left as they are."""
    if variances.size <= 1:
        return variances
    ways = as_vectors(variances, reading, None)
    if ways and ways[0].shape[1] in (1, received.shape[1]):
        return np.broadcast_to(ways[0][..., 0], received.shape[:2]).ravel()
    repeated = spread(variances, reading, received.shape[1], "noise_var")
    return variances if repeated is None else repeated


def _sent_levels(s: Array, constellation: Constellation) -> LevelIndices:
    indices, is_off = _nearest_points(s, constellation)
    if is_off.any():
        vector, stream = np.argwhere(is_off)[0]
        scale = "integer" if constellation.is_integer else "unit-energy"
        cure = (
            "check --constellation, which takes a name such as qam16-integer for symbols at "
            "±1, ±3, or bpsk-3gpp for ±(1 + j)/√2"
        )
        is_qam = constellation.is_complex and s.imag.any()
        if is_qam and not _nearest_points(s / EIGHTH_TURN, constellation)[1].any():
            cure = f"the points are turned by 45°, so {TURNING_CURE}"
        raise InputError(
            f"s is {s[vector, stream]:.4g} in vector {vector}, stream {stream}, which is not a "
            f"point of {scale} {constellation.title}; {cure}"
        )
    return indices


def _nearest_points(s: Array, constellation: Constellation) -> tuple[LevelIndices, Flags]:
    """The levels nearest to these symbols, and which symbols are too far from theirs."""
    upright = s / constellation.turn
    real = np.concatenate([s.real, s.imag], axis=1) if constellation.is_complex else upright.real
    indices = nearest_levels(constellation.levels, real)
    return indices, np.abs(constellation.symbols(indices) - s) > 1e-2
