"""A second process that compiles the sampler, so that a first run takes a third less time.

Numba compiles one kernel at a time, and the sampler's takes as long as the usual others together.
"""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from mimo_gibbs.detectors.sampling import side_by_side
from mimo_gibbs.kernels.cache import is_yet_to_be_kept
from mimo_gibbs.simulation.execution.task import Progress

_COMPILE = "import mimo_gibbs; mimo_gibbs.detect([[1]], [1], constellation={!r}, workers=1)"


@contextmanager
def head_start(tasks: Sequence[Progress]) -> Iterator[None]:
    """The samplers' tasks are held back for as long as that process runs."""
    samplers = [
        task
        for task in tasks
        if _is_hard_sampler(task) and task.is_ready() and task.next_to_compute(1)
    ]
    process = None
    if 0 < len(samplers) < len(tasks) and is_yet_to_be_kept(side_by_side.__name__):
        code = _COMPILE.format(samplers[0].task.job.link.constellation_name)
        quiet = subprocess.DEVNULL
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", code], stdin=quiet, stdout=quiet, stderr=quiet
            )
    if process is None:
        yield
        return

    for task in samplers:
        task.is_held = lambda: process.poll() is None
    try:
        yield
    finally:
        process.kill()
        process.wait()


def _is_hard_sampler(task: Progress) -> bool:
    measurement = task.task.job.measurement
    detector = getattr(measurement, "detector", None)
    is_soft = getattr(measurement, "is_soft", False)
    return bool(detector and detector.improves and not is_soft and not detector.is_marginal)
