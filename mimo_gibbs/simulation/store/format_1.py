"""Logs of format 1, whose first line is a list that ends in a hash of the package's source.

Only release 1.0.0 wrote them, so that hash says nothing, and each is of revision 1. They are
converted as they are read, and stay unchanged on disk.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from mimo_gibbs.detectors.base import DETECTOR_REVISION
from mimo_gibbs.detectors.plugins.plugin import PLUGIN_CODE, Plugin
from mimo_gibbs.detectors.plugins.source import files_in, syntax_trees
from mimo_gibbs.detectors.registry import build_detector
from mimo_gibbs.model.channels.measured import CHANNEL_FILE
from mimo_gibbs.simulation.measurements.error_counts import TRACED
from mimo_gibbs.simulation.measurements.job import MEASUREMENT_REVISION, Job
from mimo_gibbs.simulation.store.log import Log
from mimo_gibbs.simulation.store.records import Record
from mimo_gibbs.support.fingerprint import digest

_QUOTES = ("'", '"', '"""', "'''")
_MEASUREMENTS = {
    "ErrorCounts": "errors",
    "ArrivalTime": "arrival time",
    "RelaxationTime": "relaxation time",
    "SentProbability": "sent probability",
}


@dataclass(frozen=True)
class ConvertedLog(Log):
    can_replace = False

    is_traced: bool = False  # the first line says so, and not each batch

    @classmethod
    def of(cls, path: Path, header: Record) -> Self:
        (rx, tx, snr_db, constellation, channel), seed, kind, (subject, *rest), _ = header["job"]
        basis: dict[str, Any] = {MEASUREMENT_REVISION: 1}
        if "content" in channel:
            basis[CHANNEL_FILE] = channel.pop("content")
            channel["name"] = "file"
        settings = {"rx": rx, "tx": tx, "snr_db": snr_db, "constellation": constellation}
        settings |= {"channel": channel, "seed": seed, "counts": _MEASUREMENTS[kind]}
        if not isinstance(subject, dict):
            settings["alpha"] = subject
        elif ":" in subject["name"]:
            settings["detector"] = subject
            basis[PLUGIN_CODE] = rest[1][24:]
        else:
            settings["detector"] = build_detector(subject.pop("name"), subject).identity()
            basis[DETECTOR_REVISION] = 1
        return cls(path, settings, basis, is_traced=bool(rest and rest[0]))

    def batches(self, offset: int = 0) -> Iterator[tuple[int, Record]]:
        for position, batch in super().batches(offset):
            if self.is_traced:
                batch["counts"][TRACED] = [[0], [batch["stop"] - batch["start"]]]
            yield position, batch

    def basis_for(self, job: Job) -> dict[str, Any]:
        """A plug-in's basis, in today's hashes as far as they are of the same code and files.

        Format 1 has no record of files, so one counts as unchanged if it is older than the log.
        """
        plugin = getattr(job.measurement, "detector", None)
        if not isinstance(plugin, Plugin) or not plugin.root:
            return self.basis
        today = plugin.basis(job.link)
        for correction in plugin.corrections(job.link):
            del today[correction]
        module = plugin.target.partition(":")[0]
        if self.basis[PLUGIN_CODE] not in _fingerprints(module, plugin.root):
            return self.basis | today | {PLUGIN_CODE: None}
        written = self.path.stat().st_mtime_ns
        newer = {
            f"the file {name}": None
            for name, (place, _) in plugin.files.items()
            if any(file.stat().st_mtime_ns > written for file in files_in(place))
        }
        return self.basis | today | newer


def _fingerprints(module: str, root: Path) -> set[str]:
    """What such a log may call this code: a hash of `ast.unparse`, in either style."""
    return {
        digest(
            "\n".join(
                ast.unparse(_Requote(reuse).visit(tree)) for tree in syntax_trees(module, root)
            )
        )
        for reuse in (False, True)
    } | {digest("\n".join(map(ast.unparse, syntax_trees(module, root))))}


class _Requote(ast.NodeTransformer):
    """Writes f-strings as Python 3.11 does, or, reusing inner quotes, as 3.12 does."""

    def __init__(self, reuse: bool) -> None:
        self._reuse = reuse

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        for field in node.values:
            if isinstance(field, ast.FormattedValue):
                field.value = self.visit(field.value)
        native = ast.unparse(node)[1:]
        width = 3 if native[:3] in _QUOTES and len(native) > 5 else 1
        body = native[width:-width]
        literal = "".join(str(p.value) for p in node.values if isinstance(p, ast.Constant))
        taken = literal if self._reuse else body
        quote = next((quote for quote in _QUOTES if quote not in taken), native[:width])
        return ast.Name(f"f{quote}{body}{quote}")
