"""What can go wrong, by whose move it is next."""

import difflib
from collections.abc import Iterable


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
    choices = list(known)
    nearest = difflib.get_close_matches(word, choices, n=1)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"
    return f"unknown {kind} {word[:60]!r}; {hint}"
