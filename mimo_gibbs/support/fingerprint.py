"""Hashes of source code, so that nothing computed by an older version of it is reused."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_PACKAGE_ROOT = _PACKAGE.parent
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def digest(content: str | bytes) -> str:
    """A 96-bit hash, as hexadecimal text."""
    data = content.encode() if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:24]


def source_files(module: str, root: Path) -> dict[str, Path]:
    """The file of `module`, and of every module under `root` that it imports, at any depth."""
    found: dict[str, Path] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = locate(name, root)
        if path and name not in found:
            found[name] = path
            package = name if path.stem == "__init__" else name.rpartition(".")[0]
            waiting.extend(_imports(path.read_bytes(), package))
    return found


def source_fingerprint(module: str, root: Path) -> str:
    """A hash of `source_files`. Comments, docstrings and layout do not count."""
    files = sorted(source_files(module, root).items())
    return digest("\n".join(_code_only(path.read_bytes()) for _, path in files))


@cache
def own_fingerprint(module: str) -> str:
    """`source_fingerprint` of a module of this package."""
    return source_fingerprint(module, _PACKAGE_ROOT)


@cache
def package_fingerprint() -> str:
    """A hash of every source file of this package."""
    files = sorted(_PACKAGE.rglob("*.py"))
    return digest("\n".join(path.read_text("utf-8") for path in files))


def locate(module: str, root: Path) -> Path | None:
    """The source file of a module, if it is under `root`."""
    # Packages of this project only re-export; following them would tie everything together.
    own = module.partition(".")[0] == _PACKAGE.name
    if root == _PACKAGE_ROOT and not own:
        return None
    stem = root.joinpath(*module.split("."))
    candidates = [stem.with_name(stem.name + ".py")] + ([] if own else [stem / "__init__.py"])
    return next((path for path in candidates if path.is_file()), None)


@cache
def _imports(source: bytes, package: str) -> tuple[str, ...]:
    return tuple(name for node in ast.walk(ast.parse(source)) for name in _named(node, package))


def _named(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        anchor = package.rsplit(".", node.level - 1)[0] if node.level else ""
        base = ".".join(part for part in (anchor, node.module) if part)
        yield base
        yield from (f"{base}.{alias.name}" for alias in node.names)


@cache
def _code_only(source: bytes) -> str:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.unparse(tree)
