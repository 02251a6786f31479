"""Hashes of a plug-in's code and files, so that an edit to either gets new counts."""

import ast
import hashlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from mimo_gibbs.support.fingerprint import digest, digest_of_pieces

_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def locate(module: str, root: Path) -> Path | None:
    """The source file of a module, if it is under `root` and is not ours."""
    if module.partition(".")[0] == "mimo_gibbs":
        return None
    stem = root.joinpath(*module.split("."))
    candidates = stem.with_name(stem.name + ".py"), stem / "__init__.py"
    return next((path for path in candidates if path.is_file()), None)


def source_files(module: str, root: Path) -> dict[str, Path]:
    """The file of `module`, and of every module under `root` that it imports, at any depth."""
    found: dict[str, Path] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in found and (path := locate(name, root)):
            found[name] = path
            package = name if path.stem == "__init__" else name.rpartition(".")[0]
            waiting += _imports_of(path.read_bytes(), package)
    return found


def source_fingerprint(module: str, root: Path) -> str:
    """A hash of `source_files`. Comments, docstrings, layout and Python's version do not count."""
    return _fingerprint_of(_sources(module, root))


def _sources(module: str, root: Path) -> tuple[bytes, ...]:
    return tuple(path.read_bytes() for _, path in sorted(source_files(module, root).items()))


@lru_cache
def _fingerprint_of(sources: tuple[bytes, ...]) -> str:
    return digest(repr(_outline(_trees_of(sources))))


def file_fingerprint(path: Path) -> str:
    def content(file: Path) -> bytes:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").digest()

    return digest_of_pieces(map(content, files_in(path)))


def files_in(path: Path) -> list[Path]:
    """The file itself, or those of a folder, such as a checkpoint, that are not hidden."""
    if not path.is_dir():
        return [path]
    shown = (entry for entry in path.iterdir() if not entry.name.startswith((".", "__pycache__")))
    return [file for entry in sorted(shown) if entry.exists() for file in files_in(entry)]


@lru_cache
def _imports_of(source: bytes, package: str) -> tuple[str, ...]:
    return tuple(name for node in ast.walk(ast.parse(source)) for name in _imported(node, package))


def _imported(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        anchor = package.rsplit(".", node.level - 1)[0] if node.level else ""
        base = ".".join(part for part in (anchor, node.module) if part)
        yield base
        yield from (f"{base}.{alias.name}" for alias in node.names)


def syntax_trees(module: str, root: Path) -> list[ast.Module]:
    return _trees_of(_sources(module, root))


def _trees_of(sources: tuple[bytes, ...]) -> list[ast.Module]:
    trees = [ast.parse(source) for source in sources]
    for node in [node for tree in trees for node in ast.walk(tree)]:
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            del node.body[0]
    return trees


def _outline(node: Any) -> Any:
    """A tree without the empty fields and empty f-string parts that new versions of Python add."""
    if isinstance(node, list):
        return [_outline(item) for item in node]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(node, ast.JoinedStr):
        return [_outline(part) for part in node.values if getattr(part, "value", None) != ""]
    fields = ((name, value) for name, value in ast.iter_fields(node) if value not in (None, []))
    return type(node).__name__, [(name, _outline(value)) for name, value in sorted(fields)]
