"""The public functions that detect, and the one that runs an experiment."""

import os
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mimo_gibbs.config.schema import name_or_callable
from mimo_gibbs.config.values import argument, clip_level, seed_number, whole
from mimo_gibbs.detectors.registry import is_own_key
from mimo_gibbs.detectors.soft import DEFAULT_CLIP
from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.model.constellation import scaled_constellation
from mimo_gibbs.readers.arrays.matrices import Matrices
from mimo_gibbs.readers.arrays.numbers import doubles, finite_numbers, numbers
from mimo_gibbs.recorded.detection import detect_all, usable_detector
from mimo_gibbs.recorded.real_form import REAL_FORM_WARNING, ComplexSystem, complex_system
from mimo_gibbs.recorded.recording import Recording, checked_prior
from mimo_gibbs.recorded.whitening import whitened
from mimo_gibbs.report.result import Result
from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError, MimoGibbsWarning


def detect(
    H: ArrayLike,
    y: ArrayLike,
    detector: str | Callable[..., Any] = "gibbs",
    *,
    noise_var: ArrayLike = 1.0,
    noise_cov: ArrayLike | None = None,
    constellation: str = "bpsk",
    seed: int | None = None,
    workers: int | None = None,
    **options: Any,
) -> Array:
    """Estimate s in y = H s + v.

    Args:
        H: (rx, tx), or a batch (B, rx, tx). Real or complex, and already scaled.
        y: (rx,), or (B, rx). One H may serve a batch of y; and with (B, K, rx), each H serves K.
        detector: a name as in a config, `module:function`, or a callable.
        noise_var: E|v|² of one receive sample; one number, or one for each y.
        noise_cov: E[v vᴴ], in place of `noise_var`: (rx, rx), or one for each H or each y, as
            (B, rx, rx) or (B, K, rx, rx).
        constellation: of unit energy, such as `bpsk`, `pam4` or `qam16`; or at ±1, ±3 and so on,
            as `qam16-integer`.
        seed: makes a sampler repeatable, with any number of workers.
        workers: threads; all cores by default.
        options: the detector's keys in a config, such as `iterations` or `alpha`. With
            `decision="marginal"`, each bit follows the sign of its LLR.

    Returns:
        Points of the constellation: (tx,), or (B, tx).

    Raises:
        InputError: an argument cannot be used.

    Warns:
        MimoGibbsWarning: a search ran out of its node budget, so some answers may not be ML;
            the data do not fit the model; or real H and y are read as the real form of a
            complex system, which has half as many streams.

    >>> detect([[2.0, 1.0], [1.0, 3.0]], [1.1, -1.9], "ml")
    array([ 1., -1.])
    """
    detector = argument("detector", detector, name_or_callable)
    recording, batch = _recording(H, y, noise_var, constellation)
    recording = _from_real_form(recording, noise_cov is not None)
    recording = _with_covariance(recording, batch, noise_cov, detector, options)
    chosen = usable_detector(detector, options, recording)
    found = detect_all(chosen, recording, _seed(seed), _workers(workers))
    return recording.constellation.symbols(found.symbols).reshape(*batch, recording.H.shape[2])


def llr(
    H: ArrayLike,
    y: ArrayLike,
    detector: str | Callable[..., Any] = "tempering",
    *,
    noise_var: ArrayLike = 1.0,
    noise_cov: ArrayLike | None = None,
    constellation: str = "bpsk",
    prior: ArrayLike | None = None,
    seed: int | None = None,
    workers: int | None = None,
    **options: Any,
) -> Array:
    """The extrinsic log-likelihood ratio of each bit: ln P(1) / P(0), less the prior.

    The arguments are those of `detect`, and:
        prior: ln P(1) / P(0) before y was seen, in the shape of the result or one that broadcasts
            to it. It may be infinite.
        options: also `llr_clip`, the largest magnitude returned; 20 by default.

    Returns:
        (tx, bits a symbol), or (B, tx, bits a symbol).

    >>> llr([[1.0]], [0.5], "exhaustive").round(6)  # bit 1 is the symbol −1
    array([[-1.]])
    """
    detector = argument("detector", detector, name_or_callable)
    recording, batch = _recording(H, y, noise_var, constellation)
    recording = _from_real_form(recording, noise_cov is not None)
    recording = _with_covariance(recording, batch, noise_cov, detector, options)
    points = recording.constellation
    tx = recording.H.shape[2]
    if prior is not None:
        recording = replace(
            recording, prior=checked_prior(prior, (*batch, tx, points.bits_per_symbol))
        )
    clip = argument("llr_clip", options.pop("llr_clip", DEFAULT_CLIP), clip_level)
    chosen = usable_detector(detector, options, recording, soft=True)
    llrs = detect_all(chosen, recording, _seed(seed), _workers(workers), clip).llrs
    return points.by_symbol(np.asarray(llrs)).reshape(*batch, tx, points.bits_per_symbol)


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
        workers, scheduler: as the options of the command line. A detector that is passed as a
            callable runs in this process, and so in threads.
        fresh: discard this run's saved progress first, or that of the detectors named.
        progress: show a progress bar.

    Raises:
        InputError: before any work, if the config cannot be used.
        RunError: the run failed. With `out`, finished batches are kept.
    """
    from mimo_gibbs.experiments.run import RunOptions, run  # which `detect` need not wait for

    source = Path(config) if isinstance(config, str | os.PathLike) else config
    settings = load_settings(source, overrides=(overrides or {}).items())
    folder = None if out is None else Path(out)
    options = RunOptions(_workers(workers), scheduler, fresh, progress=progress)
    return run(settings, options, folder, source if isinstance(source, Path) else None)


def _recording(
    H: ArrayLike, y: ArrayLike, noise_var: ArrayLike, constellation: str
) -> tuple[Recording, tuple[int, ...]]:
    """The arguments, checked, and the shape of their batch."""
    channels = doubles(numbers(H, "H"))
    received = finite_numbers(y, "y")
    if not _shapes_fit(channels.shape, received.shape):
        raise InputError(
            f"H has shape {channels.shape} and y {received.shape}; expected H (rx, tx) with "
            "y (rx,) or (B, rx), or H (B, rx, tx) with y (B, rx) or (B, K, rx)"
        )
    batch = received.shape[:-1]
    rx, tx = channels.shape[-2:]
    points = argument("constellation", constellation, scaled_constellation)
    variances = finite_numbers(noise_var, "noise_var")
    if len(batch) == 2 and variances.shape in (batch, batch[:1]):
        variances = np.broadcast_to(variances.reshape(len(channels), -1), batch).ravel()
    recording = Recording(channels.reshape(-1, rx, tx), received.reshape(-1, rx), variances, points)
    return recording, batch


def _shapes_fit(H: tuple[int, ...], y: tuple[int, ...]) -> bool:
    if len(H) not in (2, 3) or 0 in H[-2:] or y[-1:] != H[-2:-1]:
        return False
    matrices = H[:-2]
    batch = y[:-1]
    return matrices in (batch, batch[:-1])


def _from_real_form(recording: Recording, has_noise_cov: bool) -> Recording:
    given = ComplexSystem(Matrices((recording.H,)), recording.y, None, recording.noise_var)
    if not (joined := complex_system(given, recording.constellation, has_noise_cov)):
        return recording
    warnings.warn(REAL_FORM_WARNING, MimoGibbsWarning, stacklevel=3)
    H = joined.H.take(np.arange(len(joined.H)))
    return replace(recording, H=H, y=joined.y, noise_var=joined.noise_var)


def _with_covariance(
    recording: Recording,
    batch: tuple[int, ...],
    noise_cov: ArrayLike | None,
    detector: str | Callable[..., Any],
    options: dict[str, Any],
) -> Recording:
    """A plug-in that has a parameter `noise_cov` gets it among its `options` instead."""
    if noise_cov is None:
        return recording
    if argument("detector", detector, partial(is_own_key, key="noise_cov")):
        options["noise_cov"] = noise_cov
        return recording
    if (recording.noise_var != 1).any():
        raise InputError("give either noise_var or noise_cov, not both")
    covariances = finite_numbers(noise_cov, "noise_cov")
    if len(batch) == 2 and covariances.shape[:-2] in (batch, (batch[0], 1)):
        covariances = covariances.reshape(-1, *covariances.shape[-2:])
    H, y = whitened(recording.H, recording.y, covariances)
    return replace(recording, H=H, y=y)


def _seed(seed: int | None) -> int | None:
    return None if seed is None else argument("seed", seed, seed_number)


def _workers(workers: int | None) -> int | None:
    return None if workers is None else argument("workers", workers, whole(1, 4096))
