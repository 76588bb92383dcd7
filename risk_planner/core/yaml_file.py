"""The one reader of the YAML that users give: parameters, Autoware's files and bags' metadata.

It returns dicts, lists, text and None, and leaves types to the caller. YAML's own guesses would
make text of `5e-2`, and a number of a folder called `2026`.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

MAX_BYTES = 1_000_000
"""The largest file, of those that people write [bytes]."""
MAX_DEPTH = 32
"""How deeply lists and sections may lie within one another."""
MAX_VALUES = 250_000
"""How many values one file may hold, with every alias spelt out."""
_ADVICE: dict[type, str] = {
    yaml.reader.ReaderError: "; save the file as UTF-8",
    yaml.scanner.ScannerError: "; if a tab or a no-break space is there, put plain spaces instead",
}


class YamlError(ValueError):
    """The message gives the cause, and leaves it to the caller to name the file."""


class Key(str):
    """A name in a section."""

    line: int


def read_yaml(path: Path | str, max_bytes: int = MAX_BYTES) -> Any:
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise YamlError(f"cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise YamlError(f"is past the limit of {max_bytes} bytes")
    return parse_yaml(data)


def parse_yaml(text: str | bytes) -> Any:
    try:
        depth = 0
        # Composing recurses in C, so it must not start on a text that is past the limits.
        for count, event in enumerate(yaml.parse(text, yaml.CBaseLoader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            _check_limits(depth, count)
        root = yaml.compose(text, yaml.CBaseLoader)
    except (yaml.YAMLError, UnicodeError) as error:
        cause = re.sub(r'\s+(in "<\w+ string>", )?', " ", str(error))
        cause += _ADVICE.get(type(error), "")
        raise YamlError(f"is not valid YAML: {cause}") from None
    return None if root is None else _value(root, 0, itertools.count())


def _check_limits(depth: int, count: int) -> None:
    if depth > MAX_DEPTH:
        raise YamlError(f"is nested too deeply; the limit is {MAX_DEPTH} levels")
    if count > MAX_VALUES:
        raise YamlError(f"is past the limit of {MAX_VALUES} values, with its aliases spelt out")


def _value(node: yaml.Node, depth: int, counter: Iterator[int]) -> Any:
    _check_limits(depth, next(counter))
    if isinstance(node, yaml.ScalarNode):
        return None if node.value in ("", "~", "null") and not node.style else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, depth + 1, counter) for item in node.value]
    section: dict[str, Any] = {}
    for name, entry in node.value:
        key = Key(name.value.strip() if isinstance(name, yaml.ScalarNode) else "")
        key.line = name.start_mark.line + 1
        if key in section:
            raise YamlError(f"line {key.line}: {key} is given twice")
        section[key] = _value(entry, depth + 1, counter)
    return {**section.pop("<<"), **section} if isinstance(section.get("<<"), dict) else section
