"""The user's code and files that a result rests on, and whether they have changed since."""

from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple, Self

from mimo_gibbs.detectors.plugins.plugin import Plugin
from mimo_gibbs.detectors.plugins.source import file_fingerprint
from mimo_gibbs.experiments.comparison.keys import Comparison
from mimo_gibbs.experiments.keys import Experiment
from mimo_gibbs.report.result import Result


class Provenance(NamedTuple):
    """The members of a `Result` with these names."""

    plugins: list[dict[str, Any]]
    files: dict[str, str]

    @classmethod
    def of(cls, settings: Experiment) -> Self:
        if not isinstance(settings, Comparison):
            return cls([], {})
        detectors = (entry.detector for entry in settings.entries)
        plugins = [detector for detector in detectors if isinstance(detector, Plugin)]
        channel_files = dict.fromkeys(link.channel.origin().get("file") for link in settings.links)
        files = {name: file_fingerprint(Path(name)) for name in channel_files if name}
        for plugin in plugins:
            files |= {name: content for name, (_, content) in plugin.files.items()}
        described = [plugin.described() for plugin in plugins]
        return cls(list({repr(each): each for each in described}.values()), files)

    def changes_since(self, saved: Result, path: Path) -> Iterator[str]:
        """A warning for each plug-in or file that is not what the saved result was made with."""
        now = self._hashes()
        then = Provenance(saved.plugins, saved.files)._hashes()
        for name, hashes in now.items():
            if name in then and not hashes <= then[name]:
                yield f"{name} has changed since {path} was made, so the numbers may differ"
        if now and not then:
            yield f"{path} has no hash of {' or '.join(now)}, so a change would go unnoticed"

    def _hashes(self) -> dict[str, set[str]]:
        """A file goes by its last name, since it may have moved, even to another system."""
        named = [(f"the plug-in {each.get('name')}", each.get("source")) for each in self.plugins]
        named += [(f"the file {PureWindowsPath(n).name}", h) for n, h in self.files.items()]
        hashes: dict[str, set[str]] = {}
        for name, content in named:
            hashes.setdefault(name, set()).add(str(content))
        return hashes
