"""The one path from settings to a result and its files."""

import functools
import platform
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from mimo_gibbs.config.values import argument
from mimo_gibbs.experiments.comparison import notes
from mimo_gibbs.experiments.comparison.keys import Comparison
from mimo_gibbs.experiments.comparison.rows import SECONDS
from mimo_gibbs.experiments.keys import Experiment
from mimo_gibbs.experiments.outputs import output_names, write_outputs
from mimo_gibbs.experiments.partial import PartialOutputs
from mimo_gibbs.experiments.provenance import Provenance
from mimo_gibbs.experiments.registry import listing_of
from mimo_gibbs.model.link import SNR_DEFINITION
from mimo_gibbs.report.result import Result, is_result, load_result
from mimo_gibbs.simulation.execution.cluster import Cluster
from mimo_gibbs.simulation.execution.runner import Runner, Scheduler
from mimo_gibbs.simulation.execution.workers import Workers
from mimo_gibbs.simulation.measurements.job import Job
from mimo_gibbs.simulation.store.folder import Store
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning
from mimo_gibbs.support.files import prepare_folder
from mimo_gibbs.support.signals import stoppable
from mimo_gibbs.support.version import __version__


class RunOptions(NamedTuple):
    """How to run, which changes no result."""

    workers: int | None = None
    scheduler: str | None = None
    fresh: bool | Collection[str] = False  # or the names of the detectors that start afresh
    keep_same: bool = False
    progress: bool = False


@stoppable()
def run(
    settings: Experiment,
    options: RunOptions,
    folder: Path | None = None,
    config: Path | None = None,
) -> Result:
    """Outputs are named after `config`. Without a folder, nothing is saved and nothing resumed."""
    stem = stem_of(config) if config else settings.name
    earlier = load_result(config) if config and is_result(config) else None
    if folder:
        # A result may give way to its own rerun, which has the same config.
        is_rerun = earlier and earlier.config == settings.resolved()
        names = output_names(settings.name, stem) + output_names(settings.name, f"{stem}.partial")
        prepare_folder(folder, *names, keep=[] if is_rerun else [config])
        _warn(_about_replacing(folder / f"{stem}.json", settings.name))
    provenance = Provenance.of(settings)
    if earlier and config:
        _warn(provenance.changes_since(earlier, config))
    is_fresh = _freshness(settings, options.fresh)
    if options.progress:
        for line in settings.inputs_read():
            print(line, file=sys.stderr)
    caveats = _warn(settings.caveats())
    measure = functools.partial(_result, settings, caveats, provenance)
    partial = PartialOutputs(folder, stem, measure)
    executor = Cluster(options.scheduler) if options.scheduler else Workers(options.workers)
    try:
        with executor:
            store = Store(folder, is_fresh) if folder else None
            runner = Scheduler(executor, store, options.progress, partial.update)
            result = measure(runner)
    except KeyboardInterrupt as interrupt:
        if written := partial.finish():
            interrupt.add_note(f"What is known so far is in {written}.")
        raise
    _warn(result.notes[len(caveats) :])
    if folder and options.keep_same:
        result = _as_saved(result, folder / f"{stem}.json")
    if folder:
        write_outputs(result, folder, stem)
        partial.discard(result.experiment)
    return result


def _about_replacing(path: Path, experiment: str) -> Iterator[str]:
    with suppress(InputError):
        if path.is_file() and (other := load_result(path).experiment) != experiment:
            yield (
                f"this replaces {path.with_suffix('.*')}, a result of {other}. Its counts stay "
                "saved; to keep both results, give another --out"
            )


def stem_of(config: Path) -> str:
    """The name of the outputs. The partial result of a run goes on under that run's name."""
    return config.stem.removesuffix(".partial") if is_result(config) else config.stem


def _result(
    settings: Experiment, caveats: list[str], provenance: Provenance, runner: Runner
) -> Result:
    rows = listing_of(settings.name).part("measure").measure(settings, runner)
    seconds = [row.pop(SECONDS, None) for row in rows]
    rounded_seconds = [time and float(f"{time:.3g}") for time in seconds]
    config = settings.resolved()
    empty = dict.fromkeys(name for row in rows for name in row)
    rows = [empty | row for row in rows]
    return Result(
        experiment=settings.name,
        config=config,
        rows=rows,
        notes=caveats + list(notes.result_caveats(rows, config) if rows else ()),
        seconds_per_vector=rounded_seconds if any(seconds) else [],
        snr_definition=SNR_DEFINITION,
        versions=dict(_versions()),
        plugins=provenance.plugins,
        files=provenance.files,
    )


def _freshness(settings: Experiment, fresh: bool | Collection[str]) -> Callable[[Job], bool]:
    if not isinstance(fresh, Collection) or not fresh:
        return lambda _: bool(fresh)
    if not isinstance(settings, Comparison):
        raise InputError(f"{settings.name} has no detectors to choose from; use --fresh")
    names = [fresh] if isinstance(fresh, str) else fresh
    chosen = [e for name in names for e in argument("fresh detector", name, settings.named)]
    detectors = [
        entry.detector
        for link in settings.links
        for entry in settings.entries_at(link)
        if any(entry.stands_for(each) for each in chosen)
    ]
    return lambda job: getattr(job.measurement, "detector", None) in detectors


def _as_saved(result: Result, path: Path) -> Result:
    """The saved result, if only timings and versions tell it from this one."""
    with suppress(InputError):
        saved = load_result(path)
        timed_alike = replace(result, seconds_per_vector=saved.seconds_per_vector)
        if replace(timed_alike, versions=saved.versions) == saved:
            print(f"Reproduced: every row equals that of {path}", file=sys.stderr)
            return saved
        print(f"Changed: the result differs from that of {path}", file=sys.stderr)
    return result


def _warn(caveats: Iterable[str]) -> list[str]:
    listed = list(caveats)
    for caveat in listed:
        warnings.warn(caveat, MimoGibbsWarning, stacklevel=5)
    return listed


@functools.cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"mimo-gibbs": __version__, "python": platform.python_version(), **libraries}
