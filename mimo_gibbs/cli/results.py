"""`mimo-gibbs plot`, which redraws saved results."""

import re
from pathlib import Path
from typing import Any

import click

from mimo_gibbs.cli import options
from mimo_gibbs.support.errors import InputError
from mimo_gibbs.support.files import prepare_folder, replace_files

_FORMATS = ("png", "pdf", "svg", "eps", "tex")


@click.command(
    epilog=options.example(
        "plot figures/fig5.json figures/fig7.json --out both.svg",
        "plot figures/fig5.json --metric ver --curve ml --label ml=Optimal --out ver.tex",
        "plot figures/fig5.json figures/fig7.json --panels 1x2 --look ML:color=k,marker=s",
    )
)
@click.argument("results", metavar="RESULT.json...", type=options.PATH, nargs=-1, required=True)
@click.option(
    "--out",
    metavar="FILE|DIR",
    type=options.PATH,
    help="A file in one of the formats, or a folder.  [default: beside the first result]",
)
@click.option(
    "--format",
    "image_format",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="Where --out names no file; tex is pgfplots.  [default: png]",
)
@click.option("--panels", metavar="ROWSxCOLUMNS", help="Set the results side by side, as in 1x3.")
@click.option(
    "--metric",
    metavar="NAME",
    help="ber, ser, ver, bler, gmi, excess, time or macs; or a list, with one for each panel.",
)
@click.option("--x", metavar="time|macs", help="Draw against this cost.")
@click.option(
    "--curve", "curves", metavar="NAME", multiple=True, help="Keep this label or detector."
)
@click.option("--label", "labels", metavar="OLD=NEW", multiple=True, help="Rename a curve.")
@click.option(
    "--look",
    "looks",
    metavar="NAME:KEY=VALUE,...",
    multiple=True,
    help="A curve's color, marker and linestyle.",
)
@click.option("--xlim", metavar="LOW,HIGH", multiple=True, help="Either may be left out.")
@click.option("--ylim", metavar="LOW,HIGH", multiple=True, help="Either may be left out.")
@click.option("--title", metavar="TEXT", multiple=True, help="May be empty.")
@click.option("--xlabel", metavar="TEXT", multiple=True, help="The label of the horizontal axis.")
@click.option("--ylabel", metavar="TEXT", multiple=True, help="The label of the vertical axis.")
@click.option("--legend", metavar="PLACE", help="below, best, none, or a corner: lower-left.")
@click.option("--math", is_flag=True, help="Set $...$ in your own text as mathematics.")
@click.option("--size", metavar="W,H", help="In inches. The height may be left out.")
@click.option("--bands/--no-bands", default=True, help="Show the 95% intervals.")
@click.option("--style", metavar="NAME|FILE", help="ieee, or a Matplotlib style.")
@click.option("--overlay", metavar="FILE.csv", multiple=True, help="Add the curves in this file.")
@click.option("--ml-bound/--no-ml-bound", default=None, help="The lower bound on ML's VER.")
def plot(
    results: tuple[Path, ...],
    out: Path | None,
    image_format: str | None,
    labels: tuple[str, ...],
    looks: tuple[str, ...],
    **choices: Any,
) -> None:
    """Redraw a saved result, or several: overlaid, or as panels.

    With --panels, a limit or a text may be repeated, once for each panel.
    """
    from mimo_gibbs.api.figures import blaming, by_name, parse_view
    from mimo_gibbs.experiments.plotting import figure_of, styled
    from mimo_gibbs.report.images import image_of
    from mimo_gibbs.report.view import FOR_EACH_PANEL

    if not choices["panels"]:  # then the last one counts, as for any other option
        choices |= {key: choices[key][-1:] for key in FOR_EACH_PANEL}
    given = {key: value for key, value in choices.items() if value not in (None, ())}
    view = parse_view(given | {"labels": dict(map(_renaming, labels)), "looks": _looks(looks)})
    named = by_name(results)
    out = out or results[0].parent
    if out.is_dir() or not out.suffix:
        # The table of `complexity` already has the name that ends in .tex.
        ending = "-plot" if image_format == "tex" else ""
        if view.panels:
            ending = "-panels"
        elif len(results) > 1:
            ending = "-overlay"
        out /= f"{results[0].stem}{ending}.{image_format or 'png'}"
    suffix = out.suffix.lower()[1:]
    if suffix not in _FORMATS or image_format not in (None, suffix):
        raise InputError(
            f"--out {out}: the name must end in .{image_format or ', .'.join(_FORMATS)}"
        )
    prepare_folder(out.parent, out.name, keep=[*results, *(each.path for each in view.overlay)])
    with styled(view), blaming(results):
        image = image_of(figure_of(named, view), suffix)
    replace_files(out.parent, {out.name: image})
    click.echo(f"Wrote {out}")


def _renaming(assignment: str) -> tuple[str, str]:
    """The first = without spaces around it, since a label may hold one, as in `α = 2`."""
    if not (
        found := re.fullmatch(r"(.*?\S)=(\S.*)", assignment)
        or re.fullmatch(r"(.+)=(.+)", assignment)
    ):
        raise InputError(f"--label {assignment}: expected OLD=NEW")
    return found[1], found[2]


def _looks(choices: tuple[str, ...]) -> dict[str, dict[str, str]]:
    """A name ends at the colon before the first key, since `mine:f` and `tab:red` have one too."""
    looks: dict[str, dict[str, str]] = {}
    for choice in choices:
        found = re.fullmatch(r"(.+?):((?:\s*\w+\s*=[^,=]*(?:,|$))+)", choice)
        if not found:
            raise InputError(f"--look {choice}: expected NAME:KEY=VALUE, as in ML:color=k,marker=s")
        pairs = re.findall(r"(\w+)\s*=([^,]*)", found[2])
        looks.setdefault(found[1], {}).update({key: value.strip() for key, value in pairs})
    return looks
