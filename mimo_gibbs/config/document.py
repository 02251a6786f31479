"""YAML as plain mappings, lists and text, remembering the line of each value.

Scalars stay text, for the settings to interpret: YAML 1.1 would read 2:2:14 as 7334 and 010 as 8.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from mimo_gibbs.config.schema import canonical_key
from mimo_gibbs.config.text_files import read_text
from mimo_gibbs.config.values import Location, Unquoted
from mimo_gibbs.support.errors import InputError

MAX_BYTES = 256 * 1024
MAX_DEPTH = 20
MAX_VALUES = 20_000
_NULLS = ("", "~", "null", "Null", "NULL")
_TERM = r"[-+−]?[\d.]+(?:e[-+]?\d+)?(?: ?dB)?"
_SPACED_RANGE = re.compile(
    rf"(?P<after>[a-z]\w* *: +|\[ *|)(?<![\w.])"
    rf"(?P<range>{_TERM}(?: *: *{_TERM})+)(?= *(?:[],}}#]|$))",
    re.IGNORECASE,
)


@dataclass
class Document:
    source: str
    value: Any = None
    lines: dict[Location, int] = field(default_factory=dict)

    def line(self, location: Location) -> int:
        """The line of a value, or of the nearest block around it."""
        while location and location not in self.lines:
            location = location[:-1]
        return self.lines.get(location, 1)

    def place(self, location: Location) -> str:
        return f"{self.source}, line {self.line(location)}"


def read_document(path: Path) -> Document:
    return parse_document(read_text(path, MAX_BYTES), str(path))


def parse_document(text: str, source: str) -> Document:
    # Pasted text brings odd spaces, and old editors a final Ctrl-Z.
    text = re.sub("[\u00a0\u2009\u202f]", " ", re.sub("\r\n?|\x85", "\n", text)).rstrip("\x1a\0")
    text = "\n".join(_with_tight_ranges(_without_harmless_tabs(line)) for line in text.split("\n"))
    document = Document(source)
    try:
        document.value = _Builder(document).build(_Composer(text).get_single_node(), ())
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = min(mark.line if mark else 0, text.rstrip().count("\n"))
        cause = ", ".join(part for part in (error.context, error.problem) if part)
        if error.context_mark and error.context_mark.line != line:
            cause += f" (it starts on line {error.context_mark.line + 1})"
        if re.match(r" *\t", text.split("\n")[line]):
            cause = "a tab is used as indentation; YAML needs spaces"
        raise InputError(f"{source}, line {line + 1}: {cause}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{source}, line {line}: a control character; is this a text file?"
        ) from None
    return document


def _without_harmless_tabs(line: str) -> str:
    """PyYAML refuses a tab even after a value or before a comment, where it means nothing."""
    content = line.lstrip(" \t")
    if not content or content.startswith("#"):
        return line.replace("\t", " ")
    return line[: -len(content)] + content.replace("\t", " ")


def _with_tight_ranges(line: str) -> str:
    """YAML takes the colons of `6 : 3 : 13` for those of keys."""

    def tighten(found: re.Match[str]) -> str:
        is_key = not found["after"] and re.fullmatch(r"[^\s:]+:[^:]*", found["range"])
        return found[0] if is_key else found["after"] + re.sub(" *: *", ":", found["range"])

    return line if re.search("[\"']", line.partition("#")[0]) else _SPACED_RANGE.sub(tighten, line)


def _fault(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


class _Composer(yaml.BaseLoader):
    """Stops at the limits while it reads, before a huge input has cost time or stack."""

    depth = values = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth = self.depth + 1
        self.values = self.values + 1
        _check_limits(self.depth, self.values, self.peek_event().start_mark)  # type: ignore[no-untyped-call]
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def _check_limits(depth: int, values: int, mark: Any) -> None:
    if depth > MAX_DEPTH:
        raise _fault(f"the nesting is deeper than the limit of {MAX_DEPTH} levels", mark)
    if values > MAX_VALUES:
        raise _fault(f"more than the limit of {MAX_VALUES:,} values, with aliases expanded", mark)


@dataclass
class _Builder:
    document: Document
    values: int = 0

    def build(self, node: yaml.Node | None, location: Location, depth: int = 1) -> Any:
        if node is None:
            return None
        self.values += 1
        _check_limits(depth, self.values, node.start_mark)
        self.document.lines.setdefault(location, node.start_mark.line + 1)
        if not re.fullmatch(r"tag:yaml.org,2002:(str|seq|map|int|float|bool)", node.tag):
            raise _fault(f"the tag {node.tag} is not supported", node.start_mark)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location, depth)
        if isinstance(node, yaml.SequenceNode):
            return [
                self.build(item, (*location, i), depth + 1) for i, item in enumerate(node.value)
            ]
        if getattr(node, "style", None):
            return node.value
        return None if node.value in _NULLS else Unquoted(node.value)

    def _mapping(self, node: yaml.MappingNode, location: Location, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        first_lines: dict[str, int] = {}
        merges: list[yaml.Node] = []
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _fault("a key must be a single word", key.start_mark)
            name = canonical_key(key.value)
            line = key.start_mark.line + 1
            if name in first_lines:
                repeat = (
                    f"the key '{key.value}' is repeated; it is first on line {first_lines[name]}"
                )
                raise _fault(repeat, key.start_mark)
            first_lines[name] = line
            if name == "<<":
                merges = value.value if isinstance(value, yaml.SequenceNode) else [value]
            else:
                self.document.lines.setdefault((*location, name), line)
                mapping[key.value] = self.build(value, (*location, name), depth + 1)
        for merged in merges:
            if not isinstance(merged, yaml.MappingNode):
                raise _fault("'<<' can only merge a block of keys", merged.start_mark)
            taken = set(map(canonical_key, mapping))
            inherited = self.build(merged, location, depth + 1).items()
            mapping |= {key: value for key, value in inherited if canonical_key(key) not in taken}
        return mapping
