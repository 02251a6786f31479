"""Text for a console whose encoding lacks some of our symbols."""

import codecs
import sys
import unicodedata

_HANDLER = "mimo-gibbs"
_SPELLINGS = {
    "≥": ">=",
    "≤": "<=",
    "≫": ">>",
    "√": "sqrt",
    "−": "-",
    "×": "x",
    "±": "+-",
    "²": "^2",
    "α": "alpha",
    "ζ": "zeta",
    "π": "pi",
    "Ω": "Omega",
    "µ": "u",
    "‖": "||",
    "†": "+",
    "ᵀ": "^T",
}


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    escape = character.encode("ascii", "backslashreplace").decode()
    return _SPELLINGS.get(character, plain or escape), error.start + 1


codecs.register_error(_HANDLER, _spell)


def spell_out_symbols() -> None:
    """Spell out the symbols that the console lacks, in all that is printed from now on."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_HANDLER)


def encoded(text: str) -> bytes:
    return text.encode(_encoding(), _HANDLER)


def as_printed(text: str) -> str:
    """What the console will show, so that columns can be aligned.

    >>> "k ≥ √2".encode("cp1252", _HANDLER)
    b'k >= sqrt2'
    """
    return encoded(text).decode(_encoding())


def _encoding() -> str:
    return getattr(sys.stdout, "encoding", None) or "utf-8"
