"""The saved batches of one job."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.simulation.store.log import Log
from mimo_gibbs.simulation.store.records import Record, encode
from mimo_gibbs.support.errors import RunError


class _Place(NamedTuple):
    """Where a batch is saved, and how many kinds of counts it holds."""

    log: Log
    offset: int
    kinds: int


class Ledger:
    """The saved batches of one job. Only their positions are held in memory."""

    def __init__(self, own: Log, older: Sequence[Log] = (), needs: Iterable[str] = ()) -> None:
        """New batches go to `own`. A saved one is used if it holds every count in `needs`."""
        self._own = own
        self._needs = set(needs)
        self._places: defaultdict[int, dict[int, _Place]] = defaultdict(dict)  # by start and stop
        incomplete = {}
        for log in (*older, own):
            for offset, batch in log.batches():
                if self._missing(batch):
                    incomplete[batch["start"]] = batch["stop"], self._missing(batch)
                else:
                    self._note(batch, _Place(log, offset, len(batch["counts"])))
        self.lacking_trials = 0
        self.lacking: set[str] = set()
        for start, (stop, missing) in incomplete.items():
            if start not in self._places:
                self.lacking_trials += stop - start
                self.lacking |= missing

    def _note(self, batch: Record, place: _Place) -> None:
        """Keep a batch's place, unless the same trials are saved with more kinds of counts."""
        by_stop = self._places[batch["start"]]
        known = by_stop.get(batch["stop"])
        if known is None or place.kinds >= known.kinds:
            by_stop[batch["stop"]] = place

    def recall(self, start: int, stop: int) -> Tally:
        """The saved counts of as many vectors from `start` as possible, up to `stop`."""
        tally = Tally()
        while batch := self._longest_batch(start, stop):
            tally.merge(Tally.from_json(batch["counts"]))
            start = batch["stop"]
        return tally

    def _longest_batch(self, start: int, limit: int) -> Record | None:
        stops = [stop for stop in self._places.get(start, ()) if stop <= limit]
        if not stops:
            return None
        stop = max(stops)
        log, offset, _ = self._places[start][stop]
        _, batch = next(log.batches(offset), (0, {}))
        # Another run may have started this log afresh.
        is_still_there = (batch.get("start"), batch.get("stop")) == (start, stop)
        return batch if is_still_there and not self._missing(batch) else None

    def save(self, start: int, stop: int, tally: Tally) -> None:
        self.append(encode({"start": start, "stop": stop, "counts": tally.to_json()}))

    def append(self, lines: bytes = b"") -> None:
        """A log that is new gets its header first."""
        try:
            with self._own.path.open("ab") as file:
                file.write((b"" if file.tell() else encode(self._own.header())) + lines)
        except OSError as error:
            raise RunError(
                f"cannot save progress to {self._own.path.parent}: {error.strerror}. What was "
                "saved is kept; run the same command again to continue"
            ) from error

    def _missing(self, batch: Record) -> set[str]:
        return self._needs.difference(batch["counts"])
