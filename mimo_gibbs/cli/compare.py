"""`mimo-gibbs table` and `compare`, which make tables of saved results."""

import warnings
from pathlib import Path

import click

from mimo_gibbs.cli import options
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning
from mimo_gibbs.support.files import prepare_folder, replace_files


@click.command(epilog=options.example("table figures/fig5.json --metric ver --out ver.tex"))
@click.argument("file", metavar="RESULT.json", type=options.PATH)
@click.option(
    "--metric", metavar="NAME", help="ber, ser, ver, bler, gmi or excess.  [default: the run's]"
)
@click.option(
    "--out",
    metavar="FILE",
    type=options.PATH,
    help="A .tex or .md file.  [default: print Markdown]",
)
def table(file: Path, metric: str | None, out: Path | None) -> None:
    """A saved result as a table, in LaTeX or Markdown."""
    from mimo_gibbs.api.figures import blaming, by_name
    from mimo_gibbs.config.values import argument, word
    from mimo_gibbs.experiments.tabulating import EXCESS, table_of
    from mimo_gibbs.report.table import FORMATS
    from mimo_gibbs.simulation.measurements.registry import METRICS

    if out and out.suffix.lower() not in FORMATS:
        raise InputError(f"--out {out}: the name must end in {' or '.join(FORMATS)}")
    metric = metric and argument("--metric", metric, word("metric", [*METRICS, EXCESS]))
    (result,) = by_name([file]).values()
    with blaming([file]):
        made = table_of(result, metric)
    if not out:
        click.echo(made.markdown(), nl=False)
        return
    prepare_folder(out.parent, out.name, keep=[file])
    replace_files(out.parent, {out.name: FORMATS[out.suffix.lower()](made).encode()})
    click.echo("\n".join([f"Wrote {out}", *made.footnotes]))


@click.command(epilog=options.example("compare figures/fig5.json --at 1e-3 --against ml"))
@click.argument("files", metavar="RESULT.json...", type=options.PATH, nargs=-1, required=True)
@click.option("--at", "target", metavar="RATE", required=True, help="The rate to reach.")
@click.option("--against", metavar="NAME", help="The label or detector to measure the gaps from.")
@click.option("--metric", metavar="NAME", help="ber, ser, ver, bler or gmi.  [default: the run's]")
@click.option("--overlay", metavar="FILE.csv", multiple=True, help="Add the curves in this file.")
@click.option(
    "--out", metavar="FILE", type=options.PATH, help="Write it to a .csv, .tex or .md file."
)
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
    from mimo_gibbs.report.table import FORMATS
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
    made = gap_table(gaps)
    if out:
        suffix = out.suffix.lower()
        if suffix not in (*FORMATS, ".csv"):
            message = f"{out} is written as CSV, since its name ends in neither .tex nor .md"
            warnings.warn(message, MimoGibbsWarning, stacklevel=1)
        text = FORMATS[suffix](made) if suffix in FORMATS else to_csv(gap_rows(gaps))
        replace_files(out.parent, {out.name: text.encode()})
    click.echo(made.text())
