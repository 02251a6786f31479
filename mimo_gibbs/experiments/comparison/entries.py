"""The `detectors` list of a config."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from mimo_gibbs.config.schema import canonical_key, canonical_mapping, split_name
from mimo_gibbs.config.values import (
    Faults,
    SettingError,
    as_list,
    check_each,
    clip_level,
    expanded,
    is_several,
    located,
    several,
    text,
    trial_count,
    whole,
)
from mimo_gibbs.detectors.base import Detector
from mimo_gibbs.detectors.iterating import Budgeted
from mimo_gibbs.detectors.plugins.plugin import Plugin
from mimo_gibbs.detectors.registry import build_detector, detector_type, is_own_key, keys_of
from mimo_gibbs.detectors.sampling.alpha import parse_alpha
from mimo_gibbs.detectors.soft import Soft, with_soft_output
from mimo_gibbs.experiments.comparison.entry import Entry
from mimo_gibbs.experiments.keys import check_amount

MAX_ENTRIES = 1000
_RECEIVER_KEYS = ("llr_clip", "passes")
parse_alphas = several(parse_alpha)
pass_count = whole(1, 100)


class Inherited(NamedTuple):
    """What an entry takes from the top level of its config."""

    iterations: int
    are_iterations_stated: bool = True
    llr_clip: float | None = None  # None for hard decisions
    passes: int | None = None  # None without a code
    adapt: Callable[[Detector], Detector] = lambda detector: detector  # to the experiment


def parse_entries(given: Any, inherited: Inherited) -> tuple[Entry, ...]:
    entries: dict[str, Entry] = {}

    def add(item: Any, position: int) -> None:
        for entry in _expand(item, position, inherited):
            twin = entries.setdefault(entry.label(), entry)
            sources = {getattr(each.detector, "source", None) for each in (twin, entry)}
            if twin.spec() != entry.spec() or len(sources) > 1:
                raise ValueError(f"another detector has the label {entry.label()!r} too")
            if len(entries) > MAX_ENTRIES:
                raise ValueError(f"there are more than {MAX_ENTRIES:,} detectors")

    check_each(_items(given), add)
    return tuple(entries.values())


def check_entries(given: Any, inherited: Inherited) -> None:
    """Each entry by itself."""
    check_each(_items(given), lambda item, position: list(_expand(item, position, inherited)))


def _items(given: Any) -> Sequence[Any]:
    return [given] if callable(given) else as_list(given)


def _expand(item: Any, position: int, inherited: Inherited) -> Iterator[Entry]:
    """An entry for each combination of listed values."""
    name, options = split_name(item)
    if detector_type(name) is not Plugin:
        options = canonical_mapping(options)
    with Faults() as faults:
        with faults.noted():
            label = _take(options, "label", text)
        with faults.noted():
            max_trials = _take(options, "max_trials", trial_count)
        lists = _take_lists(name, options, inherited, faults)
        combinations = [
            _combination(name, options, dict(zip(lists, values, strict=True)), inherited)
            for values in product(*lists.values())
        ]
    listed_keys = tuple(key for key, values in lists.items() if len(values) > 1)
    for detector, receiver, stated in combinations:
        used = {key: value for key, value in receiver.items() if value}
        settings = dict(detector) | getattr(detector, "options", {}) | used
        unusual = _departures(detector, receiver, inherited)
        listed = (key for key in listed_keys if key != "alpha" or not detector.temperature)
        yield Entry(
            detector,
            position,
            given_label=label,
            max_trials=max_trials,
            details={key: _detail(key, settings[key], detector) for key in unusual},
            shares_label="alpha" in listed_keys and bool(detector.temperature),
            listed={key: _detail(key, settings[key], detector) for key in listed},
            listed_keys=listed_keys,
            stated=stated,
            **receiver,
        )


def _combination(
    name: Any, options: dict[str, Any], chosen: dict[str, Any], inherited: Inherited
) -> tuple[Detector, dict[str, Any], frozenset[str]]:
    """The detector, the keys of the receiver around it, and the keys that were stated for it."""
    receiver = {key: getattr(inherited, key) for key in _RECEIVER_KEYS}
    receiver |= {key: chosen.pop(key) for key in _RECEIVER_KEYS if receiver[key] and key in chosen}
    detector = _detector(name, options | chosen, inherited)
    if (receiver["passes"] or 1) > 1 and isinstance(detector, Soft):
        detector.check_priors()
    return detector, receiver, frozenset(options | chosen)


def _departures(detector: Detector, receiver: dict[str, Any], inherited: Inherited) -> list[str]:
    """The keys in which an entry differs from the top level of its config."""
    keys = [key for key in _RECEIVER_KEYS if receiver[key] != getattr(inherited, key)]
    has_own_length = isinstance(detector, Budgeted) and detector.iterations != inherited.iterations
    return ["iterations", *keys] if has_own_length else keys


def _take_lists(
    name: Any, options: dict[str, Any], inherited: Inherited, faults: Faults
) -> dict[str, Sequence[Any]]:
    """The options that have a curve for each value. A plug-in gets its own lists whole."""
    each = _take_each(name, options)
    our_keys = keys_of(name, options.keys() | each.keys())
    options |= each
    parsers: dict[str, Callable[[Any], Sequence[Any]]] = {}
    if "alpha" in our_keys:
        parsers["alpha"] = parse_alphas
    if inherited.llr_clip:
        parsers["llr_clip"] = several(clip_level)
    if inherited.passes:
        parsers["passes"] = several(pass_count)
    for key, value in options.items():
        if key in each or (key in our_keys and is_several(value)):
            parsers.setdefault(key, expanded)
    lists = {}
    for key, parse in parsers.items():
        with faults.noted():
            if values := _take(options, key, parse):
                lists[key] = values
    combinations = math.prod(map(len, lists.values()))
    check_amount("detectors", combinations, MAX_ENTRIES, next(iter(lists), "name"))
    return lists


def _take_each(name: Any, options: dict[str, Any]) -> dict[str, Any]:
    if "each" not in options or is_own_key(name, "each"):
        return {}
    each = options.pop("each")
    if not isinstance(each, Mapping) or not each:
        raise SettingError("needs keys and their values, as in each: {steps: [10, 100]}", "each")
    each = dict(each) if detector_type(name) is Plugin else canonical_mapping(each)
    for key in each:
        if key in options:
            raise SettingError(f"'{key}' is given both here and beside it", "each")
        if key in ("name", "label", "max_trials", "each"):
            raise SettingError(f"'{key}' takes one value; write an entry for each", "each")
    return each


def _detector(name: Any, options: dict[str, Any], inherited: Inherited) -> Detector:
    detector = inherited.adapt(build_detector(name, options))
    if inherited.llr_clip:
        detector = with_soft_output(detector)
    if not isinstance(detector, Budgeted) or "iterations" in options:
        return detector
    if inherited.are_iterations_stated or not detector.has_own_length:
        return detector.model_copy(update={"iterations": inherited.iterations})
    return detector


def _detail(key: str, value: Any, detector: Detector) -> str:
    if key == "decision":
        return str(value)
    shown = "k" if key == "iterations" and isinstance(detector, Budgeted) else key
    return f"{shown} = {value:g}" if isinstance(value, float) else f"{shown} = {value}"


def _take(options: dict[str, Any], key: str, parse: Any) -> Any:
    spellings = [each for each in options if key in (each, canonical_key(each))]
    if len(spellings) > 1:
        raise SettingError("this key is given twice", key)
    with located(key):
        return parse(options.pop(spellings[0])) if spellings else None
