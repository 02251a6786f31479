"""The experiment commands, which differ only in their names and help."""

import logging
from pathlib import Path
from typing import Any, NamedTuple

import click

from mimo_gibbs.cli import options
from mimo_gibbs.experiments.registry import EXPERIMENTS, Listing


class RunFlags(NamedTuple):
    seed: str | None
    trials: str | None
    assignments: tuple[str, ...]
    workers: int | None
    scheduler: str | None
    fresh: bool
    fresh_detectors: tuple[str, ...]
    keep_same: bool
    quiet: bool


def _run(name: str, config: Path, out: Path, flags: RunFlags) -> None:
    from mimo_gibbs.config.overrides import parse_override
    from mimo_gibbs.experiments.load import load_settings
    from mimo_gibbs.support.files import prepare_folder

    overrides = list(map(parse_override, flags.assignments))
    for key, value in (("seed", flags.seed), ("trials", flags.trials)):
        if value is not None:
            overrides.append((key, value))
    settings = load_settings(config, name, overrides)
    prepare_folder(out)  # before the slow imports
    if flags.scheduler:
        logging.disable(logging.ERROR)  # Dask logs tracebacks for faults that we report

    from mimo_gibbs.experiments.outputs import output_names, summary
    from mimo_gibbs.experiments.run import RunOptions, run, stem_of

    fresh = flags.fresh or flags.fresh_detectors
    how = RunOptions(flags.workers, flags.scheduler, fresh, flags.keep_same, not flags.quiet)
    try:
        result = run(settings, how, out, config)
    except KeyboardInterrupt as interrupt:
        again = "the same command, without --fresh," if fresh else "the same command"
        interrupt.add_note(f"Finished batches are saved: run {again} again to continue.")
        raise
    click.echo(summary(result).text())
    if not flags.quiet:
        click.echo(f"Wrote {', '.join(output_names(name, stem_of(config)))} in {out}", err=True)


def _command(listing: Listing) -> click.Command:
    name = listing.name
    example = options.example(
        f"{name} configs/{listing.example}.yaml",
        f"{name} figures/{listing.example}.json --out again",
    )

    @click.command(name, help=listing.purpose, epilog=example)
    @click.argument("config", metavar="CONFIG|RESULT.json", type=options.PATH)
    @click.option(
        "--out",
        metavar="DIR",
        type=options.PATH,
        default="figures",
        show_default=True,
        help="Folder for the outputs and the saved progress.",
    )
    @options.seed
    @click.option("--trials", metavar="N", help="Vectors a point, in place of any stop rule.")
    @click.option(
        "--set",
        "assignments",
        metavar="KEY=VALUE",
        multiple=True,
        help="Override a setting, such as snr_db=0:2:14 or stop.max_trials=1e5.",
    )
    @options.workers
    @click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    @click.option("--fresh", is_flag=True, help="Discard this run's saved progress first.")
    @click.option(
        "--fresh-detector",
        "fresh_detectors",
        metavar="NAME",
        multiple=True,
        help="Discard only that of the detector with this name or label.",
    )
    @click.option(
        "--keep-same",
        is_flag=True,
        help="If the rows equal those already in --out, keep that result, with its timings.",
    )
    @options.quiet
    def command(config: Path, out: Path, **flags: Any) -> None:
        _run(name, config, out, RunFlags(**flags))

    return command


EXPERIMENT_COMMANDS = [_command(listing) for listing in EXPERIMENTS.values()]
