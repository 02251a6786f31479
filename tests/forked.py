"""The command, in a process forked from one that has already imported the slow libraries."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from mimo_gibbs.cli import main

CONTEXT = multiprocessing.get_context("forkserver")
OURS = ["experiments.run", "experiments.plotting", "kernels.lowering", "recorded.detection"]
OURS += ["report.images", "experiments.ber_vs_snr.figure", "experiments.ber_vs_snr.measure"]
LIBRARIES = ["scipy.linalg", "scipy.special", "matplotlib.backends.backend_pdf"]
LIBRARIES += ["matplotlib.backends.backend_agg", "fontTools.subset", "PIL.PngImagePlugin"]
CONTEXT.set_forkserver_preload([*(f"mimo_gibbs.{name}" for name in OURS), *LIBRARIES])


def run(arguments, timeout):
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = CONTEXT.Process(target=_command, args=(arguments, dict(os.environ), outputs))
        process.start()
        process.join(timeout)
        if process.is_alive():
            process.kill()
        texts = (path.read_text("utf-8") for path in outputs)
        return subprocess.CompletedProcess(arguments, process.exitcode, *texts)


def _command(arguments, environment, outputs):
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv[1:] = arguments
    main()


def is_alive(pid):
    try:
        state = subprocess.check_output(["ps", "-o", "stat=", "-p", str(pid)], text=True)
    except subprocess.CalledProcessError:
        return False
    return not state.startswith("Z")
