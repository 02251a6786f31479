"""What can go wrong, by whose move it is next."""

import difflib
from collections.abc import Iterable

# Words of other texts, for which the nearest spelling would mislead: ours, and any advice on it.
_SYNONYMS = {
    "fer": ("bler", " That counts code words. With a code, 'ver' counts frames of all streams."),
    "nt": ("tx", ""),
    "nr": ("rx", ""),
    "mrc": ("mf", ""),
    "mmse-sic": ("sic", ""),
    "zf-sic": ("sic", " Write {name: sic, filter: zf}."),
}


class InputError(ValueError):
    """A config, file or argument cannot be used. The command line exits with 2."""


class RunError(RuntimeError):
    """A run failed after it had started. The command line exits with 1."""


class MimoGibbsWarning(UserWarning):
    """A result needs care, such as one from a search that ran out of its node budget."""


def unknown(kind: str, word: str, known: Iterable[str]) -> str:
    """The message for a word that is not among the known ones, with the nearest that is.

    >>> unknown("detector", "gibs", ["zf", "gibbs"])
    "unknown detector 'gibs'; did you mean 'gibbs'?"
    """
    return f"unknown {kind} {word[:60]!r}; {_hint(word, list(known))}"


def _hint(word: str, choices: list[str]) -> str:
    ours, advice = _SYNONYMS.get(word.replace("_", "-"), (None, ""))
    if ours in choices:
        return f"did you mean '{ours}'?{advice}"
    if nearest := difflib.get_close_matches(word, choices, n=1):
        return f"did you mean '{nearest[0]}'?"
    return f"choose from {', '.join(choices)}"
