"""From a file or a mapping, and overrides, to the settings of one experiment."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mimo_gibbs.config.document import Document, read_document
from mimo_gibbs.config.overrides import apply_override, means_none
from mimo_gibbs.config.schema import canonical_mapping
from mimo_gibbs.config.values import Location, SettingError, config_folder, faults_in, located, word
from mimo_gibbs.experiments.keys import Experiment
from mimo_gibbs.experiments.registry import EXPERIMENTS
from mimo_gibbs.support.errors import InputError

_MOST_FAULTS = 20
_experiment_name = word("experiment", EXPERIMENTS)


def load_settings(
    config: Path | Mapping[str, Any],
    experiment: str | None = None,
    overrides: Iterable[tuple[str, Any]] = (),
    unnamed: str | None = None,
) -> Experiment:
    """The checked settings.

    `experiment` is the subcommand in use; else the config names its own, or is `unnamed`.
    """
    is_file = isinstance(config, Path)
    document = read_document(config) if isinstance(config, Path) else Document("config", config)
    if document.value is None:
        raise InputError(f"{document.place(())}: the file is empty; it needs 'n' and 'snr_db'")
    overridden: list[Location] = []
    folder = config_folder.set(Path(document.source).parent if is_file else Path())
    try:
        values = canonical_mapping(document.value)
        for key, value in overrides:
            is_removal = "." not in key and means_none(value)  # a plug-in may take the word itself
            overridden.append(apply_override(values, key, None if is_removal else value))
        kind = _experiment_type(values.pop("experiment", unnamed), experiment)
        # Keys such as x-defaults are a place for anchors.
        return kind.parse({key: value for key, value in values.items() if not key.startswith("x_")})
    except SettingError as error:
        faults = faults_in(error)
        faults.sort(key=lambda fault: document.line(fault.location))
        lines = [_described(fault, document, overridden, is_file) for fault in faults]
        if len(lines) > _MOST_FAULTS:
            lines[_MOST_FAULTS:] = [f"and {len(lines) - _MOST_FAULTS:,} more"]
        raise InputError("\n".join(lines)) from None
    finally:
        config_folder.reset(folder)


def _described(
    fault: SettingError, document: Document, overridden: list[Location], is_file: bool
) -> str:
    at = fault.location
    if any(at and at[: len(prefix)] == prefix for prefix in overridden):
        place = f"{document.source}, as overridden"
    else:
        place = document.place(at) if is_file else document.source
    keys = ".".join(str(step)[:60] for step in at)
    return f"{place}: {keys}{': ' if keys else ''}{fault}"


def _experiment_type(stated: Any, subcommand: str | None) -> type[Experiment]:
    with located("experiment"):
        if stated is None and subcommand is None:
            raise ValueError(f"this key is required: one of {', '.join(EXPERIMENTS)}")
        name = _experiment_name(subcommand if stated is None else stated)
        if subcommand and name != subcommand:
            raise ValueError(f"this config is for `mimo-gibbs {name}`, not {subcommand}")
    return EXPERIMENTS[name].keys
