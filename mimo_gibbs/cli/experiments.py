"""The experiment commands, which differ only in their names and help."""

import logging
from pathlib import Path

import click

from mimo_gibbs.cli import options
from mimo_gibbs.experiments.registry import EXPERIMENTS, Listing


def _command(listing: Listing) -> click.Command:
    name = listing.name
    example = options.example(f"{name} configs/{listing.example}.yaml")

    @click.command(name, help=listing.purpose, epilog=example)
    @click.argument("config", type=options.PATH)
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
        help="If the rows equal those already in --out, keep the timings saved with them.",
    )
    @options.quiet
    def command(
        config: Path,
        out: Path,
        seed: str | None,
        trials: str | None,
        assignments: tuple[str, ...],
        workers: int | None,
        scheduler: str | None,
        fresh: bool,
        fresh_detectors: tuple[str, ...],
        keep_same: bool,
        quiet: bool,
    ) -> None:
        from mimo_gibbs.config.overrides import parse_override
        from mimo_gibbs.experiments.load import load_settings
        from mimo_gibbs.support.files import prepare_folder

        flags = [(key, v) for key, v in (("seed", seed), ("trials", trials)) if v is not None]
        settings = load_settings(config, name, [*map(parse_override, assignments), *flags])
        prepare_folder(out)  # before the slow imports
        if scheduler:
            logging.disable(logging.ERROR)  # Dask logs tracebacks for faults that we report

        from mimo_gibbs.experiments.outputs import output_names, summary
        from mimo_gibbs.experiments.run import run

        try:
            result = run(
                settings,
                out,
                config,
                workers=workers,
                scheduler=scheduler,
                fresh=fresh or fresh_detectors,
                keep_same=keep_same,
                progress=not quiet,
            )
        except KeyboardInterrupt as interrupt:
            again = "the same command" + ", without --fresh," * bool(fresh or fresh_detectors)
            interrupt.add_note(f"Finished batches are saved: run {again} again to continue.")
            raise
        click.echo(summary(result).text())
        if not quiet:
            click.echo(f"Wrote {', '.join(output_names(name, config.stem))} in {out}", err=True)

    return command


EXPERIMENT_COMMANDS = [_command(listing) for listing in EXPERIMENTS.values()]
