"""Text in any encoding that an editor or a spreadsheet may have saved."""

import codecs
import re
import warnings
from pathlib import Path

from mimo_gibbs.support.errors import InputError, MimoGibbsWarning

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL_CODE = re.compile("[\0-\x08\x0e-\x19]")


def read_text(path: Path, limit: int) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 1024:,} KB")
    return _decode(data, path)


def _decode(data: bytes, path: Path) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not marked and b"\0" in data[:2]:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Old editors pad a file's end with these two.
    if _CONTROL_CODE.search(data.decode(marked or "latin-1", "replace").rstrip("\0\x1a")):
        raise InputError(f"{path}: this is a binary file; save it as plain text")
    if marked:
        try:
            return data.decode(marked)
        except UnicodeDecodeError as error:
            raise InputError(f"{path}: damaged {marked.upper()} text: {error.reason}") from None
    lines = enumerate(data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True), start=1)
    return "".join(_decode_line(line, f"{path}, line {number}") for number, line in lines)


def _decode_line(line: bytes, place: str) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        guess = line.decode("cp1252", errors="replace")
    if not (setting := re.split(r"(?:^|\s)#", guess)[0].strip()).isascii():
        message = f"{place} is not UTF-8, so it is read as Windows-1252: {setting[:100]!r}"
        warnings.warn(message, MimoGibbsWarning, stacklevel=1)
    return guess
