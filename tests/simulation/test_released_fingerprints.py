"""A plug-in is recognised by the text that either style of `ast.unparse` gave for its code."""

from pathlib import Path

import pytest
from conftest import write

from mimo_gibbs.simulation.store.format_1 import _fingerprints
from mimo_gibbs.support.fingerprint import digest


@pytest.mark.parametrize(
    ("python_3_11", "python_3_12"),
    [
        ("f'size {n}'", "f'size {n}'"),
        ("f\"of {d['k']}\"", "f'of {d['k']}'"),
        ('f"it\'s {n}"', 'f"it\'s {n}"'),
        ('f"""\'a\' "b" {n}"""', 'f"""\'a\' "b" {n}"""'),
    ],
)
def test_an_f_string_is_known_in_the_quotes_of_both_pythons(python_3_11, python_3_12):
    write("mine.py", f"x = {python_3_11}\n")
    assert _fingerprints("mine", Path.cwd()) == {
        digest(f"x = {text}") for text in (python_3_11, python_3_12)
    }
