"""The one path from settings to a result and its files."""

import platform
import sys
import warnings
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from mimo_gibbs.experiments.comparison import notes
from mimo_gibbs.experiments.comparison.rows import SECONDS
from mimo_gibbs.experiments.keys import Experiment
from mimo_gibbs.experiments.outputs import output_names, write_outputs
from mimo_gibbs.experiments.registry import listing_of
from mimo_gibbs.model.link import SNR_DEFINITION
from mimo_gibbs.report.result import Result
from mimo_gibbs.simulation.cluster import Cluster
from mimo_gibbs.simulation.runner import Runner
from mimo_gibbs.simulation.store import Store
from mimo_gibbs.support.errors import MimoGibbsWarning
from mimo_gibbs.support.files import prepare_folder
from mimo_gibbs.support.threads import Threads
from mimo_gibbs.support.version import __version__


def run(
    settings: Experiment,
    folder: Path | None = None,
    config: Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: bool = False,
) -> Result:
    """Outputs are named after `config`. Without a folder, nothing is saved and nothing resumed."""
    stem = config.stem if config else settings.name
    if folder:
        prepare_folder(folder, *output_names(settings.name, stem), keep=[config])
    if progress:
        for line in notes.inputs_read(settings):
            print(line, file=sys.stderr)
    caveats = _warn(notes.input_caveats(settings))
    with Cluster(scheduler) if scheduler else Threads(workers) as executor:
        runner = Runner(executor, Store(folder, fresh) if folder else None, progress)
        rows = listing_of(settings.name).part("measure").measure(settings, runner)
    caveats += _warn(notes.result_caveats(rows))
    seconds = [row.pop(SECONDS, None) for row in rows]
    result = Result(
        experiment=settings.name,
        config=settings.resolved(),
        rows=rows,
        notes=caveats,
        seconds_per_vector=[time and float(f"{time:.3g}") for time in seconds]
        if any(seconds)
        else [],
        snr_definition=SNR_DEFINITION,
        versions=_versions(),
    )
    if folder:
        write_outputs(result, folder, stem)
    return result


def _warn(caveats: Iterable[str]) -> list[str]:
    listed = list(caveats)
    for caveat in listed:
        warnings.warn(caveat, MimoGibbsWarning, stacklevel=4)
    return listed


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"mimo-gibbs": __version__, "python": platform.python_version(), **libraries}
