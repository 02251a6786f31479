"""From a config, a result or a mapping, and overrides, to the settings of one experiment."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mimo_gibbs.config.document import Document, read_document
from mimo_gibbs.config.overrides import apply_override, means_none
from mimo_gibbs.config.schema import canonical_mapping
from mimo_gibbs.config.values import Location, SettingError, config_folder, faults_in, located, word
from mimo_gibbs.experiments.keys import Experiment
from mimo_gibbs.experiments.registry import EXPERIMENTS
from mimo_gibbs.report.result import is_result, load_result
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
    document = _document_of(config)
    if document.value is None:
        raise InputError(f"{document.place(())}: the file is empty; it needs 'n' and 'snr_db'")
    overridden: list[Location] = []
    folder = config_folder.set(config.parent if isinstance(config, Path) else Path())
    try:
        values = canonical_mapping(document.value)
        for key, value in overrides:
            is_removal = "." not in key and means_none(value)  # a plug-in may take the word itself
            overridden.append(apply_override(values, key, None if is_removal else value))
        kind = _experiment_type(values.pop("experiment", unnamed), experiment)
        _check_has_its_channel(values.get("channel"))
        for name in kind.model_fields:  # a misspelt key stays, to be refused
            if (name,) in overridden and values.get(name) is None:
                values.pop(name, None)
        # Keys such as x-defaults are a place for anchors.
        return kind.parse({key: value for key, value in values.items() if not key.startswith("x_")})
    except SettingError as error:
        faults = faults_in(error)
        faults.sort(key=lambda fault: document.line(fault.location))
        lines = [_described(fault, document, overridden) for fault in faults]
        if len(lines) > _MOST_FAULTS:
            lines[_MOST_FAULTS:] = [f"and {len(lines) - _MOST_FAULTS:,} more"]
        raise InputError("\n".join(lines)) from None
    finally:
        config_folder.reset(folder)


def _document_of(config: Path | Mapping[str, Any]) -> Document:
    if not isinstance(config, Path):
        return Document("config", config)
    if is_result(config):
        result = load_result(config)
        return Document(str(config), result.config | {"experiment": result.experiment})
    return read_document(config)


def _check_has_its_channel(channel: Any) -> None:
    if isinstance(channel, dict) and isinstance(channel.get("array"), str):
        raise SettingError(
            "an array can only be passed in Python, and a result does not hold it; save the "
            "matrices in a file, and add --set channel=FILE",
            "channel",
        )


def _described(fault: SettingError, document: Document, overridden: list[Location]) -> str:
    at = fault.location
    if any(at and at[: len(prefix)] == prefix for prefix in overridden):
        place = f"{document.source}, as overridden"
    else:
        place = document.place(at) if document.lines else document.source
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
