"""A channel that is drawn from the matrices in a user's file or array."""

import math
import operator
from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from threading import Lock
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator

from mimo_gibbs.config.schema import optional
from mimo_gibbs.config.values import SettingError, beside_config, several, whole
from mimo_gibbs.kernels import random
from mimo_gibbs.model.channels.base import Channel
from mimo_gibbs.model.channels.survey import Survey
from mimo_gibbs.readers.arrays.axes import (
    BATCH,
    BATCH_FIRST,
    BATCH_LAST,
    RX,
    SUBCARRIER,
    TX,
    Reading,
    Roles,
    choose_reading,
    parse_roles,
)
from mimo_gibbs.readers.arrays.files import ArrayFile, Variable, naming, variable_name
from mimo_gibbs.readers.arrays.matrices import Matrices, describe
from mimo_gibbs.readers.arrays.numbers import check_finite, numbers, shape_text
from mimo_gibbs.support.arrays import Array, Floats, Ints, Keys
from mimo_gibbs.support.errors import InputError, RunError

CHANNEL_FILE = "the channel file"
_HOW_IT_IS_READ = {"file", "variable", "axes", "real_form", "pick_subcarriers"}
_USUAL_POWER = (0.5, 2.0)
_loading = Lock()  # or each worker thread would hold a copy


class Selection(NamedTuple):
    """Which matrices to take from an array."""

    reading: Reading
    real_form: bool
    tx: int | None  # the first so many columns, or all
    subcarriers: tuple[int, ...] | None = None  # those in use, counted from 1

    @property
    def columns_held(self) -> int:
        return self.reading.size(TX) // (2 if self.real_form else 1)


class Measured(Channel):
    """The user's matrices. Each vector meets one, drawn uniformly with replacement."""

    is_gaussian = False

    axes: Annotated[Roles | None, optional(parse_roles)] = None
    real_form: bool = False
    normalise: bool = True
    pick_subcarriers: Annotated[tuple[int, ...] | None, optional(several(whole(1, 10**9)))] = None

    _selection: Selection
    _survey: Survey
    _guess: str | None = None
    _held: Matrices | None = None  # in place of its source

    def fitted(self, rx: int | None, tx: int | None) -> tuple[Channel, int | None, int | None]:
        with naming(self._source):
            reading, guess = self._choose_reading(rx, tx)
            self._check_subcarriers(reading)
            selection = Selection(reading, self.real_form, tx, self.pick_subcarriers)
            matrices, survey = self._loaded(selection)
            if matrices.is_complex and self.field == "real":
                raise InputError("the matrices are complex, but 'field' is real; leave it out")
        field = "complex" if matrices.is_complex else self.field or "real"
        fitted = self.model_copy(update={"axes": reading.roles, "field": field})
        fitted._selection = selection
        fitted._survey = survey
        fitted._guess = guess
        if isinstance(self, FromArray):  # whose axes would otherwise be merged for every draw
            fitted._held = matrices if reading.has_merged_axes else None
        return fitted, *matrices.size  # type: ignore[return-value]

    def _check_subcarriers(self, reading: Reading) -> None:
        if not self.pick_subcarriers:
            return
        if SUBCARRIER not in reading.roles:
            raise SettingError(
                "needs an axis with the role subcarrier in 'axes'", "pick_subcarriers"
            )
        if (highest := max(self.pick_subcarriers)) > (held := reading.size(SUBCARRIER)):
            raise SettingError(f"must be from 1 to {held}, not {highest}", "pick_subcarriers")

    def _choose_reading(self, rx: int | None, tx: int | None) -> tuple[Reading, str | None]:
        """One of just this size; or failing that, one with more columns."""
        H, is_matlab = self._variable()
        parts = 2 if self.real_form else 1

        def fits(reading: Reading, compare: Callable[[int, int], bool]) -> bool:
            has_rows = rx is None or reading.size(RX) == parts * rx
            return has_rows and (tx is None or compare(reading.size(TX), parts * tx))

        def has_more_columns(reading: Reading) -> bool:
            """Whether H has at least the streams asked for.

            It tells only where the axes are stated or in their usual order, since most others fit.
            """
            is_known = self.axes or reading.roles == (BATCH_LAST if is_matlab else BATCH_FIRST)
            return bool(is_known) and fits(reading, operator.ge)

        for test in (partial(fits, compare=operator.eq), has_more_columns):
            reading, guess = choose_reading(H, self.axes, is_matlab, test, "'axes'")
            if reading:
                return reading, guess
        raise InputError(
            f"H is {shape_text(H.values.shape)}, which does not hold "
            f"matrices of {rx or 'rx'}x{tx or 'tx'}; check the size and 'axes'"
        )

    @property
    def power(self) -> float:
        return 1.0 if self.normalise else self._survey.power

    @property
    def is_even(self) -> bool:
        return self._survey.is_even

    def matrices(self, gaussian: Array, pick: Floats, rx: int, tx: int) -> Array:
        return self._scaled((pick * len(self._matrices())).astype(np.intp))

    @property
    def subcarrier_count(self) -> int:
        if SUBCARRIER not in (self.axes or ()):
            return 0
        return len(self.pick_subcarriers or ()) or self._selection.reading.size(SUBCARRIER)

    def on_subcarriers(self, keys: Keys, subcarriers: Ints, rx: int, tx: int) -> Array:
        picks, _ = random.draw_rows(keys, 1, 0)
        drops = (picks * (len(self._matrices()) // self.subcarrier_count)).astype(np.intp)
        return self._scaled(drops * self.subcarrier_count + subcarriers)

    def _scaled(self, numbers: Ints) -> Array:
        picked = self._matrices().take(numbers)
        return picked / math.sqrt(self._survey.power) if self.normalise else picked

    def identity(self) -> dict[str, Any]:
        identity = {"name": "file", "field": self.field, "normalise": self.normalise}
        return identity | ({"subcarriers": count} if (count := self.subcarrier_count) else {})

    def basis(self) -> dict[str, Any]:
        return {CHANNEL_FILE: self._survey.content}

    def description(self) -> str:
        H = self._matrices()
        scaled = ", scaled to 1" if self.normalise else ""
        read = describe(len(H), H.size, H.is_complex, self._survey.power)
        drops = f", in drops of {count} subcarriers" if (count := self.subcarrier_count) else ""
        return f"{self._source.name}: {read}{scaled}{drops}"

    def title(self) -> str:
        return self._source.name

    def caveats(self) -> Iterator[str]:
        name = self._source.name
        matrices = self._matrices()
        if self._guess:
            yield f"{name}: {self._guess}"
        if matrices.size[1] < (held := self._selection.columns_held):
            yield f"{name} has {held} columns; a run with fewer streams takes the first tx of them"
        for flaw in self._survey.flaws:
            yield f"{name}: {flaw}"
        if matrices.complex_form():
            yield f"{name} looks like the real form of complex matrices; if so, set 'real_form'"
        if not _USUAL_POWER[0] <= self.power <= _USUAL_POWER[1]:
            yield (
                f"{name} has a mean power of {self.power:.3g}, not 1, and normalise is "
                "off: the true SNR is that many times the stated one"
            )
        yield (
            f"the intervals are conditional on the {len(matrices)} channels in {name}: they "
            "cover symbols, noise and the draw from this set, not channels outside it"
        )

    def with_its_matrices(self) -> Self:
        """A copy that need not read them again, for another process."""
        copy = self.model_copy()
        copy._held = self._matrices()
        return copy

    def link_caveats(self, frame_vectors: int | None) -> Iterator[str]:
        if not frame_vectors:
            return
        name = self._source.name
        count = self.subcarrier_count
        if not count and self._selection.reading.effect.count(BATCH) > 1:
            yield (
                f"{name} has several batch axes, and its matrices are drawn independently, "
                "whatever their order. If one axis counts subcarriers, give it the role subcarrier "
                "in 'axes'"
            )
        if count and (extra := frame_vectors % count):
            use = "only" if frame_vectors < count else "once more than the others"
            yield (
                f"a frame has {frame_vectors:,} vectors, so of the {count:,} subcarriers in {name} "
                f"it meets the first {extra:,} {use}. The SNR is that of all of them, and differs "
                "from a frame's if those are stronger or weaker; see 'pick_subcarriers'"
            )

    def _matrices(self) -> Matrices:
        if self._held:
            return self._held
        matrices, survey = self._loaded(self._selection)
        if survey.content != self._survey.content:
            raise RunError(f"{self._source} is not what this run started with")
        return matrices

    @property
    @abstractmethod
    def _source(self) -> Path: ...

    @abstractmethod
    def _variable(self) -> tuple[Variable, bool]:
        """The array, and whether MATLAB wrote it, which decides where its batch axis is."""

    @abstractmethod
    def _loaded(self, selection: Selection) -> tuple[Matrices, Survey]: ...


class FromFile(Measured):
    name = "file"

    file: Annotated[Path, BeforeValidator(beside_config)]
    variable: Annotated[str, BeforeValidator(variable_name)] = "H"

    def origin(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include=_HOW_IT_IS_READ, exclude_none=True)

    @property
    def _source(self) -> Path:
        return self.file

    def _variable(self) -> tuple[Variable, bool]:
        return _variable(self.file, self.variable, _state(self.file))

    def _loaded(self, selection: Selection) -> tuple[Matrices, Survey]:
        with _loading:
            return _load(self.file, self.variable, selection, _state(self.file))


class FromArray(Measured):
    """Measured matrices that are passed in Python."""

    name = "array"

    array: Annotated[Any, BeforeValidator(lambda value: numbers(value, "the channel"))]

    def spec(self) -> dict[str, Any]:
        keys = self.model_dump(mode="json", exclude={"array"}, exclude_none=True)
        return {"name": self.name, "array": f"{shape_text(self.array.shape)}, not saved", **keys}

    def origin(self) -> dict[str, Any]:
        return {"file": None}

    @property
    def _source(self) -> Path:
        return Path("the array")

    def _variable(self) -> tuple[Variable, bool]:
        check_finite(self.array, "H")
        return Variable(self.array), False

    def _loaded(self, selection: Selection) -> tuple[Matrices, Survey]:
        matrices = _selected(Matrices.of(Variable(self.array), selection.reading), selection)
        return matrices, getattr(self, "_survey", None) or Survey.of(matrices)


def _state(file: Path) -> object:
    try:
        status = file.stat()
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=1)
def _variable(file: Path, name: str, _state: object) -> tuple[Variable, bool]:
    source = ArrayFile.open(file, name)
    return source.read(name, "Name one with 'variable'"), source.is_matlab


def _load(file: Path, name: str, selection: Selection, state: object) -> tuple[Matrices, Survey]:
    known = _selections(file, name, state)
    if selection not in known:
        matrices = _selected(_arranged(file, name, selection.reading, state), selection)
        known[selection] = matrices, Survey.of(matrices)
    return known[selection]


@lru_cache(maxsize=2)
def _selections(file: Path, name: str, state: object) -> dict[Selection, tuple[Matrices, Survey]]:
    """Kept by file, since the many selections of a sweep are views of one array."""
    return {}


@lru_cache(maxsize=1)
def _arranged(file: Path, name: str, reading: Reading, state: object) -> Matrices:
    H, _ = _variable(file, name, state)
    if H.values.size != math.prod(reading.shape):
        raise RunError(f"{file} is not the file that this run started with")
    return Matrices.of(H, reading)


def _selected(matrices: Matrices, selection: Selection) -> Matrices:
    if selection.real_form:
        if not (found := matrices.complex_form()):
            raise InputError(
                "'real_form' is set, but the matrices are not [Re H, −Im H; Im H, Re H]"
            )
        matrices = found[0]
    picked = selection.subcarriers and tuple(number - 1 for number in selection.subcarriers)
    return Matrices(tuple(part[..., : selection.tx] for part in matrices.parts), picked)
