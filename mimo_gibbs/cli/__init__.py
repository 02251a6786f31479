"""Arguments in, exit code out. Commands import what they need when they run, to start quickly."""

import atexit
import gc
import os
import signal
import sys
import warnings
from functools import cache
from typing import Any, NoReturn

import click

from mimo_gibbs.cli.compare import compare, table
from mimo_gibbs.cli.detect import detect
from mimo_gibbs.cli.draw import draw
from mimo_gibbs.cli.experiments import EXPERIMENT_COMMANDS
from mimo_gibbs.cli.results import plot
from mimo_gibbs.cli.store import store
from mimo_gibbs.cli.tools import init, verify
from mimo_gibbs.support import console
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning, RunError
from mimo_gibbs.support.signals import stoppable
from mimo_gibbs.support.version import __version__


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        """Every write is atomic or checksummed, so after Ctrl-C there is nothing to wait for."""
        with stoppable(is_command=True) as stop:
            try:
                return super().invoke(context)
            except KeyboardInterrupt as interrupt:
                message = " ".join(["\nInterrupted.", *getattr(interrupt, "__notes__", [])])
                _leave(message, 128 + (stop.number or signal.SIGINT))


@click.group(
    cls=_Commands,
    commands=[*EXPERIMENT_COMMANDS, compare, detect, draw, init, plot, store, table, verify],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  mimo-gibbs init\n  mimo-gibbs ber-vs-iter configs/fig3.yaml",
)
@click.version_option(__version__, prog_name="mimo-gibbs")
def commands() -> None:
    """MIMO detection experiments from YAML configs.

    Reproduces "Near-Optimal Detection in MIMO Systems using Gibbs Sampling" (Hansen, Hassibi,
    Dimakis and Xu, 2009), and runs the same experiments on your own systems and detectors.
    """


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # also in a shell's background job
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"  # Apple's BLAS can be limited only before it loads
    warnings.showwarning = _show_warning  # type: ignore[assignment]
    console.spell_out_symbols()
    gc.set_threshold(100_000)  # imports and the compiler make many objects, and little garbage
    atexit.register(gc.freeze)  # spares the last collection
    try:
        commands(prog_name="mimo-gibbs")
    except InputError as error:
        _leave(f"Error: {error}", 2)
    except (RunError, OSError) as error:
        _leave(f"Error: {error}", 1)
    except MemoryError:
        _leave("Error: out of memory; try fewer --workers or a smaller system", 1)


def _show_warning(message: Any, category: type[Warning], filename: str, line: int, *_: Any) -> None:
    """Another's warning, such as a plug-in's, says where it is from."""
    place = "" if issubclass(category, MimoGibbsWarning) else f" ({filename}, line {line})"
    _echo_once(f"Warning: {message}{place}")


@cache
def _echo_once(text: str) -> None:
    click.echo(text, err=True)


def _leave(message: str, code: int) -> NoReturn:
    """Exit at once, whatever a worker thread is doing."""
    try:
        os.write(2, console.encoded(f"{message}\n"))
        sys.stdout.flush()
    finally:
        os._exit(code)
