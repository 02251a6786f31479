"""The store of one output folder, in which a job is known by what it means."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from mimo_gibbs.model.channels.measured import CHANNEL_FILE
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.measurements.probe import Prober, may_be_same
from mimo_gibbs.simulation.store.format_1 import ConvertedLog
from mimo_gibbs.simulation.store.ledger import Ledger
from mimo_gibbs.simulation.store.log import Log, canonical
from mimo_gibbs.simulation.store.origins import is_same_file, origin_of
from mimo_gibbs.simulation.store.records import FORMAT_VERSION, NewerFormatError, read_records
from mimo_gibbs.support.files import prepare_folder
from mimo_gibbs.support.fingerprint import digest

FOLDER_NAME = ".mimo-gibbs"


def read_logs(output_folder: Path) -> list[Log]:
    return [_opened(path) for path in sorted((output_folder / FOLDER_NAME).glob("*.log"))]


def _opened(path: Path) -> Log:
    try:
        header = next((record for _, record in read_records(path) if "job" in record), None)
    except NewerFormatError:
        return Log(path, is_newer=True)
    if header is None:
        return Log(path)
    kind = Log if header["format_version"] == FORMAT_VERSION else ConvertedLog
    return kind.of(path, header)


class Store:
    def __init__(self, output_folder: Path, fresh: Callable[[Job], bool] = lambda _: False) -> None:
        """The saved counts of a job for which `fresh` holds are deleted when it is first met."""
        self._folder = output_folder / FOLDER_NAME
        self._fresh = fresh
        prepare_folder(self._folder)
        if not (ignored := self._folder / ".gitignore").exists():
            ignored.write_text("*\n")
        self._by_settings: defaultdict[str, list[Log]] = defaultdict(list)
        for log in read_logs(output_folder):
            self._by_settings[canonical(log.settings)].append(log)
        self._prober = Prober()
        self._met: set[Path] = set()
        self._passed_over: dict[Path, tuple[Log, str]] = {}  # with the reason
        self._unused: Counter[tuple[str, str]] = Counter()  # trials, by subject and reason
        self._untracked: set[str] = set()  # plug-ins
        self._unreadable = len(self._by_settings[canonical({})])

    def ledger(self, job: Job) -> Ledger:
        own = self._log_of(job)
        siblings = [log for log in self._by_settings[canonical(own.settings)] if log.path.exists()]
        others = [log for log in siblings if log.path != own.path]
        last_known = {log.path: _as_last_known(log, siblings, job) for log in others}
        older = [log for log in others if not _changes(last_known[log.path], own)]
        own = replace(own, continues=tuple(log.path.name for log in older))

        is_new = own.path not in self._met
        self._met.update(log.path for log in (own, *older))
        if is_new and self._fresh(job):
            for log in (own, *older):
                log.path.unlink(missing_ok=True)
        elif is_new and not own.path.exists() and not older:
            for log in others:
                if reason := self._why_unused(last_known[log.path], own):
                    self._passed_over[log.path] = log, reason
        elif older or own.path.exists():
            self._untracked |= {name for name, sketch in own.behaviour.items() if sketch is None}

        needs = job.measurement.needs(job.link)
        ledger = Ledger(own, older, needs)
        if any(_knows_more(own, log) for log in older):
            ledger.append()  # ties the older logs to what they were just matched with
        if ledger.lacking:
            lacking = " and ".join(sorted({needs[name] for name in ledger.lacking}))
            self._unused[own.subject, f"they lack {lacking}"] += ledger.lacking_trials
        return ledger

    def notices(self) -> Iterator[str]:
        """Which saved counts could not be used or checked since the last call, and why."""
        for log, reason in self._passed_over.values():
            if log.path not in self._met:  # or another job of this run uses it
                self._unused[log.subject, reason] += log.trials()
        for (subject, reason), trials in (+self._unused).items():
            yield (
                f"the saved counts of {trials:,} trials of {subject} are not used, as {reason}. "
                "They stay on disk; see `mimo-gibbs store`"
            )
        for name in sorted(self._untracked):
            yield (
                f"{name} does not repeat its answers, so its saved counts are checked only against "
                "its source and the files that its options name. After any other change, use "
                "--fresh-detector. Its parameter 'seeds' would make it repeatable"
            )
        if self._unreadable:
            yield (
                f"{self._unreadable:,} logs in {self._folder} have a damaged first line or are "
                "from a newer mimo-gibbs, so their counts may go unused; see `mimo-gibbs store`"
            )
        self._passed_over.clear()
        self._unused.clear()
        self._untracked.clear()
        self._unreadable = 0

    def _why_unused(self, old: Log, new: Log) -> str | None:
        """What has changed, or None if `old` is simply of another channel."""
        changes = _changes(old, new)
        if CHANNEL_FILE in changes:
            is_edited = is_same_file(old.origin, new.origin, self._folder)
            if is_edited is None:
                return "they are of another channel file, or of this one before an edit"
            if not is_edited:
                return None
        return f"{' and '.join(changes)} changed"

    def _log_of(self, job: Job) -> Log:
        settings = job.settings()
        basis = job.basis()
        behaviour = job.measurement.behaviour(job.link, self._prober)
        known_by = [settings, basis, behaviour] if behaviour else [settings, basis]
        path = self._folder / f"{digest(canonical(known_by))}.log"
        return Log(path, settings, basis, behaviour=behaviour, origin=origin_of(job, self._folder))


def _as_last_known(log: Log, siblings: list[Log], job: Job) -> Log:
    """A log that continues an older one has recorded what that one was found to match."""
    heirs = [other for other in siblings if log.path.name in other.continues]
    if not heirs:
        return replace(log, basis=log.basis_for(job))
    for heir in heirs:
        sketches = {name: sketch for name, sketch in log.behaviour.items() if sketch}
        log = replace(
            log, basis=heir.basis, behaviour=heir.behaviour | sketches, origin=heir.origin
        )
    return log


def _changes(old: Log, new: Log) -> list[str]:
    """What differs between two logs of the same settings."""
    changes = [name for name in old.basis | new.basis if old.basis.get(name) != new.basis.get(name)]
    return sorted(changes) or [
        f"the answers of {name}"
        for name, sketch in new.behaviour.items()
        if not may_be_same(sketch, old.behaviour.get(name))
    ]


def _knows_more(new: Log, old: Log) -> bool:
    has_new_sketch = any(not old.behaviour.get(name) for name in new.behaviour)
    return has_new_sketch or new.basis.keys() != old.basis.keys()
