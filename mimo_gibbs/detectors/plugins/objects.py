"""A hash of a callable that may have no file, such as a notebook's, and of the data it holds.

In doubt it differs, which costs a recomputation and never a stale result.
"""

import pickle
import secrets
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mimo_gibbs.support.fingerprint import digest_of_pieces

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def object_fingerprint(value: Any) -> str:
    try:
        return digest_of_pieces(_pieces(value, {}))
    except Exception:  # pickling raises almost anything
        return secrets.token_hex(12)


def _pieces(value: Any, seen: dict[int, Any]) -> Iterator[bytes]:
    yield type(value).__qualname__.encode()
    if isinstance(value, str | bytes | int | float | complex | None):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (repr((value.shape, value.dtype)).encode(), value.tobytes())
    elif id(value) in seen:
        yield b"%d" % seen[id(value)][0]
    else:
        seen[id(value)] = len(seen), value  # held, so that no other object gets its id
        for part in _parts(value):
            yield from _pieces(part, seen)
        yield b"."


def _parts(value: Any) -> Iterable[Any]:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, property | staticmethod | classmethod):
        return [value.fget if isinstance(value, property) else value.__func__]
    if isinstance(value, ModuleType | FunctionType | type):
        return _definition(value) if _is_the_users(value) else [value.__name__]
    if hasattr(value, "__array__") and hasattr(value, "detach"):  # a tensor pickles its address
        return [np.asarray(value.detach().cpu())]
    if getattr(value, "__dict__", None) or _is_the_users(type(value)):
        return type(value), vars(value)
    return [pickle.dumps(value)]


def _definition(value: Any) -> Iterable[Any]:
    if isinstance(value, FunctionType):
        used = {name: value.__globals__.get(name) for name in sorted(_names(value.__code__))}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, value.__kwdefaults__, vars(value), cells, used
    members = {
        name: member
        for name, member in vars(value).items()
        if name != "_abc_impl" and (not name.startswith("__") or isinstance(member, FunctionType))
    }
    return members, getattr(value, "__bases__", ())


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _is_the_users(value: Any) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__ or "__main__"
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    is_library = name.partition(".")[0] in (*sys.stdlib_module_names, "mimo_gibbs")
    is_closure = bool(getattr(value, "__closure__", None))  # a library's wrapper of a user's code
    return is_closure or name == "__main__" or not (is_library or file.startswith(_LIBRARIES))
