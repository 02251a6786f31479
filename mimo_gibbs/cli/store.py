"""`mimo-gibbs store`."""

from pathlib import Path

import click

from mimo_gibbs.cli import options
from mimo_gibbs.support.errors import InputError, unknown


@click.command(epilog=options.example("store figures", "store figures --prune --detector gibbs"))
@click.argument("folder", metavar="[DIR]", type=options.PATH, default="figures")
@click.option("--prune", is_flag=True, help="Delete the counts that are replaced or damaged.")
@click.option(
    "--detector",
    "detectors",
    metavar="NAME",
    multiple=True,
    help="Only this detector. With --prune, delete all its counts.",
)
def store(folder: Path, prune: bool, detectors: tuple[str, ...]) -> None:
    """List or prune the saved progress of an output folder."""
    from mimo_gibbs.report.table import Table
    from mimo_gibbs.simulation.store import upkeep
    from mimo_gibbs.simulation.store.folder import FOLDER_NAME, read_logs

    folder = folder.parent if folder.name == FOLDER_NAME else folder
    if not (folder / FOLDER_NAME).is_dir():
        raise InputError(f"{folder} has no saved progress; give the --out folder of a run")
    logs = read_logs(folder)
    subjects = sorted({log.subject for log in logs if log.settings})
    if absent := [name for name in detectors if name not in subjects]:
        raise InputError(f"{folder}: {unknown('detector', absent[0], subjects)}")
    logs = [log for log in logs if log.subject in detectors or not detectors]
    if not prune:
        header = ["of", "system", "state", "jobs", "trials", "kB"]
        click.echo(Table(header, upkeep.inventory(logs)).text())
        return
    doomed = [
        log
        for log, state in zip(logs, upkeep.states(logs), strict=True)
        if detectors or state in (upkeep.REPLACED, upkeep.DAMAGED)
    ]
    trials = sum(log.trials() for log in doomed)
    for log in doomed:
        log.path.unlink(missing_ok=True)
    click.echo(f"Deleted the counts of {len(doomed):,} jobs, {trials:,} trials in all")
