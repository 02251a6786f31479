"""`mimo-gibbs init` and `verify`."""

import keyword
import os
import sys
from importlib.util import find_spec
from pathlib import Path

import click

from mimo_gibbs.cli import options
from mimo_gibbs.support import shipped
from mimo_gibbs.support.errors import InputError, RunError
from mimo_gibbs.support.files import prepare_folder, replace_files

_STARTER = Path(__file__).with_name("starter")


@click.command(epilog=options.example("init my-study", "init --sampler mine"))
@click.argument("folder", metavar="[DIR]", type=options.PATH, default=".")
@click.option(
    "--sampler",
    metavar="NAME",
    help="Write only NAME.py, a sampler to start from, and NAME.yaml, which runs it.",
)
def init(folder: Path, sampler: str | None) -> None:
    """Write the shipped configs into DIR/configs.

    A file that is already there is never replaced.
    """
    if sampler is None:
        _write_configs(folder / "configs")
    else:
        _write_sampler(folder, sampler)


def _write_configs(target: Path) -> None:
    prepare_folder(target)
    configs = {path.name: path.read_bytes() for path in sorted(shipped.CONFIGS.glob("*.yaml"))}
    missing = {name: content for name, content in configs.items() if not (target / name).exists()}
    replace_files(target, missing)
    kept = len(configs) - len(missing)
    untouched = f"; kept {kept} already there" if kept else ""
    click.echo(f"Wrote {len(missing)} configs to {target}{untouched}")
    click.echo(f"Next: mimo-gibbs ber-vs-iter {target / 'fig3.yaml'}")


def _write_sampler(folder: Path, name: str) -> None:
    if not name.isidentifier() or keyword.iskeyword(name):
        raise InputError(
            f"--sampler {name}: Python cannot import that name; choose one such as my_sampler"
        )
    module = folder / f"{name}.py"
    config = folder / f"{name}.yaml"
    for path in (module, config):
        if os.path.lexists(path):
            raise InputError(f"{path} is already there, so nothing was written; pick another name")
    if _is_a_module(name):
        raise InputError(f"--sampler {name}: it would hide Python's module {name}; choose another")
    prepare_folder(folder)
    replace_files(folder, {path.name: _starter(path.suffix, name) for path in (module, config)})
    click.echo(f"Wrote {module} and {config}")
    click.echo(f"Next: mimo-gibbs ber-vs-iter {config}")


def _starter(suffix: str, name: str) -> bytes:
    return (_STARTER / f"sampler{suffix}.txt").read_bytes().replace(b"NAME", name.encode())


def _is_a_module(name: str) -> bool:
    """A mere folder of that name, which has no origin, does not count."""
    return name in sys.modules or bool(getattr(find_spec(name), "origin", None))


@click.command(epilog=options.example("verify --seed 7"))
@options.seed
@click.option(
    "--reference",
    metavar="DIR",
    type=options.PATH,
    help="Compare with the CSV files in this folder.  [default: those of this release]",
)
@options.workers
@options.quiet
def verify(seed: str | None, reference: Path | None, workers: int | None, quiet: bool) -> None:
    """Check the paper's claims and our published numbers.

    Recomputes them at reduced size. Correct code fails at most once in 10,000 seeds.
    """
    from tqdm import tqdm

    from mimo_gibbs.config.values import argument, seed_number
    from mimo_gibbs.verify.checks import Regression
    from mimo_gibbs.verify.evidence import report

    number = argument("--seed", "0" if seed is None else seed, seed_number)
    checks = Regression(number, reference or shipped.FIGURES, workers).verdicts()
    verdicts = list(tqdm(checks, bar_format="{n} checks [{elapsed}]", disable=quiet or None))
    click.echo(report(verdicts).text())
    if failed := sum(not verdict.holds for verdict in verdicts):
        raise RunError(f"{failed} of {len(verdicts)} checks failed")
