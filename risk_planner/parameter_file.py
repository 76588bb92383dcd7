"""Reading ROS parameter files as people write them, without ROS.

A value is read as the type of the parameter that it sets. YAML's own guesses would make text of
`5e-2`, and a number of a bag directory called `2026`.
"""

from __future__ import annotations

import codecs
import contextlib
import difflib
import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from risk_planner.config import PlannerConfig
from risk_planner.parameters import Parameter, ParameterError, suggest
from risk_planner.ros.settings import NodeSettings

VERSION = 1
NODE_NAME = "planner"
PARAMETERS = {**PlannerConfig.parameters(), **NodeSettings.parameters()}
ROS_PARAMETERS = {
    "use_sim_time": Parameter(False, "Take ROS time from /clock."),
    "start_type_description_service": Parameter(True, "Offer that service."),
}
"""What every ROS node has."""

_KNOWN = {**PARAMETERS, **ROS_PARAMETERS}
_MARKER = "ros__parameters"
_MAX_BYTES = 1_000_000
_MAX_DEPTH = 16
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Parameters:
    """Everything that a parameter file can set."""

    config: PlannerConfig = field(default_factory=PlannerConfig)
    settings: NodeSettings = field(default_factory=NodeSettings)

    def values(self) -> dict[str, Any]:
        return {**vars(self.config), **vars(self.settings)}

    def updated(self, values: Mapping[str, Any]) -> Parameters:
        """Return a copy with `values` set, leaving aside ROS's own parameters."""
        for name in values:
            _spec(name)
        config, settings = (
            {name: values[name] for name in part.parameters() if name in values}
            for part in (PlannerConfig, NodeSettings)
        )
        return Parameters(self.config.updated(config), self.settings.updated(settings))


def load_parameters(path: Path | str, base: Parameters | None = None) -> Parameters:
    """Return `base`, or the defaults, with the file's values. Raises ParameterError."""
    values = read_values(path)
    with _blaming(path):
        return (base or Parameters()).updated(values)


def read_values(path: Path | str, node: str | None = None) -> dict[str, Any]:
    """Return just the checked values that a file sets for `node`, a name such as /ego/planner.

    With no node, they are those of the planner in whichever namespace the file puts it.
    """
    with _blaming(path):
        root = _compose(_read_text(Path(path).expanduser()))
        values: dict[str, Any] = {}
        for pattern, section in _choose_sections(root, node):
            for name, entry in _entries(section).items():
                with _blaming(f"line {entry.start_mark.line + 1}"):
                    values.update(_setting(name, entry, shared=pattern.endswith("*")))
        return values


def read_assignment(text: str, node: str) -> dict[str, Any]:
    """Return what `-p [node:]name:=value` on the command line sets for `node`."""
    target, separator, value = text.partition(":=")
    pattern, _, name = target.rpartition(":")
    if not separator:
        raise ParameterError(f"expected name:=value, not {text!r}")
    if pattern and not _matches(pattern, node):
        return {}
    is_text = name in _KNOWN and isinstance(_KNOWN[name].default, str)
    if is_text and not value.startswith(("'", '"')):  # A bare path is not YAML.
        return {name: _KNOWN[name].check(name, value)}
    with _blaming(name):
        entry = _compose(value)
    return _setting(name, entry, shared=not pattern)


@contextlib.contextmanager
def _blaming(place: object) -> Iterator[None]:
    try:
        yield
    except ParameterError as error:
        raise ParameterError(f"{place}: {error}") from None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ParameterError(f"cannot be read: {error.strerror}") from None
    if len(data) > _MAX_BYTES:
        raise ParameterError(f"is past the limit of {_MAX_BYTES} bytes for a parameter file")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    # A legacy code page does no harm in a comment. In a value, `_scalar` refuses it.
    lines = re.split("\r\n?|\n", data.decode(encoding, errors="replace"))
    return "\n".join(
        re.sub(r"^\s+|(?<=:)\s+|(?<!\s)\s+(?=#|$)", _plain_spaces, line) for line in lines
    )


def _plain_spaces(gap: re.Match[str]) -> str:
    """YAML refuses tabs, and the no-break spaces that come with text copied from a web page."""
    return " " * len(gap[0].expandtabs(4))


def _compose(text: str) -> yaml.Node:
    try:
        node = yaml.compose(text, Loader=yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise ParameterError(f"is not valid YAML: {error}") from None
    return yaml.ScalarNode("", "") if node is None else node


def _entries(node: yaml.Node) -> dict[str, yaml.Node]:
    if isinstance(node, yaml.ScalarNode) and not node.value:
        return {}
    if not isinstance(node, yaml.MappingNode):
        raise ParameterError(f"line {node.start_mark.line + 1}: expected lines of `name: value`")
    entries = {}
    for key, value in node.value:
        name = str(key.value).strip()
        if name in entries:
            raise ParameterError(f"line {key.start_mark.line + 1}: {name} is given twice")
        entries[name] = value
    return entries


def _sections(node: yaml.Node, names: tuple[str, ...] = ()) -> Iterator[tuple[str, yaml.Node]]:
    """Yield each node name, with nested namespaces joined, and its parameters."""
    if len(names) > _MAX_DEPTH:
        raise ParameterError("its sections are nested too deeply")
    for name, entry in _entries(node).items():
        if name == _MARKER:
            yield "/".join(names) or "/**", entry
        elif name == "version" and not names:
            _check_version(entry)
        elif suggest(name, [_MARKER]):
            raise ParameterError(f"unknown section {name!r}{suggest(name, [_MARKER])}")
        elif isinstance(entry, yaml.MappingNode):
            yield from _sections(entry, (*names, name.rstrip("/")))
        elif entry.value:
            line = entry.start_mark.line + 1
            raise ParameterError(f"line {line}: {name} must be indented under `{_MARKER}:`")


def _choose_sections(root: yaml.Node, node: str | None) -> list[tuple[str, yaml.Node]]:
    """Return the sections that apply, the most specific last."""
    if not any(isinstance(entry, yaml.MappingNode) for entry in _entries(root).values()):
        return [(NODE_NAME, root)]  # Bare `name: value` lines.
    sections = list(_sections(root))
    patterns = [pattern for pattern, _ in sections]
    if node is None:
        named = [pattern for pattern in patterns if pattern.rpartition("/")[2] == NODE_NAME]
        placed = {pattern.lstrip("/") for pattern in named if "*" not in pattern} - {NODE_NAME}
        if len(placed) > 1:
            raise ParameterError(f"it has several planners: {', '.join(sorted(placed))}")
        if len(sections) == 1:
            return sections
        node = "/" + (placed.pop() if placed else NODE_NAME)
    chosen = [section for section in sections if _matches(section[0], node)]
    name = node.rpartition("/")[2]
    if not chosen:
        found = ", ".join(patterns) or "none"
        raise ParameterError(f"it has no section for the node {node} or /**; it has: {found}")
    for pattern in patterns:
        last = pattern.rpartition("/")[2]
        if last != name and _resembles(last, [name], 0.85):
            logging.warning("the section %r does not apply to the node %s", pattern, node)
    return sorted(chosen, key=lambda section: ("*" not in section[0], len(section[0])))


def _matches(pattern: str, node: str) -> bool:
    """Match as ROS does, except that a bare name applies in every namespace."""
    if "/" not in pattern:
        pattern = f"**/{pattern}"
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    parts = [wildcards.get(part, "/" + re.escape(part)) for part in pattern.split("/") if part]
    return re.fullmatch("".join(parts), node) is not None


def _resembles(word: str, known: list[str], cutoff: float) -> bool:
    return bool(difflib.get_close_matches(word.lower(), known, cutoff=cutoff))


def _spec(name: str) -> Parameter:
    if name not in _KNOWN:
        raise ParameterError(f"unknown parameter {name!r}{suggest(name, _KNOWN)}")
    return _KNOWN[name]


def _setting(name: str, entry: yaml.Node, shared: bool) -> dict[str, Any]:
    """Check one entry. Where it is `shared` with other nodes, a foreign name is passed over."""
    if name == "version":
        _check_version(entry)
        return {}
    if name.startswith("qos_overrides") or (shared and not _resembles(name, list(_KNOWN), 0.7)):
        logging.warning("ignoring %r, which is not a parameter of the planner", name)
        return {}
    spec = _spec(name)
    value: Any
    if isinstance(entry, yaml.MappingNode):
        raise ParameterError(f"{name} takes a value, not a section")
    if isinstance(entry, yaml.SequenceNode):
        value = [_scalar(item, 0.0) for item in entry.value]
    elif isinstance(spec.default, tuple) and not entry.value:
        value = []
    else:
        value = _scalar(entry, spec.default)
    return {name: spec.check(name, value)}


def _scalar(node: yaml.Node, default: object) -> Any:
    """Return the value in the type of `default` if it can have it, and otherwise as text."""
    if not isinstance(node, yaml.ScalarNode):
        return "a nested list or section"
    text = node.value.strip()
    if "\ufffd" in text:
        raise ParameterError(f"{text!r} is not UTF-8; save the file as UTF-8")
    if isinstance(default, bool):
        return _TRUTH.get(text.lower(), text)
    if isinstance(default, str):
        return "" if text in ("~", "null") and not node.style else node.value
    for number in (int, float):
        with contextlib.suppress(ValueError, OverflowError):
            float(number(text))  # An integer of hundreds of digits overflows; as a float it is inf.
            return number(text)
    return text


def _check_version(entry: yaml.Node) -> None:
    if (version := _scalar(entry, VERSION)) != VERSION:
        raise ParameterError(f"this release reads version {VERSION} files, not {version!r}")
