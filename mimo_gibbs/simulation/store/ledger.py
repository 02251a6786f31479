"""The saved batches of one job."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from mimo_gibbs.simulation.statistics.tally import Tally
from mimo_gibbs.simulation.store.log import Log
from mimo_gibbs.simulation.store.records import Record, encode
from mimo_gibbs.support.errors import RunError


class Ledger:
    """The saved batches of one job. Only their positions are held in memory."""

    def __init__(self, own: Log, older: Sequence[Log] = (), needs: Iterable[str] = ()) -> None:
        """New batches go to `own`. A saved one is used if it holds every count in `needs`."""
        self._own = own
        self._needs = set(needs)
        self._places: defaultdict[int, dict[int, tuple[int, Log, int]]] = defaultdict(dict)
        lacking = {}
        for log in (*older, own):
            for offset, batch in log.batches():
                start = batch["start"]
                stop = batch["stop"]
                counted = len(batch["counts"])
                if missing := self._missing(batch):
                    lacking[start] = stop - start, missing
                elif counted >= self._places[start].get(stop, (0,))[0]:
                    self._places[start][stop] = counted, log, offset
        unusable = [value for start, value in lacking.items() if not self._places.get(start)]
        self.lacking_trials = sum(trials for trials, _ in unusable)
        self.lacking = {name for _, missing in unusable for name in missing}

    def recall(self, start: int, stop: int) -> Tally:
        """The saved counts of as many vectors from `start` as possible, up to `stop`."""
        tally = Tally()
        while end := max((end for end in self._places.get(start, ()) if end <= stop), default=0):
            _, log, offset = self._places[start][end]
            _, batch = next(log.batches(offset), (0, {}))
            if (batch.get("start"), batch.get("stop")) != (start, end) or self._missing(batch):
                break  # another run has started this log afresh
            tally.merge(Tally.from_json(batch["counts"]))
            start = end
        return tally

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
