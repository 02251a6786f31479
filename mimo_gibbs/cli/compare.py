"""`mimo-gibbs compare`, which finds the gaps between the curves of saved results."""

from pathlib import Path

import click

from mimo_gibbs.cli import options
from mimo_gibbs.support.files import prepare_folder, replace_files


@click.command(epilog=options.example("compare figures/fig5.json --at 1e-3 --against ml"))
@click.argument("files", metavar="RESULT.json...", type=options.PATH, nargs=-1, required=True)
@click.option("--at", "target", metavar="RATE", required=True, help="The rate to reach.")
@click.option("--against", metavar="NAME", help="The label or detector to measure the gaps from.")
@click.option("--metric", metavar="NAME", help="ber, ser, ver, bler or gmi.  [default: the run's]")
@click.option("--overlay", metavar="FILE.csv", multiple=True, help="Add the curves in this file.")
@click.option("--out", metavar="FILE.csv", type=options.PATH, help="Write the table here too.")
def compare(
    files: tuple[Path, ...],
    target: str,
    against: str | None,
    metric: str | None,
    overlay: tuple[str, ...],
    out: Path | None,
) -> None:
    """The SNR that each curve needs for a rate, and its gap from another."""
    from mimo_gibbs.api.figures import blaming, by_name
    from mimo_gibbs.config.values import argument, number
    from mimo_gibbs.experiments.gaps.reaches import Question, find_gaps
    from mimo_gibbs.experiments.gaps.table import gap_rows, gap_table
    from mimo_gibbs.readers.curves.overlays import Overlay
    from mimo_gibbs.report.result import to_csv
    from mimo_gibbs.simulation.measurements.registry import parse_metric

    question = Question(
        target=argument("--at", target, number(1e-300, 1 - 1e-9)),
        against=against,
        metric=metric and argument("--metric", metric, parse_metric),
        overlays=tuple(argument("--overlay", each, Overlay.parse) for each in overlay),
    )
    results = by_name(files)
    if out:
        inputs = [*files, *(each.path for each in question.overlays)]
        prepare_folder(out.parent, out.name, keep=inputs + [f.with_suffix(".csv") for f in files])
    with blaming(files):
        gaps = find_gaps(results, question)
    if out:
        replace_files(out.parent, {out.name: to_csv(gap_rows(gaps)).encode()})
    click.echo(gap_table(gaps).text())
