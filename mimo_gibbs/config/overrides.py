"""`--set key=value`."""

from typing import Any

from mimo_gibbs.config.document import parse_document
from mimo_gibbs.config.schema import canonical_key
from mimo_gibbs.config.values import Location
from mimo_gibbs.support.errors import InputError

# Setting one of these drops its alternatives, which would otherwise conflict with it.
_ALTERNATIVES = {
    "trials": ["stop"],
    "stop": ["trials"],
    "snr_db": ["ebn0_db", "snr_ln_n"],
    "ebn0_db": ["snr_db", "snr_ln_n"],
    "snr_ln_n": ["snr_db", "ebn0_db"],
    "n": ["tx", "rx"],
    "pilots": ["csi_error_db"],
    "csi_error_db": ["pilots"],
}


def alternatives_of(key: str) -> list[str]:
    return _ALTERNATIVES.get(key, [])


def means_none(value: Any) -> bool:
    """Whether a value asks to do without its key."""
    return value is None or (isinstance(value, str) and value.strip().lower() == "none")


def parse_override(assignment: str) -> tuple[str, Any]:
    key, equals, value = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {assignment[:60]}: expected key=value, such as snr_db=0:2:14")
    return key.strip(), parse_document(value, f"--set {key}").value


def apply_override(config: dict[str, Any], dotted_key: str, value: Any) -> Location:
    """Set `stop.max_trials` or `detectors.0.alpha`, say. Returns the location that was set."""
    steps = [canonical_key(step) for step in dotted_key.split(".")]
    if value is not None:
        for alternative in alternatives_of(steps[0]):
            config.pop(alternative, None)
        if steps[0] in ("tx", "rx") and "n" in config:
            config["tx"] = config["rx"] = config.pop("n")
    config.update(_with(config, steps, value, dotted_key))
    return tuple(int(step) if step.isdecimal() else step for step in steps)


def _with(block: Any, steps: list[str], value: Any, dotted_key: str) -> Any:
    if not steps:
        return value
    step = steps[0]
    rest = steps[1:]
    if isinstance(block, list | tuple):
        if not step.isdecimal() or int(step) >= len(block):
            raise InputError(
                f"--set {dotted_key}: '{step}' is not a position from 0 to {len(block) - 1}"
            )
        items = list(block)
        items[int(step)] = _with(items[int(step)], rest, value, dotted_key)
        return items
    if not isinstance(block, dict):
        block = {} if block is None else {"name": block}  # `gibbs` is short for {name: gibbs}
    spelling = next((key for key in block if canonical_key(key) == step), step)
    return block | {spelling: _with(block.get(spelling), rest, value, dotted_key)}
