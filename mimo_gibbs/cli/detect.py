"""`mimo-gibbs detect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from mimo_gibbs.cli import options
from mimo_gibbs.support.errors import InputError
from mimo_gibbs.support.files import prepare_folder
from mimo_gibbs.support.signals import watch_plugins

if TYPE_CHECKING:
    from mimo_gibbs.recorded.capture import Directions


class DetectFlags(NamedTuple):
    detector: str
    constellation: str
    decision: str | None
    out: Path | None
    assignments: tuple[str, ...]
    is_soft: bool
    axes: str | None
    renamings: tuple[str, ...]
    noise_var: str | None
    y_file: Path | None
    seed: str | None
    workers: int | None
    quiet: bool


@click.command(
    epilog=options.example(
        "detect capture.mat --detector ml --constellation qam16 --out decided.npz"
    )
)
@click.argument("file", type=options.PATH)
@click.option(
    "--detector", metavar="NAME", default="gibbs", show_default=True, help="As in a config."
)
@click.option(
    "--constellation",
    metavar="NAME",
    default="bpsk",
    show_default=True,
    help="Of unit energy; or at ±1, ±3, as qam16-integer.",
)
@click.option("--decision", metavar="RULE", help="marginal: each bit by the sign of its LLR.")
@click.option("--out", metavar="OUT.npz", type=options.PATH, help="Write s_hat and bits here.")
@click.option("--set", "assignments", metavar="KEY=VALUE", multiple=True, help="A detector option.")
@click.option(
    "--llr", "is_soft", is_flag=True, help="Write LLRs too, given the file's prior if any."
)
@click.option("--axes", metavar="ROLES", help="Of H's axes, as in batch,tx,rx. Also: re-im.")
@click.option(
    "--var",
    "renamings",
    metavar="H=NAME",
    multiple=True,
    help="The file's name for H, y, s, noise_var, noise_cov or prior.",
)
@click.option("--noise-var", metavar="X", help="E|v|², in place of the file's.")
@click.option("--y", "y_file", metavar="FILE", type=options.PATH, help="Read y from this file.")
@options.seed
@options.workers
@options.quiet
def detect(file: Path, **given: Any) -> None:
    """Detect your own y = H s + v.

    FILE is a .npz, .npy, .mat or HDF5 file with H, y, and noise_var or noise_cov. If it has the
    sent symbols s too, the error rates are printed.
    """
    from mimo_gibbs.config.overrides import parse_override
    from mimo_gibbs.config.values import argument, clip_level, seed_number
    from mimo_gibbs.detectors.soft import DEFAULT_CLIP
    from mimo_gibbs.model.constellation import scaled_constellation
    from mimo_gibbs.recorded import detection
    from mimo_gibbs.recorded.capture import read_recording

    flags = DetectFlags(**given)
    points = argument("--constellation", flags.constellation, scaled_constellation)
    recording, sent = read_recording(file, points, _directions(flags))
    keys = dict(map(parse_override, flags.assignments))
    if flags.decision:
        keys["decision"] = flags.decision
    clip = None
    if flags.is_soft:
        clip = argument("llr_clip", keys.pop("llr_clip", DEFAULT_CLIP), clip_level)
    if ":" in flags.detector:
        watch_plugins([flags.detector])
    detector = detection.usable_detector(flags.detector, keys, recording, flags.is_soft)
    _prepare_output(file, flags, can_count_errors=sent is not None)
    if not flags.quiet:
        click.echo(f"{file}: {recording.description()}", err=True)
    seed = argument("--seed", "1" if flags.seed is None else flags.seed, seed_number)
    found = detection.detect_all(detector, recording, seed, flags.workers, clip)
    if flags.out:
        detection.save(found, points, flags.out)
    if sent is not None:
        click.echo(detection.error_rates(recording, sent, found.symbols).text())


def _directions(flags: DetectFlags) -> "Directions":
    from mimo_gibbs.config.values import argument, number
    from mimo_gibbs.readers.arrays.axes import parse_flat_roles
    from mimo_gibbs.recorded.capture import Directions

    noise_var = None
    if flags.noise_var:
        noise_var = argument("--noise-var", flags.noise_var, number(1e-300, 1e300))
    return Directions(
        y_path=flags.y_file,
        noise_var=noise_var,
        axes=argument("--axes", flags.axes, parse_flat_roles) if flags.axes else None,
        names=dict(argument("--var", each, _renaming) for each in flags.renamings),
        with_prior=flags.is_soft,
    )


def _prepare_output(file: Path, flags: DetectFlags, can_count_errors: bool) -> None:
    if out := flags.out:
        if out.suffix.lower() != ".npz":
            raise InputError(f"--out {out}: the name must end in .npz")
        prepare_folder(out.parent, out.name, keep=[file, flags.y_file])
    elif flags.is_soft:
        raise InputError("--llr needs --out OUT.npz, to write the LLRs to")
    elif not can_count_errors:
        raise InputError(f"{file} has no 's' to count errors against, so give --out OUT.npz")


def _renaming(assignment: str) -> tuple[str, str]:
    from mimo_gibbs.config.values import text, word
    from mimo_gibbs.recorded.capture import VARIABLES

    role, _, name = assignment.partition("=")
    if not name:
        raise ValueError(f"expected a role and a name, as in H=channel, not {assignment!r}")
    return word("role", VARIABLES)(role), text(name)
