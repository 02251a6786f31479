"""The progress of a run, on stderr."""

import sys
import time
from collections.abc import Sequence
from typing import Any, Self

from tqdm import tqdm

from mimo_gibbs.simulation.execution.forecast import Forecast
from mimo_gibbs.simulation.execution.task import Progress

_POINTS_SHOWN = 4
_COLUMNS = 79
_LONGEST_SILENCE = 3600  # seconds, in a log


class Display:
    """The progress of a run.

    On a terminal, a few lines that are redrawn. A log gets two lines at 3 s, 9 s, 27 s...
    """

    def __init__(self, tasks: Sequence[Progress], is_shown: bool) -> None:
        self._tasks = tasks
        self._is_shown = is_shown and bool(tasks)
        self._is_live = sys.stderr.isatty()
        self._started = self._last_update = time.monotonic()
        self._due = self._started + (0.2 if self._is_live else 3)
        self._seconds_working = 0.0  # by the clock, while nothing was being compiled
        self._said_compiling = False
        self._bars: list[tqdm[Any]] = []

    def __enter__(self) -> Self:
        if self._is_shown and self._is_live:
            self._bars = [
                tqdm(bar_format="{desc}", position=line, leave=False)
                for line in range(1 + _POINTS_SHOWN)
            ]
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        for bar in reversed(self._bars):
            bar.close()
        if self._is_shown and not error_type:
            print(self._headline(Forecast.of(self._tasks), ""), file=sys.stderr)

    def update(self, is_compiling: bool) -> None:
        now = time.monotonic()
        if not is_compiling:
            self._seconds_working += now - self._last_update
        self._last_update = now
        is_news = is_compiling and not self._said_compiling
        if not self._is_shown or (now < self._due and not is_news):
            return
        self._said_compiling |= is_compiling
        forecast = Forecast.of(self._tasks)
        outlook = ", compiling" if is_compiling else self._time_left(forecast)
        headline = self._headline(forecast, outlook)
        if self._is_live:
            self._redraw([headline, *_longest_points(forecast)])
            self._due = now + max(0.5, 50 * (time.monotonic() - now))
        else:
            print(headline, *_longest_points(forecast)[:1], sep="\n", file=sys.stderr, flush=True)
            self._due = now + min(max(2 * (now - self._started), 3), _LONGEST_SILENCE)

    def _redraw(self, lines: list[str]) -> None:
        for bar, line in zip(self._bars, lines + [""] * _POINTS_SHOWN, strict=False):
            bar.set_description_str(line)

    def _headline(self, forecast: Forecast, outlook: str) -> str:
        elapsed = tqdm.format_interval(time.monotonic() - self._started)
        count = len(self._tasks)
        return (
            f"{int(100 * forecast.share_done):3d}% of the work in {elapsed}{outlook}; "
            f"{count - len(forecast.left):,} of {count:,} points finished"
        )

    def _time_left(self, forecast: Forecast) -> str:
        """The time left at this run's pace by the clock, which allows for idle workers and load."""
        computed = sum(progress.seconds_computed for progress in self._tasks)
        if not computed or not forecast.left:
            return ""
        seconds = forecast.work_left * self._seconds_working / computed
        return (
            f", {'about' if forecast.is_complete else 'over'} {tqdm.format_interval(seconds)} left"
        )


def _longest_points(forecast: Forecast) -> list[str]:
    begun = [progress for progress in forecast.left if progress.tally.trials]
    begun.sort(key=lambda progress: -forecast.left[progress])
    return list(map(_point_line, begun[:_POINTS_SHOWN]))


def _point_line(progress: Progress) -> str:
    job = progress.task.job
    tally = progress.tally
    counts = f"{tally.trials:,} trials"
    if "vector_errors" in tally.counts:
        counts = f"{job.measurement.wrong_trials(tally):,.0f} errors in {counts}"
    title = progress.task.title or f"{job.measurement.name}, N = {job.link.tx}"
    start = f"     {job.link.snr_db:.4g} dB, {title}"
    return f"{start[: _COLUMNS - len(counts) - 2]}: {counts}"
