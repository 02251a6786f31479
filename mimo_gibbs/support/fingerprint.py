"""Hashes of data, and of this package's own source."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_OWN_IMPORT = re.compile(
    r"^ *(?:from|import) mimo_gibbs\.([\w.]+)(?: import (\([^)]*|.*))?", re.MULTILINE
)


def digest(content: str | bytes) -> str:
    """A 96-bit hash, as hexadecimal text."""
    return digest_of_pieces([content.encode() if isinstance(content, str) else content])


def digest_of_pieces(pieces: Iterable[bytes]) -> str:
    """The `digest` of the pieces joined, without joining them."""
    state = hashlib.sha256()
    for piece in pieces:
        state.update(piece)
    return state.hexdigest()[:24]


@cache
def own_fingerprint(module: str) -> str:
    """A hash of one module of this package, and of all that it imports from the package."""
    sources: dict[str, str] = {}
    waiting = [module.removeprefix("mimo_gibbs.")]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name], imported = _module(name)
            waiting += imported
    return digest("\n".join(source for _, source in sorted(sources.items())))


@cache
def _module(name: str) -> tuple[str, list[str]]:
    """A module's source, and every name in its imports that may be a module."""
    stem = _PACKAGE.joinpath(*name.split("."))
    path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    source = path.read_text("utf-8") if path.is_file() else ""
    return source, [
        candidate
        for base, names in _OWN_IMPORT.findall(source)
        for candidate in (base, *(f"{base}.{each}" for each in re.findall(r"\w+", names)))
    ]


@cache
def package_fingerprint() -> str:
    """A hash of every source file of this package."""
    return digest("\n".join(path.read_text("utf-8") for path in sorted(_PACKAGE.rglob("*.py"))))
