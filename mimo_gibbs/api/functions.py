"""The two public functions that do work: `detect` and `run_experiment`."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mimo_gibbs.api.recorded import detect_all, usable_detector
from mimo_gibbs.config.values import argument, seed_number, text, whole
from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.model.constellation import scaled_constellation
from mimo_gibbs.model.recording import Recording
from mimo_gibbs.readers.numbers import finite_numbers
from mimo_gibbs.report.result import Result
from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError


def detect(
    H: ArrayLike,
    y: ArrayLike,
    detector: str = "gibbs",
    *,
    noise_var: ArrayLike = 1.0,
    constellation: str = "bpsk",
    seed: int | None = None,
    workers: int | None = None,
    **options: Any,
) -> Array:
    """Estimate s in y = H s + v.

    Args:
        H: (rx, tx), or a batch (B, rx, tx). Real or complex, and already scaled.
        y: (rx,), or (B, rx). One H may serve a batch of y; and with (B, K, rx), each H serves K.
        detector: a name as in a config, or `module:function`.
        noise_var: E|v|² of one receive sample; one number, or one for each y.
        constellation: of unit energy, such as `bpsk`, `pam4` or `qam16`; or at ±1, ±3 and so on,
            as `qam16-integer`.
        seed: makes a sampler repeatable, with any number of workers.
        workers: threads; all cores by default.
        options: the detector's keys in a config, such as `iterations` or `alpha`.

    Returns:
        Points of the constellation: (tx,), or (B, tx).

    Raises:
        InputError: an argument cannot be used.

    Warns:
        MimoGibbsWarning: a search ran out of its node budget, so some answers may not be ML;
            or the data do not fit the model.

    >>> detect([[2.0, 1.0], [1.0, 3.0]], [1.1, -1.9], "ml")
    array([ 1., -1.])
    """
    recording, batch = _recording(H, y, noise_var, constellation)
    chosen = usable_detector(argument("detector", detector, text), options, recording)
    seed = None if seed is None else argument("seed", seed, seed_number)
    indices, _ = detect_all(chosen, recording, seed, _workers(workers))
    return recording.constellation.symbols(indices).reshape(*batch, recording.H.shape[2])


def run_experiment(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool | Collection[str] = False,
    progress: bool = False,
) -> Result:
    """Run the experiment that a config names in its `experiment` key.

    Args:
        config: a YAML file, or a mapping with the same keys.
        out: a folder for the outputs and for resuming. Without one, nothing is written.
            Outputs are named after the file, or after the experiment for a mapping.
        overrides: as `--set`, such as `{"stop.max_trials": 1000}`.
        workers, scheduler: as the options of the command line.
        fresh: discard this run's saved progress first, or that of the detectors named.
        progress: show a progress bar.

    Raises:
        InputError: before any work, if the config cannot be used.
        RunError: the run failed. With `out`, finished batches are kept.
    """
    from mimo_gibbs.experiments.run import run  # `detect` should not wait for Matplotlib

    source = Path(config) if isinstance(config, str | os.PathLike) else config
    settings = load_settings(source, overrides=(overrides or {}).items())
    folder = None if out is None else Path(out)
    return run(
        settings,
        folder,
        source if isinstance(source, Path) else None,
        workers=_workers(workers),
        scheduler=scheduler,
        fresh=fresh,
        progress=progress,
    )


def _recording(
    H: ArrayLike, y: ArrayLike, noise_var: ArrayLike, constellation: str
) -> tuple[Recording, tuple[int, ...]]:
    """The arguments, checked, and the shape of their batch."""
    channels, received = finite_numbers(H, "H"), finite_numbers(y, "y")
    batch, matrices = received.shape[:-1], channels.shape[:-2]
    fits = channels.ndim in (2, 3) and received.shape[-1:] == channels.shape[-2:-1]
    if (
        not fits
        or batch[: len(matrices)] != matrices
        or len(batch) > len(matrices) + 1
        or 0 in channels.shape[-2:]
    ):
        raise InputError(
            f"H has shape {channels.shape} and y {received.shape}; expected H (rx, tx) with "
            "y (rx,) or (B, rx), or H (B, rx, tx) with y (B, rx) or (B, K, rx)"
        )
    rx, tx = channels.shape[-2:]
    points = argument("constellation", constellation, scaled_constellation)
    variances = finite_numbers(noise_var, "noise_var")
    if len(batch) == 2 and variances.shape in (batch, matrices):
        variances = np.broadcast_to(variances.reshape(len(channels), -1), batch).ravel()
    return Recording(
        channels.reshape(-1, rx, tx), received.reshape(-1, rx), variances, points
    ), batch


def _workers(workers: int | None) -> int | None:
    return None if workers is None else argument("workers", workers, whole(1, 4096))
