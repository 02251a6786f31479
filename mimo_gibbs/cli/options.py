"""Options that several commands take."""

from pathlib import Path

import click

PATH = click.Path(path_type=Path)


def example(*lines: str) -> str:
    return "\b\nExample:\n" + "\n".join(f"  mimo-gibbs {line}" for line in lines)


seed = click.option("--seed", metavar="N", help="Seed of all random draws.")
workers = click.option(
    "--workers", metavar="N", type=click.IntRange(1, 4096), help="Cores to use.  [default: all]"
)
quiet = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
