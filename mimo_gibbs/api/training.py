"""A config's vectors, as data for a detector that learns."""

import math
import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

import numpy as np

from mimo_gibbs.config.values import argument, trial_count, whole
from mimo_gibbs.experiments.load import load_settings
from mimo_gibbs.model.link import Link
from mimo_gibbs.model.problem import native_vectors
from mimo_gibbs.support.arrays import Array
from mimo_gibbs.support.errors import InputError

Config = str | os.PathLike[str] | Mapping[str, Any]


def draw(
    config: Config,
    count: int,
    *,
    training: bool = False,
    start: int = 0,
    overrides: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Vectors of a config that has one point, in the form that `detect` takes.

    Args:
        config: a YAML file, or a mapping with the same keys.
        count: how many vectors.
        training: draw vectors that no run is ever tested on. Otherwise they are a run's first.
        start: skip this many, as for the next batch of training.
        overrides: as `--set`, such as `{"snr_db": 10}` to choose a point.

    Returns:
        `H` (count, rx, tx), `y` (count, rx), `s` (count, tx), `bits` (count, tx, bits a symbol),
        and `noise_var`, which is 1.

    >>> draw({"n": 4, "snr_db": 10, "constellation": "qpsk"}, 100, training=True)["bits"].shape
    (100, 4, 2)
    """
    source = Source.of(config, (overrides or {}).items(), training)
    count = argument("count", count, trial_count)
    start = argument("start", start, whole(0, 10**15))
    first = start
    arrays = source.empty(count)
    for piece in source.pieces(start, start + count):
        for name, array in arrays.items():
            array[first - start : first - start + len(piece[name])] = piece[name]
        first += len(piece["y"])
    return arrays | {"noise_var": 1.0}


class Source(NamedTuple):
    link: Link
    seed: int | str

    @classmethod
    def of(cls, config: Config, overrides: Iterable[tuple[str, Any]], training: bool) -> Self:
        source = Path(config) if isinstance(config, str | os.PathLike) else config
        settings = load_settings(source, overrides=overrides, unnamed="ber-vs-snr")
        if len(settings.links) > 1:
            raise InputError(
                f"this config has {len(settings.links):,} points, and draw takes one; choose it "
                "with an override, such as snr_db=10"
            )
        (link,) = settings.links
        seed = getattr(settings, "seed", 1)
        try:
            link.shape.check()
        except ValueError as error:
            raise InputError(str(error)) from None
        return cls(link, f"training {seed}" if training else seed)

    def empty(self, count: int) -> dict[str, Array]:
        return {
            name: np.empty((count, *a.shape[1:]), a.dtype)
            for name, a in next(self.pieces(0, 1)).items()
        }

    def pieces(self, start: int, stop: int) -> Iterator[dict[str, Array]]:
        link = self.link
        points = self.link.constellation
        for first in range(start, stop, link.shape.chunk):
            problems, sent, _ = link.draw(self.seed, first, min(first + link.shape.chunk, stop))
            H = problems.channel
            y = problems.received
            if y.shape[1] > link.rx:  # real symbols on a complex channel
                H = (H[:, : link.rx] + 1j * H[:, link.rx :]) * math.sqrt(0.5)
                y = native_vectors(y * math.sqrt(0.5), is_complex=True)
            yield {"H": H, "y": y, "s": points.symbols(sent), "bits": points.bits(sent)}

    def save(self, count: int, file: IO[bytes]) -> None:
        """Write the data as a .npz file, one array and one piece at a time."""
        with zipfile.ZipFile(file, "w") as archive:
            for name, empty in self.empty(0).items():
                header = np.lib.format.header_data_from_array_1_0(empty) | {
                    "shape": (count, *empty.shape[1:])
                }
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array_header_1_0(member, header)
                    for piece in self.pieces(0, count):
                        member.write(piece[name].tobytes())
            for name, value in {"noise_var": 1.0, "format_version": 1}.items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, value)
