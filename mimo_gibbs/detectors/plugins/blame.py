"""A fault of a plug-in is reported under its name."""

from collections.abc import Iterator
from contextlib import contextmanager

from mimo_gibbs.detectors.plugins.importing import explain
from mimo_gibbs.support.errors import InputError, RunError


@contextmanager
def blamed(name: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise RunError(f"detector {name} failed: {explain(error)}") from error


@contextmanager
def answer_checked(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise RunError(f"detector {name}: {error}") from None
