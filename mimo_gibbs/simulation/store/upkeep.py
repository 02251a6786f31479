"""Listing a store, and finding what can be deleted from it."""

from collections import defaultdict
from collections.abc import Sequence

from mimo_gibbs.model.channels.measured import CHANNEL_FILE
from mimo_gibbs.simulation.measurements.probe import may_be_same
from mimo_gibbs.simulation.store.log import Log, canonical

CURRENT, REPLACED, DAMAGED, NEWER = "current", "replaced", "damaged", "newer format"


def states(logs: Sequence[Log]) -> list[str]:
    """A log is replaced once a later one has the same settings and matrices on another basis."""
    latest: dict[str, Log] = {}
    for log in sorted(logs, key=lambda log: log.path.stat().st_mtime_ns):
        if log.can_replace:
            latest[_rivalry(log)] = log

    def state(log: Log) -> str:
        if not log.settings:
            return NEWER if log.is_newer else DAMAGED
        heir = latest.get(_rivalry(log), log)
        behaves_alike = all(
            may_be_same(sketch, heir.behaviour.get(name)) for name, sketch in log.behaviour.items()
        )
        is_same = heir.basis == log.basis and behaves_alike
        return CURRENT if is_same or log.path.name in heir.continues else REPLACED

    return [state(log) for log in logs]


def _rivalry(log: Log) -> str:
    return canonical([log.settings, log.basis.get(CHANNEL_FILE)])


def inventory(logs: Sequence[Log]) -> list[list[str]]:
    """For each subject, system and state: those, the number of logs, their trials and size."""
    groups: defaultdict[tuple[str, str, str], list[Log]] = defaultdict(list)
    for log, state in zip(logs, states(logs), strict=True):
        system = "{rx}x{tx} {constellation} {channel[name]}".format_map
        names = (log.subject, system(log.settings)) if log.settings else ("?", "?")
        groups[*names, state].append(log)
    return [
        [
            *key,
            f"{len(group):,}",
            "?" if group[0].is_newer else f"{sum(log.trials() for log in group):,}",
            f"{sum(log.path.stat().st_size for log in group) / 1000:,.0f}",
        ]
        for key, group in sorted(groups.items())
    ]
