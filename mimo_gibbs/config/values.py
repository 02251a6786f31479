"""Parsers of single values, which accept numbers, ranges and words as people type them."""

import numbers
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator

from mimo_gibbs.support.errors import InputError, MimoGibbsWarning, unknown

MAX_POINTS = 10_000
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?")
_DASHES = str.maketrans(dict.fromkeys("−–‐‑", "-"))

T = TypeVar("T")
Location = tuple[str | int, ...]


class SettingError(ValueError):
    """A bad setting, with the keys and list positions that lead to it."""

    def __init__(self, message: str, *location: str | int) -> None:
        super().__init__(message)
        self.location: Location = location
        self.others: Sequence[SettingError] = ()  # further faults of the same config


def faults_in(error: ValueError, *location: str | int) -> list[SettingError]:
    """Each fault that an error holds, placed under these keys."""
    if not isinstance(error, SettingError):
        return [SettingError(str(error), *location)]
    return [SettingError(str(each), *location, *each.location) for each in (error, *error.others)]


def together(faults: Sequence[SettingError]) -> SettingError:
    """The first fault, which carries the others."""
    first, *others = faults
    first.others = others
    return first


@contextmanager
def located(*location: str | int) -> Iterator[None]:
    """Place any `ValueError` raised inside under these keys."""
    try:
        yield
    except ValueError as error:
        raise together(faults_in(error, *location)) from None


class Faults:
    """The faults of independent checks, which are raised together at the end of a `with` block."""

    def __init__(self) -> None:
        self._found: dict[tuple[Location, str], SettingError] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, ValueError):
            self._add(error)
        if self._found and (error is None or isinstance(error, ValueError)):
            raise together(list(self._found.values())) from None

    @contextmanager
    def noted(self, *location: str | int) -> Iterator[None]:
        """Go on after a `ValueError`."""
        try:
            yield
        except ValueError as error:
            self._add(error, *location)

    def has(self, key: str) -> bool:
        return any(location[:1] == (key,) for location, _ in self._found)

    def _add(self, error: ValueError, *location: str | int) -> None:
        self._found |= {(each.location, str(each)): each for each in faults_in(error, *location)}


def check_each(items: Iterable[Any], check: Callable[[Any, int], object]) -> None:
    """Call `check(item, position)` for all items, and only then raise the faults of any."""
    with Faults() as faults:
        for position, item in enumerate(items):
            with faults.noted(position):
                check(item, position)


def describe(value: Any) -> str:
    if value is None or (isinstance(value, str) and not value):
        return "an empty value"
    if isinstance(value, Mapping):
        return "a block of keys"
    return "a list" if _is_list(value) else repr(str(value)[:60])


def _is_list(value: Any) -> bool:
    is_container = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return is_container and getattr(value, "ndim", 1) > 0


def _decimal(value: Any) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        raise ValueError(f"expected a number, not {describe(value)}")
    text = re.sub(r"(?<=\d)_(?=\d)", "", str(value).strip().translate(_DASHES))
    if _NUMBER.fullmatch(text) and len(text) < 100:
        return Decimal(text)
    if re.fullmatch(r"[+-]?\d[\d., +-]*", text) and "," in text:
        raise ValueError(
            f"the comma in {describe(value)} is ambiguous: write a decimal as 7.5, "
            "thousands as 7500 and a list as [7, 5]"
        )
    raise ValueError(f"expected a finite number, not {describe(value)}")


def number(low: float, high: float) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        parsed = float(_decimal(value))
        if parsed <= 0 < low:
            raise ValueError(f"must be above 0, not {parsed:g}")
        if not low <= parsed <= high:
            raise ValueError(f"must be from {low:g} to {high:g}, not {describe(value)}")
        return parsed + 0.0  # −0 would be a second spelling of 0

    return parse


def whole(low: int, high: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        parsed = _decimal(value)
        if not low <= parsed <= high or parsed != parsed.to_integral_value():
            raise ValueError(
                f"must be a whole number from {low:,} to {high:,}, not {describe(value)}"
            )
        return int(parsed)

    return parse


def word(kind: str, choices: Iterable[str], **aliases: str) -> Callable[[Any], str]:
    """One of `choices`, in any case and with any hyphens, underscores or spaces."""
    names = list(choices)
    spellings = {_letters(name): name for name in names} | aliases

    def parse(value: Any) -> str:
        if not isinstance(value, str) or not value:
            raise ValueError(f"expected one of {', '.join(names)}, not {describe(value)}")
        if _letters(value) not in spellings:
            raise ValueError(unknown(kind, value.strip().lower(), names))
        return spellings[_letters(value)]

    return parse


def _letters(text: str) -> str:
    return re.sub(r"[-_\s]", "", text.lower().translate(_DASHES))


def is_several(value: Any) -> bool:
    return _is_list(value) or (isinstance(value, str) and bool(re.match(r"[-+−\d. ]+:", value)))


def several(parse_one: Callable[[Any], Any], unit: str = "") -> Callable[[Any], tuple[Any, ...]]:
    """One value, a range `start:step:stop` with stop included, or a list of either."""

    def parse(value: Any) -> tuple[Any, ...]:
        parsed: dict[Any, None] = {}
        for position, item in enumerate(as_list(value)):
            with located(*([position] if _is_list(value) else [])):
                parsed.update(dict.fromkeys(parse_one(each) for each in _expand(item, unit)))
            if len(parsed) > MAX_POINTS:
                raise ValueError(f"has more than {MAX_POINTS:,} values")
        return tuple(parsed)

    return parse


def expanded(value: Any) -> list[Any]:
    """The values of a list or range, not yet parsed."""
    items = [
        each
        for item in as_list(value)
        for each in (_expand(item, "dB") if is_several(item) else [item])
    ]
    if len(items) > MAX_POINTS:
        raise ValueError(f"has more than {MAX_POINTS:,} values")
    return [
        Unquoted(f"{item.normalize():f}") if isinstance(item, Decimal) else item for item in items
    ]


def as_list(value: Any) -> list[Any]:
    items = list(value) if _is_list(value) else [value]
    if not items:
        raise ValueError("the list is empty")
    return items


def _expand(item: Any, unit: str) -> list[Any]:
    if not isinstance(item, str):
        return [item]
    text = re.sub(rf"(?<=[\d.])\s*{unit}\b", "", item, flags=re.IGNORECASE) if unit else item
    if ":" not in text:
        return [text]
    parts = [_decimal(part) for part in text.strip("[] ").split(":")]
    if len(parts) > 3:
        raise ValueError(f"a range is start:stop or start:step:stop, not {describe(item)}")
    start, step, stop = parts if len(parts) == 3 else (parts[0], Decimal(1), parts[1])
    if step == 0 or (stop - start) / step < 0:
        raise ValueError(f"the range {describe(item)} is empty; the order is start:step:stop")
    if (stop - start) / step >= MAX_POINTS:
        raise ValueError(f"the range {describe(item)} has more than {MAX_POINTS:,} values")
    values = [start + index * step for index in range(int((stop - start) / step) + 1)]
    if len(parts) == 3 and values[-1] != stop and 0 < stop < step and start + stop <= step:
        warnings.warn(
            f"the range {describe(item)} gives only {', '.join(map(str, values[:5]))}, as the "
            f"order is MATLAB's start:step:stop; did you mean {start}:{stop}:{step}?",
            MimoGibbsWarning,
            stacklevel=1,
        )
    return values


def text(value: Any) -> str:
    """One line of printable text."""
    if not isinstance(value, str | numbers.Real) or not str(value).strip():
        raise ValueError(f"expected text, not {describe(value)}")
    line = " ".join(str(value).split())
    if len(line) > 200:
        raise ValueError(f"has {len(line):,} characters, and the limit is 200")
    # Joiners and direction marks are invisible, but emoji and several scripts need them.
    if unprintable := [c for c in line if unicodedata.category(c) in ("Cc", "Cs")]:
        raise ValueError(f"has the control character U+{ord(unprintable[0]):04X}; remove it")
    return line


class Unquoted(str):
    """Text that stood in a config without quotes, and so may mean a number or a boolean."""


def plain(value: Any) -> Any:
    """Values for a plug-in's options, whose types no setting declares."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if _is_list(value):
        return [plain(item) for item in value]
    if not isinstance(value, Unquoted):
        return value.item() if hasattr(value, "item") else value
    try:
        parsed = _decimal(value)
    except ValueError:
        return {"true": True, "false": False}.get(value.lower(), str(value))
    return float(parsed) if re.search("[.eE]", value) else int(parsed)


def argument(name: str, value: Any, parse: Callable[[Any], T]) -> T:
    """Parse a value that comes from a function call or the command line, not from a config."""
    try:
        return parse(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


MAX_ITERATIONS = 1_000_000
trial_count = whole(1, 10**12)
clip_level = number(1e-3, 1e4)
seed_number = whole(0, 2**64 - 1)
Iterations = Annotated[int, BeforeValidator(whole(1, MAX_ITERATIONS))]

config_folder: ContextVar[Path] = ContextVar("config_folder", default=Path())


def beside_config(value: Any) -> Path:
    """A path, looked for beside the config being read and then in the working directory."""
    if not isinstance(value, str | Path) or not str(value) or "\0" in str(value):
        raise ValueError(f"expected a path, not {describe(value)}")
    path = Path(value).expanduser()
    nearby = config_folder.get() / path
    return (nearby if nearby.exists() or not path.exists() else path).absolute()
